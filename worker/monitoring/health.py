"""Whether the service is doing its job. A worker is healthy when a real task ran lately."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from datetime import datetime, timedelta

import httpx
import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models import clocks, state
from models.database import describe_failure
from models.settings.schema import Settings
from models.tables import clocks as table
from models.tables import deliveries
from rules.wording import duration
from worker.alerts.outbox import NO_CONTACTS
from worker.delivery import outages
from worker.runtime import http
from worker.runtime.process import Runtime
from worker.runtime.queue import ALERTS, EVENTS

log = logging.getLogger(__name__)

PULSE_EVERY = timedelta(seconds=2)
SILENT_AFTER = timedelta(seconds=15)
LATE_AFTER = timedelta(seconds=60)
MAILBOX = "mailbox"

PARTS = {"scheduler": "The scheduler", EVENTS: "The events worker", ALERTS: "The alerts worker"}


def pulse(runtime: Runtime, part: str, problem: str | None = None) -> None:
    with runtime.database.write() as transaction:
        state.put(transaction, f"pulse:{part}", problem)


def last_pulse(connection: sa.Connection, part: str) -> state.Value:
    return state.get(connection, f"pulse:{part}")


def check_parts(runtime: Runtime) -> dict[str, str | None]:
    """Each part, and what is wrong with it."""
    now = runtime.now()
    try:
        with runtime.database.read() as connection:
            pulses = {part: last_pulse(connection, part).at for part in PARTS}
    except DBAPIError as error:
        log.warning("The database does not answer: %s", describe_failure(error))
        return {"database": "The database does not answer."}
    return {
        "database": None,
        **{part: _silence(PARTS[part], at, now) for part, at in pulses.items()},
    }


def _silence(part: str, at: datetime | None, now: datetime) -> str | None:
    if at is None:
        return f"{part} has not run yet."
    return f"{part} has been silent for {duration(now - at)}." if now - at > SILENT_AFTER else None


def oldest_waiting(connection: sa.Connection) -> dict[str, datetime | None]:
    """Since when the oldest event, step and alert have been waiting, or will be."""
    queries = {
        "event": sa.select(sa.func.min(table.c.stale_since)).where(clocks.IS_STALE),
        "step": sa.select(sa.func.min(table.c.next_step_at)).where(
            table.c.next_step_at.is_not(None)
        ),
        "alert": sa.select(sa.func.min(deliveries.c.queued_at)).where(
            deliveries.c.status == "pending"
        ),
    }
    return {name: connection.execute(query).scalar() for name, query in queries.items()}


def troubles(runtime: Runtime) -> list[str]:
    """Every reason why a deadline might pass in silence."""
    parts = check_parts(runtime)
    found = [problem for problem in parts.values() if problem]
    if not parts["database"]:
        with runtime.database.read() as connection:
            found += delays(connection, runtime.settings, runtime.now())
    return found


def delays(connection: sa.Connection, settings: Settings, now: datetime) -> Iterator[str]:
    if not settings.contacts:
        yield NO_CONTACTS
    for name, since in oldest_waiting(connection).items():
        if since and now - since > LATE_AFTER:
            yield f"The oldest {name} has been waiting for {duration(now - since)}."
    for row in outages.failing(connection, settings.destinations):
        yield f"Alerts are not reaching {row.name}: {row.detail}"
    if settings.imap and (problem := last_pulse(connection, MAILBOX).value):
        yield f"The notice mailbox cannot be read: {problem}"


def send_heartbeat(runtime: Runtime) -> bool:
    """Ping the outside monitor, but only while all is well. Say whether it was pinged."""
    url = runtime.settings.heartbeat_url
    if url is None or troubles(runtime):
        return False
    try:
        http.client().get(url.get_secret_value()).raise_for_status()
    except httpx.HTTPError as error:
        log.warning("The heartbeat was not accepted: %s", http.describe(error))
    return True
