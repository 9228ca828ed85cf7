"""One part of the service: the API, the scheduler, or the worker for one queue."""

from __future__ import annotations

import gc
import os
import sys
import warnings
from collections.abc import Collection
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from models.events.schemas import EVENT_TYPES
from models.settings.last_good import load_for_service
from models.settings.schema import Settings, default_home
from remedyclock.service.children import exit_with_parent
from remedyclock.tuning import tune_process
from worker.runtime import logs
from worker.runtime.process import Runtime
from worker.runtime.queue import EVENTS, SCREENING

# What Celery imports as a worker starts. Left to itself, each worker would do so on its own.
_WORKER_MODULES = (
    "celery.apps.worker",
    "celery.concurrency.prefork",
    "celery.worker.autoscale",
    "celery.worker.components",
    "celery.worker.strategy",
)
# On a busy machine, what is decided goes out before more is decided, and screening comes last.
_NICENESS = {EVENTS: 4, SCREENING: 15}


def load_shared_modules(parts: Collection[str]) -> None:
    """Load what several parts need. GDAL is left to those that read terrain."""
    modules = ["celery.app.amqp", "kombu.transport.redis"]
    if EVENTS in parts:
        modules += ["worker.tasks", "rules.network.geometry", *_WORKER_MODULES]
    for module in modules:
        import_module(module)
    # Each part would otherwise build these schemas for itself, on first use.
    for model in EVENT_TYPES.values():
        model.model_rebuild()


def run_api(settings: Settings) -> None:
    import uvicorn

    from remedyclock.web.app import create_app

    host, port = settings.address
    # No access log: calendar and acknowledgement links carry their secrets in the path.
    uvicorn.run(
        create_app(Runtime(settings)),
        host=host,
        port=port,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=3,
    )


def run_scheduler(settings: Settings) -> None:
    from worker import scheduler

    scheduler.run_scheduler(Runtime(settings))


def run_worker(settings: Settings, queue: str) -> None:
    from celery.exceptions import SecurityWarning

    from worker import tasks

    # Celery's warning about root concerns pickled messages, and only JSON is accepted here.
    warnings.simplefilter("ignore", SecurityWarning)
    if queue == EVENTS:
        # Before the pool is forked, so that its processes share GDAL, and the collector
        # does not copy its pages.
        import_module("rules.terrain.mosaic")
        gc.freeze()
    os.nice(_NICENESS.get(queue, 0))
    tasks.run_worker(settings, queue)


def main(part: str) -> None:
    exit_with_parent()
    tune_process()
    # Forked parts all have the same command line, so this names each for `top` and `ps` on Linux.
    with suppress(OSError):
        Path("/proc/self/comm").write_text(f"rc-{part}")
    settings = load_for_service(default_home())
    logs.configure(settings, part)
    if part == "api":
        run_api(settings)
    elif part == "scheduler":
        run_scheduler(settings)
    else:
        run_worker(settings, part)


if __name__ == "__main__":
    main(sys.argv[1])
