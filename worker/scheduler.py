"""The scheduler. It keeps no state of its own, so a second one is harmless."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.blocking import BlockingScheduler
from sqlalchemy.exc import OperationalError

from models.database import describe_failure
from worker.alerts import escalation
from worker.delivery import outages, sender
from worker.monitoring import digest, health
from worker.runtime.process import Runtime
from worker.runtime.queue import ALERTS, EVENTS, SCREENING
from worker.tracking import invalidation, tracker
from worker.watch import standing_watch

log = logging.getLogger(__name__)

Job = Callable[[], object]

TICK = timedelta(seconds=1)
HEARTBEAT_EVERY = timedelta(seconds=30)


class Scheduler:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._started_at = runtime.now()
        self._pulsed_at: datetime | None = None
        self._heartbeat_at: datetime | None = None

    def tick(self) -> None:
        """Fire the steps that are due, and wake a worker for whatever is waiting."""
        if self._pulsed_at is None:
            self._start_up()
        while escalation.escalate(self._runtime, self._started_at):
            self._pulse()
        invalidation.review_due_clocks(self._runtime)
        self._sweep()
        self._pulse()

    def heartbeat(self) -> None:
        now = self._runtime.now()
        due = self._heartbeat_at is None or now - self._heartbeat_at >= HEARTBEAT_EVERY
        if due and health.send_heartbeat(self._runtime):
            self._heartbeat_at = now

    def _start_up(self) -> None:
        invalidation.review_settings(self._runtime)
        with self._runtime.database.write() as transaction:
            outages.reset_backoff(transaction)

    def _sweep(self) -> None:
        now, queue = self._runtime.now(), self._runtime.queue
        with self._runtime.database.read() as connection:
            stale = connection.execute(tracker.claimable(now).limit(1)).first()
            ready = sender.ready_destinations(connection, now)
            unwatched = standing_watch.is_due(connection, now)
        if stale:
            queue.nudge(EVENTS, "track")
        for name in ready:
            queue.nudge(ALERTS, "deliver", name)
        if unwatched:
            queue.nudge(SCREENING, "watch")

    def _pulse(self) -> None:
        """Part of the tick, so that it stops when the tick does."""
        now = self._runtime.now()
        if self._pulsed_at and timedelta(0) <= now - self._pulsed_at < health.PULSE_EVERY:
            return
        self._pulsed_at = now
        health.pulse(self._runtime, "scheduler")
        for queue in (EVENTS, ALERTS):
            self._runtime.queue.nudge(queue, "pulse", queue)


def run_scheduler(runtime: Runtime, more_jobs: Mapping[Job, timedelta]) -> None:
    scheduler = Scheduler(runtime)
    jobs: dict[Job, timedelta] = {
        scheduler.tick: TICK,
        scheduler.heartbeat: health.PULSE_EVERY,
        lambda: digest.send_digest(runtime): timedelta(seconds=10),
        **more_jobs,
    }
    # By default APScheduler drops a job that starts a second late.
    defaults = {"misfire_grace_time": None, "coalesce": True, "max_instances": 1}
    timer = BlockingScheduler(timezone=UTC, job_defaults=defaults)
    for job, every in jobs.items():
        timer.add_job(
            _run, "interval", [job], seconds=every.total_seconds(), next_run_time=runtime.now()
        )
    timer.start()


def _run(job: Job) -> None:
    try:
        job()
    except OperationalError as error:
        log.warning("The database does not answer: %s", describe_failure(error))
