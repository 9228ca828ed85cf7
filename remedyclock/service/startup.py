"""What `serve` says as it starts."""

from __future__ import annotations

import logging
from collections.abc import Collection

from models.accounts import users
from worker.alerts.outbox import NO_CONTACTS
from worker.runtime import logs
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)


def announce(runtime: Runtime, roles: Collection[str]) -> None:
    settings = runtime.settings
    logs.configure(settings, "serve")
    log.info(
        "Starting %s in %s, in the time zone %s", ", ".join(roles), settings.home, settings.timezone
    )
    if not settings.contacts:
        log.error(NO_CONTACTS)
    if "api" not in roles:
        return
    log.info("The console and the API are at %s", settings.base_url)
    with runtime.database.read() as connection:
        if not users.everyone(connection):
            log.warning("Nobody can sign in yet. Run: remedyclock user add NAME --role admin")
