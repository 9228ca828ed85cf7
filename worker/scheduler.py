"""The scheduler: raises the steps that are due, wakes the workers, and checks on everything.

Every deadline lives in the database, so a second scheduler is harmless.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from datetime import timedelta
from functools import partial
from typing import NamedTuple

from sqlalchemy.exc import DBAPIError

from models.database import describe_failure
from models.settings.editor import most_destinations
from models.settings.schema import Settings
from worker.alerts import escalation
from worker.delivery import forwarding, outages, sender
from worker.intake.mailbox.imap.polling import POLL_EVERY, Poller
from worker.monitoring import (
    digest,
    health,
    heartbeat,
    home_files,
    lost_secrets,
    outcome,
    unmatched,
    wrong_clock,
)
from worker.monitoring.last_resort import LastResort
from worker.monitoring.lost_database import DatabaseWatch
from worker.runtime import timer
from worker.runtime.process import Runtime
from worker.runtime.queue import ALERTS, EVENTS, SCREENING
from worker.runtime.timer import Job
from worker.screening import boundaries, due
from worker.takeover import Takeover
from worker.tracking import invalidation, tracker
from worker.watch import standing_watch

log = logging.getLogger(__name__)

TICK = timedelta(seconds=1)

# These are in seconds of the monotonic clock, which nobody can set.
_PULSE_EVERY_S = health.PULSE_EVERY.total_seconds()
_HEARTBEAT_EVERY_S = 30
_WORKERS_START_WITHIN_S = 20
# A failover that takes a few seconds is no outage. Nor is waiting for a large import to commit.
_OUTAGE_AFTER_FAILING_S = 15
_OUTAGE_AFTER_HANGING_S = 60


class _Failure(NamedTuple):
    since: float
    cause: str


class Scheduler:
    """Each public method is a job, which `jobs` gives with its interval."""

    def __init__(
        self, runtime: Runtime, executor: Executor, monotonic: Callable[[], float] = time.monotonic
    ) -> None:
        self._runtime = runtime
        self._monotonic = monotonic
        self._takeover = Takeover(runtime, executor)
        self._last_resort = LastResort(runtime, executor)
        self._database_watch = DatabaseWatch(runtime)
        self._settings_watch = home_files.SettingsWatch(runtime)

        self._is_started = False
        self._applied_settings: Settings | None = None
        self._awake_since = runtime.now()
        self._ticked_at = runtime.now()
        self._created_s = monotonic()
        self._pulsed_s = monotonic()
        self._next_pulse_s = monotonic()
        self._heartbeat_s: float | None = None
        self._failures: dict[str, _Failure] = {}

    def jobs(self) -> dict[Job, timedelta]:
        jobs: dict[Job, timedelta] = {
            self.tick: TICK,
            self.take_over_tracking: TICK,
            self._takeover.send: TICK,
            self._takeover.watch: timedelta(seconds=10),
            self._database_watch.check: TICK,
            self.check_home_files: timedelta(seconds=3),
            self.check_unmatched: timedelta(seconds=5),
            self.wake_screener: timedelta(seconds=2),
            self.check_outcome: outcome.EVERY,
            self.send_digest: timedelta(seconds=10),
            self.check_for_outage: timedelta(seconds=5),
            self.send_heartbeat: health.PULSE_EVERY,
        }
        return {partial(_run_logged, job): interval for job, interval in jobs.items()}

    def tick(self) -> None:
        """Raise the steps that are due, and wake a worker for whatever is waiting."""
        try:
            self._tick()
        except Exception as error:
            # The database may come back as another one, so everything is checked afresh.
            if isinstance(error, DBAPIError):
                self._is_started = False
            self._note_failure("tick", error)
            raise
        self._failures.pop("tick", None)

    def _tick(self) -> None:
        now = self._runtime.now()
        clock_went_back = now < self._ticked_at - wrong_clock.SKEW
        self._ticked_at = now
        if clock_went_back or not self._is_started:
            self._start_up()
        if self._runtime.settings is not self._applied_settings:
            self._apply_settings()
        while escalation.escalate(self._runtime, self._awake_since):
            self._pulse()
        invalidation.review_due_clocks(self._runtime)
        self._wake_workers()
        self._pulse()

    def _start_up(self) -> None:
        runtime = self._runtime
        runtime.database.migrate()
        wrong_clock.repair_future_times(runtime, own_clock_changed=True)
        runtime.synchronize_settings()
        self._apply_settings()
        self._next_pulse_s = self._monotonic()
        self._awake_since = runtime.now()
        self._is_started = True

    def _apply_settings(self) -> None:
        runtime = self._runtime
        settings = runtime.settings
        invalidation.review_settings(runtime)
        forwarding.forward_orphaned_alerts(runtime)
        # A restart or a change is usually a repair, so whatever was backing off is tried at once.
        with runtime.database.write() as transaction:
            outages.reset_backoff(transaction)
        self._applied_settings = settings

    def _wake_workers(self) -> None:
        now = self._runtime.now()
        queue = self._runtime.queue
        with self._runtime.database.read() as connection:
            any_stale = tracker.has_work(connection, now)
            ready = sender.ready_destinations(connection, now)
            watch_is_due = standing_watch.is_due(connection, now)
        if any_stale:
            queue.nudge(EVENTS, "track")
        for name in ready:
            queue.nudge(ALERTS, "deliver", name)
        if watch_is_due:
            queue.nudge(SCREENING, "watch")

    def _pulse(self) -> None:
        """Part of the tick, so that it stops when the tick does."""
        if self._monotonic() < self._next_pulse_s:
            return
        health.pulse(self._runtime, health.SCHEDULER)
        self._pulsed_s = self._monotonic()
        self._next_pulse_s = self._pulsed_s + _PULSE_EVERY_S
        for queue in (EVENTS, ALERTS):
            self._runtime.queue.nudge(queue, "pulse", queue)

    def take_over_tracking(self) -> None:
        try:
            is_getting_on = self._takeover.track()
        except DBAPIError as error:
            # A disk that is nearly full can take a pulse, and refuse a decision.
            self._note_failure("tracking", error)
            raise
        if is_getting_on:
            self._failures.pop("tracking", None)

    def check_home_files(self) -> None:
        self._settings_watch.check()
        home_files.check_key(self._runtime)
        self._runtime.synchronize_settings()
        lost_secrets.check_secrets(self._runtime)

    def check_unmatched(self) -> None:
        unmatched.check_unmatched(self._runtime)

    def wake_screener(self) -> None:
        runtime = self._runtime
        with runtime.database.read() as connection:
            is_due = due.is_due(connection, runtime.settings, runtime.now())
            is_due = is_due or boundaries.is_due(connection, runtime.settings, runtime.now())
        if is_due:
            runtime.queue.wake_screener()

    def check_outcome(self) -> None:
        wrong_clock.repair_future_times(self._runtime, own_clock_changed=False)
        # An alert that was being put together as its contact was removed waits for nobody.
        forwarding.forward_orphaned_alerts(self._runtime)
        # First, since one digest can spare a new contact an alert for each running clock.
        self.send_digest()
        outcome.check_outcome(self._runtime)

    def send_digest(self) -> None:
        just_started = self._seconds_since(self._created_s) < _WORKERS_START_WITHIN_S
        digest.send_digest(self._runtime, just_started=just_started)

    def check_for_outage(self) -> None:
        """It touches the database only to record a recovery, so a hung one cannot stop it."""
        if cause := self._outage_cause():
            self._last_resort.fail(cause, self._database_watch.latest)
        elif self._is_started and not self._failures:
            self._last_resort.recover()

    def _outage_cause(self) -> str | None:
        for failure in list(self._failures.values()):
            if self._seconds_since(failure.since) >= _OUTAGE_AFTER_FAILING_S:
                return failure.cause
        if self._seconds_since(self._pulsed_s) >= _OUTAGE_AFTER_HANGING_S:
            return "the database does not answer"
        return self._runtime.database.why_full()

    def send_heartbeat(self) -> None:
        last = self._heartbeat_s
        is_due = last is None or self._seconds_since(last) >= _HEARTBEAT_EVERY_S
        if is_due and not self._failures and heartbeat.send_heartbeat(self._runtime):
            self._heartbeat_s = self._monotonic()

    def _note_failure(self, job: str, error: Exception) -> None:
        cause = f"remedyclock failed with a {type(error).__name__}; see the scheduler's log"
        if isinstance(error, DBAPIError):
            cause = f"the database cannot be written ({describe_failure(error)})"
        self._failures.setdefault(job, _Failure(self._monotonic(), cause))

    def _seconds_since(self, moment_s: float) -> float:
        return self._monotonic() - moment_s


def run_scheduler(runtime: Runtime) -> None:
    # A thread for each destination, for the takeover and again for the last resort.
    executor = ThreadPoolExecutor(2 * most_destinations(runtime.live_settings.fixed))
    jobs = Scheduler(runtime, executor).jobs()
    # It runs without a mailbox too, since one may be set up at any time.
    jobs[partial(_run_logged, Poller(runtime).poll)] = POLL_EVERY
    timer.run_for_ever(jobs)


def _run_logged(job: Job) -> None:
    """A database that is down is expected now and then, and needs no traceback."""
    try:
        job()
    except DBAPIError as error:
        log.warning("The database does not answer: %s", describe_failure(error))
