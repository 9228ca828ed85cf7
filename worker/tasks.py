"""The Celery tasks. Each only repeats a step that says whether it found work."""

from __future__ import annotations

import logging
import os
import socket
from collections.abc import Callable
from datetime import timedelta
from functools import cache
from typing import Any

from celery import Celery, Task, signals
from sqlalchemy.exc import OperationalError

from models.database import describe_failure
from models.settings.schema import Settings
from worker.delivery import sender
from worker.intake import producers
from worker.monitoring import health
from worker.runtime.process import Runtime
from worker.runtime.queue import ALERTS, EVENTS, SCREENING, make_app
from worker.tracking import invalidation, tracker
from worker.watch import standing_watch

log = logging.getLogger(__name__)

# A long run of work steps aside after this, so that the tasks behind it get their turn.
_TURN = timedelta(seconds=1)
_HUNG_AFTER_S = 120


def build_app(settings: Settings) -> Celery:
    app = make_app(
        settings,
        socket_timeout=5,
        socket_connect_timeout=5,
        socket_keepalive=True,
        # How soon a `submit` comes back after its worker was killed.
        visibility_timeout=15,
        unacked_restore_interval=2,
        unacked_restore_throttle=1,
        unacked_mutex_expire=5,
    )
    app.conf.update(
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=True,
        worker_lost_wait=1,
    )

    @cache
    def runtime() -> Runtime:
        """Made on first use, which is in the process that runs the task."""
        return Runtime(settings)

    def register(name: str, step: Callable[..., None], **options: Any) -> None:
        def run(task: Task, *arguments: Any, **keywords: Any) -> None:
            try:
                step(runtime(), task, *arguments, **keywords)
            except OperationalError as error:
                log.warning("The database does not answer: %s", describe_failure(error))
                # Only `submit` carries anything. The scheduler sends the other tasks again.
                if task.acks_late:
                    raise task.retry(countdown=2) from None

        app.task(run, name=f"remedyclock.{name}", bind=True, shared=False, **options)

    register("submit", _submit, acks_late=True, reject_on_worker_lost=True, max_retries=None)
    register("track", _track, time_limit=_HUNG_AFTER_S)
    register("deliver", _deliver)
    register("watch", _watch)
    register("pulse", _pulse)
    return app


def _submit(runtime: Runtime, task: Task, *arguments: object, **keywords: object) -> None:
    given = [*arguments, *keywords.values()]
    events = given[0] if len(given) == 1 else given
    returned = (task.request.delivery_info or {}).get("redelivered")
    if returned and producers.keeps_crashing(runtime, task.request.id):
        batch = events if isinstance(events, list) else [events]
        producers.report(
            runtime, [(each, "its task crashed the worker every time") for each in batch]
        )
    else:
        producers.take_events(runtime, events)


def _track(runtime: Runtime, _: Task) -> None:
    started = runtime.now()
    while tracker.track(runtime):
        if runtime.now() - started > _TURN:
            runtime.queue.wake_tracker()
            return


def _deliver(runtime: Runtime, _: Task, destination: str) -> None:
    while sender.deliver(runtime, destination):
        pass


def _watch(runtime: Runtime, _: Task) -> None:
    standing_watch.watch(runtime)


def _pulse(runtime: Runtime, _: Task, queue: str) -> None:
    if queue == EVENTS and invalidation.review_terrain(runtime):
        runtime.queue.wake_tracker()
    health.pulse(runtime, queue)


def run_worker(settings: Settings, queue: str) -> None:
    # Any receiver of this signal stops Celery from replacing our log handler.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # A producer that names no queue sends to "celery", and its notice must not sit there unread.
    queues, pool, concurrency = {
        EVENTS: ([EVENTS, "celery"], "prefork", 2),
        ALERTS: ([ALERTS], "threads", len(settings.destinations) + 4),
        SCREENING: ([SCREENING], "prefork", 1),
    }[queue]
    build_app(settings).Worker(
        queues=queues,
        pool_cls=pool,
        concurrency=concurrency,
        hostname=f"{queue}.{os.getpid()}@{socket.gethostname()}",
        prefetch_multiplier=1 if queue == SCREENING else 16,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        redirect_stdouts=False,
        quiet=True,
    ).start()
