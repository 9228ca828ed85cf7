"""Running jobs at intervals with APScheduler, whatever happens to the wall clock."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

Job = Callable[[], object]

_LOOK_EVERY_S = 0.5


class _Every(BaseTrigger):  # type: ignore[misc]
    """Counts from now. APScheduler's own would list each run that a jump forward had skipped."""

    def __init__(self, interval: timedelta) -> None:
        self.interval = interval

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime:
        return now + self.interval if previous else now


def run_for_ever(jobs: Mapping[Job, timedelta]) -> None:
    # By default APScheduler drops a job that starts a second late.
    defaults = {"misfire_grace_time": None, "coalesce": True, "max_instances": 1}
    # A thread for each job, so that one that hangs holds up no other.
    threads = {"default": {"type": "threadpool", "max_workers": len(jobs)}}
    scheduler = BackgroundScheduler(timezone=UTC, job_defaults=defaults, executors=threads)
    for job, interval in jobs.items():
        scheduler.add_job(job, _Every(interval))
    scheduler.start()
    never = threading.Event()
    while not never.wait(_LOOK_EVERY_S):
        _undo_step_back(scheduler)


def _undo_step_back(scheduler: BackgroundScheduler) -> None:
    """APScheduler keeps wall-clock times, and would wait for a clock that was put back."""
    for job in scheduler.get_jobs():
        now = datetime.now(UTC)
        if job.next_run_time > now + job.trigger.interval:
            job.modify(next_run_time=now)
