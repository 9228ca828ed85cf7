"""Destinations that keep failing: alerting the other contacts, and sending again."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from typing import Literal

import sqlalchemy as sa
from pydantic import Field

from models import state
from models.database import Row, Transaction
from models.errors import NotFoundError
from models.tables import alerts, deliveries, destinations
from rules.verdicts import Result
from worker.alerts.outbox import Alert, Outbox, alerting
from worker.alerts.payloads import DestinationPayload
from worker.delivery.errors import DeliveryError
from worker.runtime.process import Runtime

FAILURES_BEFORE_ALERT = 3
BOUNCE_WAIT = timedelta(hours=1)
_LONGEST_BOUNCE_WAIT = timedelta(days=1)
_HEADLINES_LISTED = 20

_DELIVERIES = sa.select(deliveries, alerts.c.type, alerts.c.subject, alerts.c.headline).join(
    alerts, alerts.c.seq == deliveries.c.alert
)


class Undelivered(Result):
    """An alert that has not reached one of its destinations."""

    id: str = Field(description="The delivery's id, which a webhook sees as `webhook-id`.")
    destination: str = Field(description="The contact and its channel.")
    status: Literal["pending", "failed"] = Field(description="`pending` while it is being retried.")
    attempts: int = Field(description="How often it has been tried.")
    next_attempt_at: datetime | None = Field(description="When it is tried next.")
    detail: str | None = Field(description="Why the last attempt failed.")
    type: str = Field(description="The alert's type, such as `case.overdue`.")
    subject: str | None = Field(description="The clock that it is about, such as `case:N-17`.")
    headline: str = Field(description="The alert's subject line.")


class _Bounce(Result):
    """That a destination's mail comes back, and since when a newer mail has not."""

    address: str | None
    wait: timedelta
    accepted_at: datetime | None = None


def note_success(outbox: Outbox, name: str) -> None:
    """Record an accepted send. A destination has recovered once none of its alerts is retried."""
    transaction = outbox.transaction
    failures, failing_since = _failures_of(transaction, name)
    if failures:
        transaction.update(destinations.c.name, {name: {"failures": 0}})
        reset_backoff(transaction, deliveries.c.destination == name)
    if failing_since:
        _note_accepted_mail(outbox, name)
        _recover_if_clear(outbox, name)


def note_failure(outbox: Outbox, name: str, error: DeliveryError, *, final: bool) -> None:
    """Record a failed send. The others are alerted once, so that an outage is not a flood."""
    transaction = outbox.transaction
    failures, failing_since = _failures_of(transaction, name)
    failures += 1
    changes = {"failures": failures, "detail": str(error)}
    if not failing_since and (final or failures >= FAILURES_BEFORE_ALERT):
        changes["failing_since"] = transaction.now
        lines = [f"The last attempt ended with: {error}"]
        for delivery in undelivered(transaction.connection, _HEADLINES_LISTED, name):
            lines.append(f"Not delivered: {delivery.headline}")
        _alert_others(outbox, name, "delivery.failing", f"Alerts are NOT reaching {name}", lines)
    transaction.update(destinations.c.name, {name: changes})


def note_bounce(outbox: Outbox, name: str, detail: str, took: timedelta) -> None:
    """Record that mail which the server had accepted came back, `took` after it was queued."""
    transaction = outbox.transaction
    if _row_of(transaction, name) is None:
        transaction.insert(destinations, [{"name": name}])
    # The next bounce will probably take as long as this one did.
    wait = min(BOUNCE_WAIT + abs(took), _LONGEST_BOUNCE_WAIT)
    if outbox.settings.imap is None:
        # Bounces are then imported by hand, which takes longer.
        wait = _LONGEST_BOUNCE_WAIT
    _put_bounce(transaction, name, _Bounce(address=_address_of(outbox, name), wait=wait))
    note_failure(outbox, name, DeliveryError(detail), final=True)


def review_bounces(outbox: Outbox) -> None:
    """Let those destinations recover whose newer mail has not come back.

    Call this only when the mailbox has just been read, since otherwise silence proves nothing.
    """
    for name in sorted(outbox.failing & outbox.settings.destinations.keys()):
        bounce = _get_bounce(outbox.transaction, name)
        if bounce:
            _end_bounce_after_wait(outbox.transaction, name, bounce)
            _recover_if_clear(outbox, name)


def _note_accepted_mail(outbox: Outbox, name: str) -> None:
    """Our server also accepted the mail that bounced, so this only starts a wait."""
    transaction = outbox.transaction
    bounce = _get_bounce(transaction, name)
    if bounce is None:
        return
    if bounce.address != _address_of(outbox, name):
        _put_bounce(transaction, name, None)
    elif bounce.accepted_at is None:
        _start_wait(transaction, name, bounce)
    elif outbox.settings.imap is None:
        _end_bounce_after_wait(transaction, name, bounce)


def _start_wait(transaction: Transaction, name: str, bounce: _Bounce) -> None:
    _put_bounce(transaction, name, bounce.model_copy(update={"accepted_at": transaction.now}))


def _end_bounce_after_wait(transaction: Transaction, name: str, bounce: _Bounce) -> None:
    if bounce.accepted_at is None:
        return
    if bounce.accepted_at > transaction.now:
        # The clock was set back.
        _start_wait(transaction, name, bounce)
    elif transaction.now - bounce.accepted_at >= bounce.wait:
        _put_bounce(transaction, name, None)


def _get_bounce(transaction: Transaction, name: str) -> _Bounce | None:
    stored = state.get(transaction.connection, f"bounce:{name}").value
    return _Bounce.model_validate(stored) if stored else None


def _put_bounce(transaction: Transaction, name: str, bounce: _Bounce | None) -> None:
    state.put(transaction, f"bounce:{name}", bounce and bounce.model_dump(mode="json"))


def _address_of(outbox: Outbox, name: str) -> str | None:
    destination = outbox.settings.destinations.get(name)
    return destination.contact.email if destination else None


def _recover_if_clear(outbox: Outbox, name: str) -> None:
    transaction = outbox.transaction
    being_retried = sa.select(deliveries.c.id).where(
        deliveries.c.status == "pending",
        deliveries.c.destination == name,
        deliveries.c.attempts > 0,
    )
    if transaction.connection.execute(being_retried.limit(1)).first():
        return
    if _get_bounce(transaction, name):
        return
    transaction.update(destinations.c.name, {name: {"failing_since": None}})
    _alert_others(outbox, name, "delivery.recovered", f"Alerts are reaching {name} again", [])


def _row_of(transaction: Transaction, name: str) -> Row | None:
    return transaction.connection.execute(destinations.select().filter_by(name=name)).first()


def _failures_of(transaction: Transaction, name: str) -> tuple[int, datetime | None]:
    """How many sends in a row have failed, and since when the destination counts as failing."""
    row = _row_of(transaction, name)
    if row is None:
        return 0, None
    return row.failures, row.failing_since


def _alert_others(
    outbox: Outbox, name: str, alert_type: str, headline: str, lines: list[str]
) -> None:
    # Never one that is failing itself: two of those would keep each other busy for ever.
    others = sorted(outbox.settings.destinations.keys() - {name} - outbox.failing)
    payload = DestinationPayload(destination=name, lines=lines)
    outbox.add(Alert(alert_type, headline, payload, to=others))


def reset_backoff(transaction: Transaction, *which: sa.ColumnElement[bool]) -> None:
    """End the back-off, because whatever was wrong may have been mended."""
    backing_off = deliveries.update().where(
        deliveries.c.status == "pending",
        # One that has not been tried is being held back for another reason.
        deliveries.c.attempts > 0,
        deliveries.c.next_attempt_at > transaction.now,
        *which,
    )
    transaction.connection.execute(backing_off, {"next_attempt_at": transaction.now})


def undelivered(
    connection: sa.Connection, limit: int, destination: str | None = None
) -> list[Undelivered]:
    """Newest first: those that failed or are being retried, or all of one destination's."""
    query = _DELIVERIES.where(deliveries.c.status.in_(["failed", "pending"]))
    if destination:
        query = query.where(deliveries.c.destination == destination)
    else:
        query = query.where(deliveries.c.attempts > 0)
    rows = connection.execute(query.order_by(deliveries.c.alert.desc()).limit(limit))
    return [Undelivered.model_validate(row, from_attributes=True) for row in rows]


def failing(connection: sa.Connection, configured: Collection[str]) -> Sequence[Row]:
    """The destinations that are failing, of those that are still in the settings."""
    query = destinations.select().where(destinations.c.failing_since.is_not(None))
    return [row for row in connection.execute(query) if row.name in configured]


def resend(runtime: Runtime, ids: Collection[str] | None, actor: str) -> int:
    """Queue these undelivered alerts again, or all of them, under the ids that they had."""
    query = _DELIVERIES.where(
        deliveries.c.status.in_(["failed", "pending"]), deliveries.c.attempts > 0
    )
    with alerting(runtime) as outbox:
        transaction = outbox.transaction
        rows = transaction.connection.execute(query).all()
        if ids is not None:
            rows = [row for row in rows if row.id in ids]
            unknown = set(ids) - {row.id for row in rows}
            if unknown:
                raise NotFoundError(f"no failed delivery has the id {min(unknown)!r}")
        queued = {
            "status": "pending",
            "queued_at": transaction.now,
            "next_attempt_at": transaction.now,
        }
        transaction.update(deliveries.c.id, {row.id: queued for row in rows})
        for row in rows:
            entry = {"delivery": row.id, "destination": row.destination, "type": row.type}
            transaction.audit.append("delivery.resent", actor, row.subject, entry)
            outbox.waiting.add(row.destination)
    return len(rows)
