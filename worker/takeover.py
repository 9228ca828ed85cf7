"""The scheduler does the work that no worker has taken, through the workers' own steps.

Celery stays the normal path. This is for a broker that stays down, or a worker that has frozen.
Leases keep it from clashing with a worker that comes back.
"""

from __future__ import annotations

import logging
from concurrent.futures import Executor, Future
from datetime import timedelta

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models.clocks import IS_STALE
from models.tables import clocks
from worker.delivery import sender
from worker.monitoring import health
from worker.runtime.process import Runtime
from worker.runtime.queue import ALERTS, EVENTS
from worker.tracking import invalidation, tracker
from worker.watch import standing_watch

log = logging.getLogger(__name__)

AFTER = timedelta(seconds=30)

# It then returns, so that a long backlog leaves the scheduler time for its own work.
_TURN = timedelta(seconds=1)


class Takeover:
    """Sends through `executor`, so that a destination that hangs holds up no other."""

    def __init__(self, runtime: Runtime, executor: Executor) -> None:
        self._runtime = runtime
        self._executor = executor
        self._started_at = runtime.now()
        self._sending: dict[str, Future[None]] = {}

    def track(self) -> bool:
        """Decide the clocks that have waited too long. False if they still wait, leased."""
        runtime = self._runtime
        started = runtime.now()
        abandoned = sa.select(clocks.c.subject).where(
            IS_STALE, clocks.c.stale_since <= started - AFTER
        )
        with runtime.database.read() as connection:
            if connection.execute(abandoned.limit(1)).first() is None:
                return True
        if not tracker.track(runtime):
            return False
        log.warning("Some clocks have waited 30 seconds for a worker, so the scheduler steps in")
        while timedelta(0) <= runtime.now() - started < _TURN and tracker.track(runtime):
            pass
        return True

    def send(self) -> None:
        runtime = self._runtime
        # With the worker gone there is nobody to wait for, and a notice has waited once already.
        waited = timedelta(0) if self._is_gone(ALERTS) else AFTER
        with runtime.database.read() as connection:
            ready = sender.ready_destinations(connection, runtime.now(), waited)
        for name in ready:
            if name not in self._sending or self._sending[name].done():
                self._sending[name] = self._executor.submit(self._send_all, name)

    def watch(self) -> None:
        """Screening may take a worker minutes, so this goes by the workers' silence alone."""
        if self._is_gone(EVENTS):
            invalidation.review_terrain(self._runtime)
            standing_watch.watch(self._runtime)

    def _send_all(self, name: str) -> None:
        try:
            sender.deliver(self._runtime, name)
        except DBAPIError:
            # The tick meets the same fault, and reports it.
            return
        except Exception:
            log.exception("Could not send to %s", name)

    def _is_gone(self, worker: str) -> bool:
        with self._runtime.database.read() as connection:
            last_heard = health.last_pulse(connection, worker).at or self._started_at
        return abs(self._runtime.now() - last_heard) >= AFTER
