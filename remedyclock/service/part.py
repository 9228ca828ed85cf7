"""One process of the service. Each imports only what it runs."""

from __future__ import annotations

import os
import sys
import warnings

from models.settings.last_good import load_for_service
from models.settings.schema import Settings, default_home
from remedyclock.service.parent import exit_with_parent
from remedyclock.tuning import tune_process
from worker.runtime import logs
from worker.runtime.process import Runtime
from worker.runtime.queue import SCREENING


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
    if queue == SCREENING:
        os.nice(15)
    tasks.run_worker(settings, queue)


def main(part: str) -> None:
    exit_with_parent()
    tune_process()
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
