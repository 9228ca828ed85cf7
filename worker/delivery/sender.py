"""Sending: lease one destination, send what waits for it, and record each attempt.

A delivery goes from pending to accepted, failed or cancelled. The write lock cannot be held while
a server takes its time, so a lease keeps two workers from sending the same alert. It is on the
destination, so that alerts arrive in order and a slow destination holds up no other.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from models.database import Row, Transaction
from models.settings.contacts import Destination
from models.tables import alerts, clocks, deliveries, destinations
from worker.alerts.outbox import SYSTEM, Outbox, Priority, alerting
from worker.delivery import floods, outages, retry
from worker.delivery.channels import SENDERS, OutgoingAlert
from worker.delivery.errors import DeliveryError
from worker.runtime.logs import redact
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

# Longer than a send can take before it times out. A dead worker's lease then runs out.
LEASE = timedelta(seconds=22)

# A new notice waits for the batch that is being sent, so this stays small.
_BATCH = 50
_LONGEST_SUMMARY = 2_000
_TIME_FOR_BATCH = timedelta(milliseconds=500)
_LONGEST_DETAIL = 300

_WAITING = (
    sa.select(
        deliveries,
        alerts.c.type,
        alerts.c.subject,
        alerts.c.due_at,
        alerts.c.headline,
        alerts.c.body,
        clocks.c.running,
    )
    .join(alerts, alerts.c.seq == deliveries.c.alert)
    .outerjoin(clocks, clocks.c.subject == alerts.c.subject)
    .where(deliveries.c.status == "pending", deliveries.c.destination == sa.bindparam("name"))
    .order_by(deliveries.c.urgency, deliveries.c.alert)
)
_DUE = _WAITING.where(deliveries.c.next_attempt_at <= sa.bindparam("now")).limit(
    sa.bindparam("most")
)
_STATUSES = sa.select(deliveries.c.id, deliveries.c.status)
_DESTINATION = destinations.select().where(destinations.c.name == sa.bindparam("name"))


class Attempt(NamedTuple):
    row: Row
    error: DeliveryError | None


# The deliveries that go out as one message. Only a summary has more than one.
Message = Sequence[Row]


class Batch(NamedTuple):
    """A leased destination, and its messages in the order to send them."""

    destination: Destination
    messages: list[Message]


def deliver(runtime: Runtime, name: str) -> bool:
    """Send what waits for a destination, a batch at a time, and say whether there was any."""
    with runtime.database.write(durable=False) as transaction:
        batch = _lease(runtime, transaction, name)
    any_waited = batch is not None
    while batch:
        attempts = _send(runtime, batch)
        # One turn at the write lock serves both steps.
        with alerting(runtime) as outbox:
            _record(outbox, name, attempts)
            batch = _lease(runtime, outbox.transaction, name)
    return any_waited


def _lease(runtime: Runtime, transaction: Transaction, name: str) -> Batch | None:
    """Take the destination, if it is free, and return what to send to it."""
    destination = runtime.settings.destinations.get(name)
    if destination is None:
        # It was renamed or removed. The scheduler passes its alerts on: see `forwarding`.
        return None
    connection = transaction.connection
    now = transaction.now
    stored = _stored_destination(transaction, name)
    if stored.leased_until and stored.leased_until > now:
        return None

    is_webhook = destination.channel == "webhook"
    most = _BATCH if is_webhook else _LONGEST_SUMMARY
    rows = list(connection.execute(_DUE, {"name": name, "now": now, "most": most}))
    if rows and stored.failures:
        rows += _earlier_on_same_clocks(connection, name, rows, now)
    rows.sort(key=lambda row: row.alert)
    if is_webhook and len(rows) >= _BATCH:
        rows = _most_urgent_first(rows)
    grouped = [row for row in rows if row.urgency == Priority.GROUPED]
    single = [row for row in rows if row.urgency != Priority.GROUPED]

    changes: dict[str, Any] = {"leased_until": now + LEASE}
    messages: list[Message] = [[row] for row in single]
    if destination.channel == "email":
        messages, changes["burst"], changes["burst_since"] = floods.plan_mail(single, stored, now)
    if grouped:
        messages.append(grouped)
    if not messages:
        return None
    transaction.update(destinations.c.name, {name: changes})
    return Batch(destination, messages)


def _most_urgent_first(rows: list[Row]) -> list[Row]:
    """For a backlog, since a slow receiver never gets to the end of a batch.

    Each clock's alerts keep their order.
    """
    urgency: dict[str | None, int] = {}
    for row in rows:
        urgency[row.subject] = min(row.urgency, urgency.get(row.subject, row.urgency))
    return sorted(rows, key=lambda row: urgency[row.subject])


def _stored_destination(transaction: Transaction, name: str) -> Row:
    if row := transaction.connection.execute(_DESTINATION, {"name": name}).first():
        return row
    transaction.insert(destinations, [{"name": name}])
    return transaction.connection.execute(_DESTINATION, {"name": name}).one()


def _earlier_on_same_clocks(
    connection: sa.Connection, name: str, due: list[Row], now: datetime
) -> list[Row]:
    """Alerts that are backing off get another try first, so that "opened" precedes "closed"."""
    latest: dict[str, int] = {}
    for row in due:
        if row.subject:
            latest[row.subject] = max(row.alert, latest.get(row.subject, 0))
    query = _WAITING.where(
        deliveries.c.next_attempt_at > now, deliveries.c.attempts > 0, alerts.c.subject.in_(latest)
    )
    backing_off = connection.execute(query, {"name": name})
    return [row for row in backing_off if row.alert < latest[row.subject]]


def _send(runtime: Runtime, batch: Batch) -> list[Attempt]:
    started = runtime.now()
    attempts = []
    for rows in batch.messages:
        error = try_sending(runtime, batch.destination, [_outgoing(row) for row in rows])
        attempts += [Attempt(row, error) for row in rows]
        # One that was tried ahead of its time must not cost the next one its turn.
        was_due = any(row.next_attempt_at <= started for row in rows)
        if error and not error.permanent and was_due:
            break
        # Stop while the lease still covers a send that runs until its timeout.
        if runtime.now() - started > _TIME_FOR_BATCH:
            break
    return attempts


def _outgoing(row: Row) -> OutgoingAlert:
    return OutgoingAlert(
        row.id, row.type, row.headline, row.body, row.subject, row.due_at, row.running
    )


def try_sending(
    runtime: Runtime, destination: Destination, outgoing: Sequence[OutgoingAlert]
) -> DeliveryError | None:
    """Send one message. Whatever goes wrong is returned, in words that are safe to store."""
    try:
        SENDERS[destination.channel](runtime, destination.contact, outgoing)
    except DeliveryError as error:
        detail = redact(str(error), runtime.settings).replace("\0", "")
        error.args = (" ".join(detail.split())[:_LONGEST_DETAIL],)
        return error
    except Exception as error:
        log.exception("Could not send to %s", destination.name)
        kind = type(error).__name__
        return DeliveryError(f"remedyclock failed with a {kind}; see the worker's log")
    return None


def _record(outbox: Outbox, name: str, attempts: list[Attempt]) -> None:
    """Store how each attempt went, and give up the lease."""
    transaction = outbox.transaction
    ids = [attempt.row.id for attempt in attempts]
    current = transaction.select_in(_STATUSES, deliveries.c.id, ids)
    statuses = {row.id: row.status for row in current}

    changes = {}
    final_error = None
    for row, error in attempts:
        change = _outcome(row, error, transaction.now)
        _audit(transaction, row, change)
        # One that was cancelled while it was on its way is not brought back by a failure.
        if error and statuses[row.id] != "pending":
            continue
        changes[row.id] = change
        if change["status"] == "failed":
            final_error = error
    transaction.update(deliveries.c.id, changes)

    last = attempts[-1]
    paused_until = retry.pause_until(last.error, last.row.due_at, transaction.now)
    transaction.update(destinations.c.name, {name: {"leased_until": paused_until}})
    if failure := final_error or last.error:
        log.warning("Could not deliver to %s: %s", name, failure)
        outages.note_failure(outbox, name, failure, final=final_error is not None)
    else:
        outages.note_success(outbox, name)


def _audit(transaction: Transaction, row: Row, change: dict[str, Any]) -> None:
    entry = {
        "delivery": row.id,
        "alert": row.alert,
        "type": row.type,
        "destination": row.destination,
        "attempt": change["attempts"],
        "outcome": "retrying" if change["status"] == "pending" else change["status"],
        "detail": change["detail"],
    }
    transaction.audit.append("delivery.attempted", SYSTEM, row.subject, entry)


def _outcome(row: Row, error: DeliveryError | None, now: datetime) -> dict[str, Any]:
    attempts = row.attempts + 1
    if error is None:
        # A server that takes a message may still not show it, so this never claims "delivered".
        return {"status": "accepted", "attempts": attempts, "next_attempt_at": None, "detail": None}
    retry_at = retry.retry_at(error, attempts, row.queued_at, row.due_at, now)
    return {
        "status": "pending" if retry_at else "failed",
        "attempts": attempts,
        "next_attempt_at": retry_at,
        "detail": str(error),
    }


def ready_destinations(
    connection: sa.Connection, now: datetime, waited: timedelta = timedelta(0)
) -> list[str]:
    """Those that are free, and have an alert that has been due for at least this long."""
    busy = sa.select(destinations.c.name).where(destinations.c.leased_until > now)
    query = (
        sa.select(deliveries.c.destination)
        .distinct()
        .where(
            deliveries.c.status == "pending",
            deliveries.c.next_attempt_at <= now - waited,
            deliveries.c.destination.not_in(busy),
        )
    )
    return list(connection.execute(query).scalars())
