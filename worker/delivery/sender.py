"""The courier: lease one destination, send what waits for it, record each attempt.

A delivery goes from pending to accepted, failed or cancelled. One courier serves a destination
at a time, so a dead or slow one holds up no other.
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
from worker.alerts.outbox import SYSTEM, Outbox, alerting
from worker.delivery import outages, retry
from worker.delivery.channels import SENDERS, DeliveryError, OutgoingAlert
from worker.runtime.logs import redact
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

LEASE = timedelta(seconds=22)
_BATCH, _LONGEST_SUMMARY = 50, 2_000
_TIME_FOR_BATCH = timedelta(milliseconds=500)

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
_DUE = _WAITING.where(deliveries.c.next_attempt_at <= sa.bindparam("now"))


class Attempt(NamedTuple):
    row: Row
    error: DeliveryError | None


def deliver(runtime: Runtime, name: str) -> bool:
    """Send one batch to a destination, and say whether anything was waiting."""
    destination = runtime.settings.destinations.get(name)
    with runtime.database.write() as transaction:
        sendings = _lease(
            transaction, name, is_email=bool(destination and destination.channel == "email")
        )
    if not sendings:
        return False
    attempts = _send(runtime, destination, sendings)
    with alerting(runtime) as outbox:
        _settle(outbox, name, attempts)
    return True


def _lease(transaction: Transaction, name: str, *, is_email: bool) -> list[Sequence[Row]]:
    """What to send, in order. Each item is one message."""
    connection, now = transaction.connection, transaction.now
    state = connection.execute(destinations.select().where(destinations.c.name == name)).first()
    if state and state.leased_until and state.leased_until > now:
        return []
    query = _DUE.limit(_LONGEST_SUMMARY if is_email else _BATCH)
    if not (rows := list(connection.execute(query, {"name": name, "now": now}))):
        return []
    if state and state.failures:
        rows += _held_up_before(connection, name, rows, now)
    rows.sort(key=lambda row: row.alert)
    if state is None:
        transaction.insert(destinations, [{"name": name}])
    plan = (
        retry.plan_mail(rows, state, now) if is_email else retry.Plan([[row] for row in rows], {})
    )
    if plan.messages:
        transaction.update(destinations.c.name, {name: {"leased_until": now + LEASE, **plan.burst}})
    return plan.messages


def _held_up_before(
    connection: sa.Connection, name: str, rows: list[Row], now: datetime
) -> list[Row]:
    """Earlier alerts on the same clocks get another try first, so "opened" precedes "closed"."""
    latest = {
        row.subject: row.alert for row in sorted(rows, key=lambda row: row.alert) if row.subject
    }
    query = _WAITING.where(deliveries.c.next_attempt_at > now, alerts.c.subject.in_(latest))
    return [
        row for row in connection.execute(query, {"name": name}) if row.alert < latest[row.subject]
    ]


def _send(
    runtime: Runtime, destination: Destination | None, messages: list[Sequence[Row]]
) -> list[Attempt]:
    started, attempts = runtime.now(), []
    for rows in messages:
        parcels = [
            OutgoingAlert(r.id, r.type, r.headline, r.body, r.subject, r.due_at, r.running)
            for r in rows
        ]
        error = try_sending(runtime, destination, parcels)
        attempts += [Attempt(row, error) for row in rows]
        # One that was only brought along must not keep the next from its turn.
        refused = error and not error.permanent and any(r.next_attempt_at <= started for r in rows)
        if refused or runtime.now() - started > _TIME_FOR_BATCH:
            break
    return attempts


def try_sending(
    runtime: Runtime, destination: Destination | None, parcels: Sequence[OutgoingAlert]
) -> DeliveryError | None:
    if destination is None:
        return DeliveryError("the contact is no longer in the settings", permanent=True)
    try:
        SENDERS[destination.channel](runtime, destination.contact, parcels)
    except DeliveryError as error:
        error.args = (
            " ".join(redact(str(error), runtime.settings).replace("\0", "").split())[:300],
        )
        return error
    except Exception as error:
        log.exception("Could not send to %s", destination.name)
        return DeliveryError(
            f"remedyclock failed with a {type(error).__name__}; see the worker's log"
        )
    return None


def _settle(outbox: Outbox, name: str, attempts: list[Attempt]) -> None:
    transaction = outbox.transaction
    ids = [attempt.row.id for attempt in attempts]
    current = sa.select(deliveries.c.id, deliveries.c.status)
    statuses = {row.id: row.status for row in transaction.select_in(current, deliveries.c.id, ids)}
    changes, lost_to = {}, None
    for row, error in attempts:
        change = _outcome(row, error, transaction.now)
        _audit(transaction, row, change)
        # One that was cancelled while it was on its way is not brought back by a failure.
        if error is None or statuses[row.id] == "pending":
            changes[row.id] = change
            lost_to = error if change["status"] == "failed" else lost_to
    transaction.update(deliveries.c.id, changes)

    row, error = attempts[-1]
    rest = retry.rest_until(error, row.due_at, transaction.now)
    transaction.update(destinations.c.name, {name: {"leased_until": rest}})
    if failure := lost_to or error:
        log.warning("Could not deliver to %s: %s", name, failure)
        outages.note_failure(outbox, name, failure, final=lost_to is not None)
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
    retry_at = error and retry.retry_at(error, attempts, row.queued_at, row.due_at, now)
    # A server that takes a message may still not show it, so this never claims "delivered".
    status = "accepted" if error is None else "pending" if retry_at else "failed"
    return {
        "status": status,
        "attempts": attempts,
        "next_attempt_at": retry_at,
        "detail": error and str(error),
    }


def ready_destinations(connection: sa.Connection, now: datetime) -> list[str]:
    busy = sa.select(destinations.c.name).where(destinations.c.leased_until > now)
    query = (
        sa.select(deliveries.c.destination)
        .distinct()
        .where(
            deliveries.c.status == "pending",
            deliveries.c.next_attempt_at <= now,
            deliveries.c.destination.not_in(busy),
        )
    )
    return list(connection.execute(query).scalars())
