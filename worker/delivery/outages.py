"""Destinations that keep failing: telling the other contacts, and sending again."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Literal

import sqlalchemy as sa

from models.database import Row, Transaction
from models.errors import NotFoundError
from models.tables import alerts, deliveries, destinations
from rules.verdicts import Result
from worker.alerts.outbox import Alert, Outbox, alerting
from worker.alerts.payloads import (
    DestinationPayload,
)
from worker.delivery.channels import DeliveryError
from worker.runtime.process import Runtime

FAILURES_BEFORE_TELLING = 3
_HEADLINES_TOLD = 20

_DELIVERIES = sa.select(deliveries, alerts.c.type, alerts.c.subject, alerts.c.headline).join(
    alerts, alerts.c.seq == deliveries.c.alert
)


class Undelivered(Result):
    id: str
    destination: str
    status: Literal["pending", "failed"]
    attempts: int
    next_attempt_at: datetime | None
    detail: str | None
    type: str
    subject: str | None
    headline: str


def note_success(outbox: Outbox, name: str) -> None:
    """It has recovered once nothing that it refused is still being retried."""
    transaction, its_own = outbox.transaction, deliveries.c.destination == name
    failures, failing_since = _record_of(transaction, name)
    if failures:
        transaction.update(destinations.c.name, {name: {"failures": 0}})
        reset_backoff(transaction, its_own)
    retried = (
        sa.select(deliveries.c.id)
        .filter_by(status="pending")
        .where(its_own, deliveries.c.attempts > 0)
    )
    if failing_since and not transaction.connection.execute(retried.limit(1)).first():
        transaction.update(destinations.c.name, {name: {"failing_since": None}})
        _tell_others(outbox, name, "delivery.recovered", f"Alerts are reaching {name} again", [])


def note_failure(outbox: Outbox, name: str, error: DeliveryError, *, final: bool) -> None:
    """The others are told once, when it starts, so that an outage does not become a flood."""
    transaction = outbox.transaction
    failures, failing_since = _record_of(transaction, name)
    changes = {"failures": failures + 1, "detail": str(error)}
    if not failing_since and (final or failures + 1 >= FAILURES_BEFORE_TELLING):
        changes["failing_since"] = transaction.now
        waiting = undelivered(transaction.connection, _HEADLINES_TOLD, name)
        lines = [f"The last attempt ended with: {error}"]
        lines += [f"Not delivered: {each.headline}" for each in waiting]
        _tell_others(outbox, name, "delivery.failing", f"Alerts are NOT reaching {name}", lines)
    transaction.update(destinations.c.name, {name: changes})


def _record_of(transaction: Transaction, name: str) -> tuple[int, datetime | None]:
    row = transaction.connection.execute(destinations.select().filter_by(name=name)).first()
    return (row.failures, row.failing_since) if row else (0, None)


def _tell_others(outbox: Outbox, name: str, kind: str, headline: str, lines: list[str]) -> None:
    others = sorted(outbox.settings.destinations.keys() - {name} - outbox.failing)
    outbox.add(Alert(kind, headline, DestinationPayload(destination=name, lines=lines), to=others))


def reset_backoff(transaction: Transaction, *which: sa.ColumnElement[bool]) -> None:
    """End the back-off, because whatever was wrong may have been mended."""
    backing_off = (deliveries.c.status == "pending") & (
        deliveries.c.next_attempt_at > transaction.now
    )
    transaction.connection.execute(
        deliveries.update().where(backing_off, *which), {"next_attempt_at": transaction.now}
    )


def undelivered(
    connection: sa.Connection, limit: int, destination: str | None = None
) -> list[Undelivered]:
    """Newest first: those that failed or are being retried, or all of one destination's."""
    query = _DELIVERIES.where(deliveries.c.status.in_(["failed", "pending"]))
    query = query.where(
        deliveries.c.destination == destination if destination else deliveries.c.attempts > 0
    )
    rows = connection.execute(query.order_by(deliveries.c.alert.desc()).limit(limit))
    return [Undelivered.model_validate(row, from_attributes=True) for row in rows]


def failing(connection: sa.Connection, configured: Collection[str]) -> Sequence[Row]:
    query = destinations.select().where(destinations.c.failing_since.is_not(None))
    return [row for row in connection.execute(query) if row.name in configured]


def resend(runtime: Runtime, ids: Collection[str] | None, actor: str) -> int:
    """Queue these undelivered alerts again, or all of them, under the ids that they had."""
    query = _DELIVERIES.where(
        deliveries.c.status.in_(["failed", "pending"]), deliveries.c.attempts > 0
    )
    with alerting(runtime) as outbox:
        transaction = outbox.transaction
        rows = [
            row for row in transaction.connection.execute(query) if ids is None or row.id in ids
        ]
        if unknown := set(ids or ()) - {row.id for row in rows}:
            raise NotFoundError(f"no failed delivery has the id {min(unknown)!r}")
        queued = {
            "status": "pending",
            "queued_at": transaction.now,
            "next_attempt_at": transaction.now,
        }
        transaction.update(deliveries.c.id, dict.fromkeys((row.id for row in rows), queued))
        for row in rows:
            entry = {"delivery": row.id, "destination": row.destination, "type": row.type}
            transaction.audit.append("delivery.resent", actor, row.subject, entry)
            outbox.waiting.add(row.destination)
    return len(rows)
