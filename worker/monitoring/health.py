"""Whether the service is doing its job, as one list of troubles.

The heartbeat, the console's banner, `doctor`, the digest and the metrics all read that list.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models import clocks, state, subjects
from models.database import describe_failure
from models.settings import store
from models.settings.live import LiveSettings, label
from models.settings.schema import Settings
from models.settings.stored_copy import COPY_FILE
from models.tables import audit, deliveries, dependencies, events
from models.tables import clocks as table
from rules.wording import count, duration
from worker.alerts.outbox import NO_CONTACTS
from worker.delivery import outages
from worker.monitoring import losses, lost_database, outcome, wrong_clock
from worker.runtime.process import Runtime
from worker.runtime.queue import ALERTS, EVENTS

log = logging.getLogger(__name__)

# Each part stores the time, its pulse, as part of its real work.
PULSE_EVERY = timedelta(seconds=2)
SILENT_AFTER = timedelta(seconds=15)
LATE_AFTER = timedelta(seconds=60)

SCHEDULER = "scheduler"
MAILBOX = "mailbox"
PARTS = {SCHEDULER: "The scheduler", EVENTS: "The events worker", ALERTS: "The alerts worker"}

_MAILBOX_SILENT_AFTER = timedelta(minutes=3)


def pulse(runtime: Runtime, part: str, problem: str | None = None) -> None:
    with runtime.database.write() as transaction:
        state.put(transaction, f"pulse:{part}", problem)


def last_pulse(connection: sa.Connection, part: str) -> state.Value:
    return state.get(connection, f"pulse:{part}")


def check_parts(runtime: Runtime) -> dict[str, str | None]:
    """Each part, and what is wrong with it. Anybody may read this, so it names nothing."""
    try:
        with runtime.database.read() as connection:
            pulses = {part: last_pulse(connection, part).at for part in PARTS}
            is_lost = bool(lost_database.find_evidence(connection, runtime.settings.home))
    except DBAPIError as error:
        log.warning("The database does not answer: %s", describe_failure(error))
        return {"database": "The database does not answer."}
    now = runtime.now()
    problems = {part: _silence(PARTS[part], at, now, SILENT_AFTER) for part, at in pulses.items()}
    if _is_unwritable(runtime, pulses[SCHEDULER]):
        return {"database": "The database cannot be written.", **problems}
    return {"database": lost_database.SUMMARY if is_lost else None, **problems}


def _is_unwritable(runtime: Runtime, last_write: datetime | None) -> bool:
    # While the scheduler's pulses get through, there is no need to try a write of our own.
    if last_write and abs(runtime.now() - last_write) <= 2 * PULSE_EVERY:
        return runtime.database.why_full() is not None
    return runtime.database.why_unwritable() is not None


def _silence(part: str, at: datetime | None, now: datetime, limit: timedelta) -> str | None:
    if at is None:
        return f"{part} has not run yet."
    if at > now + wrong_clock.SKEW:
        return f"{part} last ran by a clock that is {duration(at - now)} ahead of this one."
    if now - at > limit:
        return f"{part} has been silent for {duration(now - at)}."
    return None


def troubles(runtime: Runtime, *, ignore_silence: bool = False) -> list[str]:
    """Every reason why a deadline might pass in silence."""
    parts = check_parts(runtime)
    reported = ["database"] if ignore_silence else parts
    found = list(filter(None, map(parts.get, reported)))
    if parts["database"] == lost_database.SUMMARY:
        found[0] += " Restore a backup, or run `remedyclock accept database` on the server."
    if SCHEDULER not in parts:
        return found
    settings = runtime.settings
    now = runtime.now()
    with runtime.database.read() as connection:
        found += _contact_troubles(connection, settings)
        found += _stored_settings_troubles(connection, runtime.live_settings, now)
        found += _delays(connection, now)
        found += _losses(connection)
        # These run inside the scheduler, so its silence says all that theirs would.
        if not parts[SCHEDULER] and not ignore_silence:
            found += _outcome_troubles(connection, now)
            found += _mailbox_troubles(connection, settings, now)
    return found


def _contact_troubles(connection: sa.Connection, settings: Settings) -> Iterator[str]:
    if not settings.contacts:
        yield NO_CONTACTS
    for row in outages.failing(connection, settings.destinations):
        yield f"Alerts are not reaching {row.name}: {row.detail}"
    for contact in settings.contacts:
        for kind, followed in (("licensee", contact.licensees), ("area", contact.areas)):
            for name in followed:
                if not _is_on_record(connection, kind, name):
                    follows = f"The contact {contact.name} follows the {kind} {name}"
                    yield f"{follows}, which is not on record. Check its spelling."


def _stored_settings_troubles(
    connection: sa.Connection, live: LiveSettings, now: datetime
) -> Iterator[str]:
    for name in live.unusable:
        yield f"What is stored for {label(name)} cannot be read. Enter it again, under Set-up."
    in_force = {item.hash for item in live.items.values()}
    missed = [item.seq for item in store.load(connection).values() if item.hash not in in_force]
    if not missed:
        return
    oldest = sa.select(sa.func.min(audit.c.at)).where(audit.c.seq.in_(missed))
    changed_at = connection.execute(oldest).scalar()
    if changed_at and now - changed_at > LATE_AFTER:
        yield f"A change of settings is not in force, because {COPY_FILE} cannot be written."


def _is_on_record(connection: sa.Connection, kind: str, name: str) -> bool:
    """Defined, or at least named by a station or a clock."""
    subject = subjects.key(kind, name)
    mentioned = sa.or_(
        sa.exists().where(events.c.subject == subject),
        sa.exists().where(events.c[kind] == name),
        sa.exists().where(dependencies.c.subject == subject),
    )
    return bool(connection.execute(sa.select(mentioned)).scalar())


def oldest_waiting(connection: sa.Connection) -> dict[str, datetime | None]:
    """Since when the oldest event, step and alert have been waiting, or will be."""
    waiting = {
        "event": (table.c.stale_since, clocks.IS_STALE),
        "step": (table.c.next_step_at, table.c.next_step_at.is_not(None)),
        "alert": (deliveries.c.queued_at, deliveries.c.status == "pending"),
    }
    return {
        work: connection.execute(sa.select(sa.func.min(since)).where(which)).scalar()
        for work, (since, which) in waiting.items()
    }


def _delays(connection: sa.Connection, now: datetime) -> Iterator[str]:
    for work, since in oldest_waiting(connection).items():
        if since and now - since > LATE_AFTER:
            yield f"The oldest {work} has been waiting for {duration(now - since)}."
    if latest := wrong_clock.latest_future_time(connection, now):
        yield f"The record holds times {duration(latest - now)} ahead. Check each server's clock."
    if clock := wrong_clock.received_in_the_future(connection, now):
        kind, name = subjects.split(clock.subject)
        yield (
            f"The receipt of {kind} {name} is {duration(clock.received_at - now)} in the future, "
            "so its reminders will come too late. Correct it, or the server's clock."
        )


def _losses(connection: sa.Connection) -> Iterator[str]:
    for loss in losses.unaccepted(connection):
        # A lost database is among the parts.
        if loss.cause != "database":
            yield f"{loss.summary} {loss.how_to_accept}"


def _outcome_troubles(connection: sa.Connection, now: datetime) -> Iterator[str]:
    untold, checked_at = state.get(connection, outcome.RESULT)
    if silence := _silence("The check that alerts were sent", checked_at, now, 3 * outcome.EVERY):
        yield silence
    if untold:
        kind, name = subjects.split(untold[0])
        which = f"{count(len(untold), 'clock')}, starting with {kind} {name}"
        yield f"The latest alert has reached nobody for {which}."


def _mailbox_troubles(
    connection: sa.Connection, settings: Settings, now: datetime
) -> Iterator[str]:
    if settings.imap is None:
        return
    problem, polled_at = last_pulse(connection, MAILBOX)
    if problem:
        yield f"The notice mailbox cannot be read: {problem}"
    elif silence := _silence(
        "The reader of the notice mailbox", polled_at, now, _MAILBOX_SILENT_AFTER
    ):
        yield silence
