"""The Celery tasks.

`submit` and `refuse` carry what a producer sent, so they are acknowledged only once it is stored.
The rest carry nothing: each wakes a worker, which finds its work in the database.
"""

from __future__ import annotations

import logging
import os
import socket
import threading
from collections.abc import Callable
from datetime import timedelta
from functools import cache
from typing import Any, NoReturn

from celery import Celery, Task, signals
from celery.exceptions import Reject
from sqlalchemy.exc import DBAPIError

from models.database import describe_failure
from models.settings.editor import most_destinations
from models.settings.schema import Settings
from worker.delivery import sender
from worker.intake import producers
from worker.intake.misdirected import ReportingConsumer
from worker.monitoring import health
from worker.runtime.process import Runtime
from worker.runtime.queue import ALERTS, EVENTS, SCREENING, make_app
from worker.screening import background, boundaries
from worker.tracking import invalidation, tracker
from worker.watch import standing_watch

log = logging.getLogger(__name__)

# A long run of work steps aside after this, so that the tasks behind it get their turn.
_TURN = timedelta(seconds=1)
_HUNG_AFTER_S = 120

_delivery_turns: dict[str, threading.Semaphore] = {}


def build_app(settings: Settings, queue: str) -> Celery:
    app = make_app(
        settings,
        socket_timeout=5,
        socket_connect_timeout=5,
        socket_keepalive=True,
        # Only this queue has tasks that carry something. A lost wake-up is simply sent again.
        ack_emulation=queue == EVENTS,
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

    def register_wake_up(name: str, step: Callable[..., object]) -> None:
        def run(*arguments: Any) -> None:
            try:
                step(runtime(), *arguments)
            except DBAPIError as error:
                # The scheduler sends it again.
                log.warning("The database does not answer: %s", describe_failure(error))

        time_limit = _HUNG_AFTER_S if name == "track" else None
        app.task(run, name=f"remedyclock.{name}", shared=False, time_limit=time_limit)

    def register_carrier(name: str, step: Callable[..., None]) -> None:
        def run(task: Task, *arguments: Any, **keywords: Any) -> None:
            try:
                step(runtime(), task, *arguments, **keywords)
            except Exception as error:
                _try_again(task, error)

        options = {"acks_late": True, "reject_on_worker_lost": True, "max_retries": None}
        app.task(run, name=f"remedyclock.{name}", bind=True, shared=False, **options)

    register_carrier("submit", _submit)
    register_carrier("refuse", _refuse)
    for name, step in WAKE_UPS.items():
        register_wake_up(name, step)
    return app


def _try_again(task: Task, error: Exception) -> NoReturn:
    """Whatever kept it from being stored, the message is the only copy."""
    if isinstance(error, DBAPIError):
        log.warning("The database does not answer: %s", describe_failure(error))
    else:
        log.error("Could not store what was sent to the queue", exc_info=error)
    try:
        raise task.retry(countdown=2)
    except Reject:
        # The retry could not be published, and Celery would drop the original too.
        raise Reject(requeue=True) from None


def _submit(runtime: Runtime, task: Task, *arguments: object, **keywords: object) -> None:
    # Producers pass one list, or several events, by position or by name.
    given = [*arguments, *keywords.values()]
    events = given[0] if len(given) == 1 else given
    if (task.request.delivery_info or {}).get("redelivered"):
        producers.take_redelivered(runtime, events)
    else:
        producers.take_events(runtime, events)


def _refuse(runtime: Runtime, _: Task, cause: str, content: str) -> None:
    producers.refuse_task(runtime, cause, content)


def _track(runtime: Runtime) -> None:
    started = runtime.now()
    while tracker.track(runtime):
        # The sender that was just woken needs the write lock, so look without taking it.
        with runtime.database.read() as connection:
            if not tracker.has_work(connection, runtime.now()):
                return
        if runtime.now() - started > _TURN:
            runtime.queue.wake_tracker()
            return


def _deliver(runtime: Runtime, destination: str) -> None:
    # One thread sends, and one more may look whether it has finished. Others would only queue up
    # for the write lock. Whatever they came for, the scheduler's next tick finds.
    turn = _delivery_turns.setdefault(destination, threading.Semaphore(2))
    if not turn.acquire(blocking=False):
        return
    try:
        sender.deliver(runtime, destination)
    finally:
        turn.release()


def _screen(runtime: Runtime) -> None:
    # A task for each piece lets the pieces spread over the workers.
    if background.screen(runtime) or boundaries.check(runtime):
        runtime.queue.wake_screener()


def _pulse(runtime: Runtime, queue: str) -> None:
    if queue == EVENTS and invalidation.review_terrain(runtime):
        runtime.queue.wake_tracker()
    health.pulse(runtime, queue)


WAKE_UPS: dict[str, Callable[..., object]] = {
    "track": _track,
    "deliver": _deliver,
    "watch": standing_watch.watch,
    "screen": _screen,
    "pulse": _pulse,
}


def run_worker(settings: Settings, queue: str) -> None:
    # Any receiver of this signal stops Celery from replacing our log handler.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # A producer that names no queue sends to "celery", and its notice must not sit there unread.
    queues, pool, concurrency = {
        EVENTS: ([EVENTS, "celery"], "prefork", 2),
        ALERTS: ([ALERTS], "threads", most_destinations(settings) + 4),
        # One task at a time needs no second process. If one kills it, `serve` starts it again.
        SCREENING: ([SCREENING], "solo", 1),
    }[queue]
    build_app(settings, queue).Worker(
        queues=queues,
        consumer_cls=ReportingConsumer,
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
