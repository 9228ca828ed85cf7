"""Taking back what was stored while the machine's clock ran ahead.

A stored time from the future cannot be true. Left alone, it would hold back every reminder, retry
and digest until the real time caught up with it.
"""

from __future__ import annotations

from datetime import datetime, timedelta, tzinfo

import sqlalchemy as sa

from models import clocks, state
from models.audit.entries import Entry
from models.audit.sentences import describe
from models.clocks import Urgency
from models.database import Row, Transaction
from models.tables import (
    Utc,
    alerts,
    audit,
    boundary_results,
    deliveries,
    destinations,
    screened_stations,
)
from models.tables import clocks as clocks_table
from models.tables import state as state_table
from models.times import iso
from rules.wording import duration
from worker.alerts.outbox import DELIVERIES, SYSTEM, Alert, Outbox, alerting, cancel_delivery
from worker.alerts.payloads import TextPayload
from worker.delivery import retry
from worker.runtime.process import Runtime

# Machines that share a database may differ by this much, and no harm is done.
SKEW = timedelta(seconds=30)

# Every tier is told two hours before a deadline, which is in time if it is late by less than that.
_HARMLESS_LEAD = timedelta(hours=2)
_LAST_REPAIR = "time_repaired"
# If another machine's clock stays wrong, repairing after it again and again would flood people.
_REPAIR_AT_MOST_EVERY = timedelta(hours=1)
_MOST_LISTED = 50
_LAST_ENTRY_AT = sa.select(audit.c.at).order_by(audit.c.seq.desc()).limit(1)
_TIMES_OF_WRITING = (
    clocks_table.c.decided_at,
    clocks_table.c.escalated_to,
    alerts.c.raised_at,
    state_table.c.at,
)


def latest_future_time(connection: sa.Connection, now: datetime) -> datetime | None:
    """The latest time at which anything was written, if that is still to come."""
    queries = [sa.select(sa.func.max(column)) for column in _TIMES_OF_WRITING]
    times = [connection.execute(query).scalar() for query in [*queries, _LAST_ENTRY_AT]]
    return max((time for time in times if time and time > now + SKEW), default=None)


def received_in_the_future(connection: sa.Connection, now: datetime) -> Row | None:
    """A running clock that was logged under a fast clock, or that shows this one to be slow."""
    table = clocks_table
    query = sa.select(table.c.subject, table.c.received_at, table.c.running)
    ahead = query.where(table.c.received_at > now + _HARMLESS_LEAD).order_by(table.c.received_at)
    # Sifted here, so that the database goes by the time of receipt, and not by what is running.
    return next((row for row in connection.execute(ahead).all() if row.running), None)


def repair_future_times(runtime: Runtime, *, own_clock_changed: bool) -> bool:
    """Say whether there were any to repair. `own_clock_changed` is also true of a fresh start."""
    with runtime.database.read() as connection:
        last_repair = state.get(connection, _LAST_REPAIR).at
        if latest_future_time(connection, runtime.now()) is None:
            return False
    is_recent = last_repair and timedelta(0) <= runtime.now() - last_repair < _REPAIR_AT_MOST_EVERY
    if is_recent and not own_clock_changed:
        return False
    with alerting(runtime) as outbox:
        latest = latest_future_time(outbox.transaction.connection, outbox.transaction.now)
        if latest:
            _repair(outbox, latest)
    return True


def _repair(outbox: Outbox, latest: datetime) -> None:
    transaction = outbox.transaction
    too_early = _take_back_reminders(transaction)
    _reset_clocks(transaction)
    _reset_deliveries(transaction)
    _reset_screening(transaction)
    _bring_back(transaction, alerts.c.raised_at)
    # A pulse from the future proves nothing, and the next real one is seconds away.
    is_pulse = state_table.c.key.startswith("pulse:")
    transaction.connection.execute(
        state_table.delete().where(is_pulse, _is_future(transaction, state_table.c.at))
    )
    _bring_back(transaction, state_table.c.at)
    state.put(transaction, _LAST_REPAIR)
    transaction.audit.append("time.repaired", SYSTEM, None, {"latest": iso(latest)})

    lines = ["Deadlines have been worked out again, and reminders follow the time as it is now."]
    lines += [f"Sent too early, so ignore it: {headline}" for headline in too_early[:_MOST_LISTED]]
    if len(too_early) > _MOST_LISTED:
        lines.append(f"So were {len(too_early) - _MOST_LISTED:,} more.")
    lines += _events_to_check(transaction, outbox.settings.zone)
    headline = (
        f"The server's clock was {duration(latest - transaction.now)} ahead of what it is now"
    )
    outbox.add(Alert("service.repaired", headline, TextPayload(lines=lines)))


def _events_to_check(transaction: Transaction, zone: tzinfo) -> list[str]:
    """Events are never changed, and a form may have filled the wrong time in."""
    query = audit.select().where(
        _is_future(transaction, audit.c.at), audit.c.kind == "event.recorded"
    )
    rows = transaction.connection.execute(query.order_by(audit.c.seq.desc()).limit(_MOST_LISTED))
    sentences = [describe(Entry.from_row(row), zone) for row in rows]
    return [f"Recorded while it was wrong, so check its time: {each}" for each in sentences]


def _take_back_reminders(transaction: Transaction) -> list[str]:
    """Let each be raised again when its time really comes. Return their headlines."""
    connection = transaction.connection
    too_early = _is_future(transaction, alerts.c.raised_at) & alerts.c.step.is_not(None)
    unsent = DELIVERIES.where(too_early, deliveries.c.status.in_(["pending", "failed"]))
    for delivery in connection.execute(unsent).all():
        cancel_delivery(transaction, delivery, "the server's clock was wrong")
    taken_back = alerts.update().where(too_early).values(step=None, due_at=None)
    return list(connection.execute(taken_back.returning(alerts.c.headline)).scalars())


def _reset_clocks(transaction: Transaction) -> None:
    table = clocks_table
    connection = transaction.connection
    escalated_early = _is_future(transaction, table.c.escalated_to)
    decided_early = _is_future(transaction, table.c.decided_at)
    clocks.mark_stale(transaction, escalated_early | decided_early, Urgency.CHANGED)
    # The countdown starts over. A step that really was raised is not raised twice.
    start_over = table.update().values(escalated_to=None, next_step_at=transaction.now)
    connection.execute(start_over.where(escalated_early))
    # By the fast clock, the day in which a "no duty" climbs the tiers seemed to be over.
    still_climbing = table.c.unreviewed_since > transaction.now - timedelta(days=1)
    connection.execute(table.update().where(still_climbing).values(next_step_at=transaction.now))
    for column in ("decided_at", "unacknowledged_since", "unreviewed_since", "stale_since"):
        _bring_back(transaction, table.c[column])
    _bring_back(transaction, table.c.leased_until)


def _reset_deliveries(transaction: Transaction) -> None:
    is_pending = deliveries.c.status == "pending"
    _bring_back(transaction, deliveries.c.queued_at, is_pending)
    _bring_back(transaction, deliveries.c.next_attempt_at, is_pending)
    _bring_back(transaction, destinations.c.burst_since)
    # A destination may be paused for a while by right, but a send under way must keep its lease.
    far_ahead = destinations.c.leased_until > transaction.now + retry.LONGEST_PAUSE
    _bring_back(transaction, destinations.c.leased_until, far_ahead)


def _reset_screening(transaction: Transaction) -> None:
    """Pairs and boundaries may have been worked out as if an agreement had run out."""
    for done_at in (screened_stations.c.screened_at, boundary_results.c.checked_at):
        review_now = done_at.table.update().values(review_at=transaction.now)
        transaction.connection.execute(review_now.where(_is_future(transaction, done_at)))


def _is_future(transaction: Transaction, column: sa.Column[datetime]) -> sa.ColumnElement[bool]:
    return column > transaction.now + SKEW


def _bring_back(
    transaction: Transaction, column: sa.Column[datetime], *only: sa.ColumnElement[bool]
) -> None:
    statement = column.table.update().where(_is_future(transaction, column), *only)
    transaction.connection.execute(statement.values({column: sa.literal(transaction.now, Utc)}))
