"""What `serve` opens and says as it starts."""

from __future__ import annotations

import logging
from collections.abc import Collection
from contextlib import suppress

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models.accounts import first_admin, users
from models.audit.checkpoints import LATEST_FILE
from models.settings.last_good import load_for_service, settings_problem
from models.settings.schema import default_home
from models.settings.stored_copy import COPY_FILE
from worker.alerts.outbox import NO_CONTACTS
from worker.monitoring import lost_database, snapshot
from worker.runtime import logs
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

_SIGNS_OF_USE = (LATEST_FILE, snapshot.FILE_NAME, COPY_FILE)


def open_runtime() -> Runtime:
    """A service that has run before starts with what it has, so that it can say what it lacks."""
    runtime = Runtime(load_for_service(default_home()))
    try:
        runtime.database.migrate()
        runtime.synchronize_settings()
    except (DBAPIError, OSError):
        has_run = any((runtime.settings.home / name).exists() for name in _SIGNS_OF_USE)
        if not has_run:
            raise
    return runtime


def announce(runtime: Runtime, roles: Collection[str]) -> None:
    settings = runtime.settings
    logs.configure(runtime.live_settings.fixed, "serve")
    started = ", ".join(roles)
    log.info("Starting %s in %s, in the time zone %s", started, settings.home, settings.timezone)
    if problem := settings_problem(settings.home):
        log.error("The last good settings are used, because of this: %s", problem)
    if not settings.contacts:
        log.error(NO_CONTACTS)
    if "api" not in roles:
        return
    log.info("The console and the API are at %s", settings.base_url)
    with suppress(DBAPIError), runtime.database.read() as connection:
        if not users.everyone(connection) and not _is_new(runtime, connection):
            log.warning("Nobody can sign in yet. Run: remedyclock user add NAME --role admin")


def setup_link(runtime: Runtime) -> str | None:
    """A one-time link for the first admin, if the home is new."""
    with suppress(DBAPIError):
        with runtime.database.read() as connection:
            if not _is_new(runtime, connection):
                return None
        with runtime.database.write() as transaction:
            secret = first_admin.issue(transaction)
        return f"{runtime.settings.base_url}/setup/{secret}"
    return None


def _is_new(runtime: Runtime, connection: sa.Connection) -> bool:
    """A database that was lost is empty too, and must not be set up as if nothing had happened."""
    if lost_database.find_evidence(connection, runtime.settings.home):
        return False
    return first_admin.is_unused(connection)
