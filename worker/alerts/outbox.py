"""Raising alerts. Each commits with its cause, as one delivery for each destination."""

from __future__ import annotations

import logging
import secrets
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import sqlalchemy as sa

from models import licensees
from models.database import Row, Transaction
from models.tables import alerts, deliveries, destinations
from worker.alerts import routing
from worker.alerts.payloads import (
    Payload,
    serialize,
)
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

SYSTEM = "remedyclock"
NO_CONTACTS = (
    "No contact is configured, so NOBODY IS BEING ALERTED. "
    "Add one under Set-up in the console, or as [[contacts]] in remedyclock.toml."
)

# Each delivery, with what its alert is and what that is about.
DELIVERIES = sa.select(deliveries, alerts.c.type, alerts.c.subject).join(
    alerts, alerts.c.seq == deliveries.c.alert
)
_FAILING = sa.select(destinations.c.name).where(destinations.c.failing_since.is_not(None))
_STEPS = sa.select(alerts.c.step)


class Priority(IntEnum):
    """The order in which one destination's backlog is sent."""

    DEADLINE = 0
    UPDATE = 1
    ADVISORY = 2
    # These were held back to go out together, as one message.
    GROUPED = 3


@dataclass(frozen=True, slots=True)
class Alert:
    """One thing to say.

    It goes to the destinations in `to`, if that is given. Otherwise routing chooses them, by
    `tier` and by the subjects that it is `about`. `subject` and `due_at` are those of its clock,
    and an alert is dropped if one with the same `step` has been raised before.
    """

    type: str
    headline: str
    payload: Payload
    priority: Priority = Priority.DEADLINE
    tier: int = 1
    about: Collection[str] = ()
    to: Collection[str] | None = None
    subject: str | None = None
    due_at: datetime | None = None
    step: str | None = None
    # The destinations for which it waits, and until when.
    held_until: Mapping[str, datetime] = field(default_factory=dict)


def new_delivery_id() -> str:
    return f"msg_{secrets.token_hex(12)}"


class _Cancellation(NamedTuple):
    types: Collection[str]
    reason: str
    to: Collection[str] | None

    def applies_to(self, delivery: Row) -> bool:
        if self.to is not None and delivery.destination not in self.to:
            return False
        return delivery.type in self.types and delivery.status in ("pending", "failed")


class Outbox:
    """Collects the alerts of one transaction, and stores them together when it ends."""

    def __init__(self, runtime: Runtime, transaction: Transaction) -> None:
        self.settings = runtime.settings
        self.transaction = transaction
        # The destinations that will have something new to send.
        self.waiting: set[str] = set()
        self._raised: list[Alert] = []
        self._cancellations: dict[str, _Cancellation] = {}
        self._deliveries: list[dict[str, Any]] = []

    @cached_property
    def failing(self) -> set[str]:
        return set(self.transaction.connection.execute(_FAILING).scalars())

    @cached_property
    def any_licensee_is_ours(self) -> bool:
        return licensees.any_is_ours(self.transaction.connection)

    def recipients(self, tier: int, about: Collection[str], owner: str | None = None) -> list[str]:
        """Those that routing chooses for this tier, and the owner of the clock, if there is one."""
        everyone = self.settings.destinations.values()
        chosen = routing.recipients(everyone, tier, about, self.failing)
        return list(dict.fromkeys(chosen + routing.destinations_of_owner(everyone, owner)))

    def add(self, alert: Alert) -> None:
        self._raised.append(alert)

    def add_delivery(
        self,
        alert_seq: int,
        destination: str,
        priority: Priority,
        held_until: datetime | None = None,
    ) -> str:
        """Queue an alert for one destination, and return the id that it will be sent under."""
        send_at = max(held_until or self.transaction.now, self.transaction.now)
        delivery = {
            "id": new_delivery_id(),
            "alert": alert_seq,
            "destination": destination,
            "status": "pending",
            "urgency": Priority.GROUPED if held_until else priority,
            "queued_at": send_at,
            "next_attempt_at": send_at,
        }
        self._deliveries.append(delivery)
        self.waiting.add(destination)
        return str(delivery["id"])

    def cancel(
        self, subject: str, types: Collection[str], reason: str, to: Collection[str] | None = None
    ) -> None:
        """Drop earlier alerts of these types about a clock, where they have not gone out yet."""
        self._cancellations.setdefault(subject, _Cancellation(types, reason, to))

    def flush(self) -> None:
        # Cancel first, so that a reminder cancels only those that came before it.
        self._apply_cancellations()
        steps = [alert.step for alert in self._raised if alert.step]
        stored = self.transaction.select_in(_STEPS, alerts.c.step, steps)
        already_raised = {row.step for row in stored}
        new = [alert for alert in self._raised if alert.step not in already_raised]
        self.transaction.insert(alerts, [self._record(alert) for alert in new])
        self.transaction.insert(deliveries, self._deliveries)
        if new and not self.settings.contacts:
            log.error("%s Not sent: %s", NO_CONTACTS, new[0].headline)

    def _record(self, alert: Alert) -> dict[str, Any]:
        """Queue the alert's deliveries, write its audit entry, and return its row."""
        audit = self.transaction.audit
        now = self.transaction.now
        recipients = self.recipients(alert.tier, alert.about) if alert.to is None else alert.to
        # An alert is numbered as its audit entry is, and that entry lists its deliveries.
        seq = audit.head.seq + 1
        queued = {}
        for name in recipients:
            delivery_id = self.add_delivery(seq, name, alert.priority, alert.held_until.get(name))
            queued[delivery_id] = name
        entry = {
            "type": alert.type,
            "tier": alert.tier,
            "headline": alert.headline,
            "deliveries": queued,
        }
        if not queued and self.settings.contacts:
            entry["left_to_digest"] = True
        audit.append("alert.raised", SYSTEM, alert.subject, entry)
        return {
            "seq": seq,
            "type": alert.type,
            "subject": alert.subject,
            "step": alert.step,
            "due_at": alert.due_at,
            "raised_at": now,
            "headline": alert.headline,
            "body": serialize(alert.type, alert.headline, alert.tier, alert.payload, now),
        }

    def _apply_cancellations(self) -> None:
        for row in self.transaction.select_in(DELIVERIES, alerts.c.subject, self._cancellations):
            cancellation = self._cancellations[row.subject]
            if cancellation.applies_to(row):
                cancel_delivery(self.transaction, row, cancellation.reason)


def cancel_delivery(transaction: Transaction, delivery: Row, reason: str) -> None:
    """`delivery` is a row of DELIVERIES."""
    changes = {"status": "cancelled", "next_attempt_at": None, "detail": reason}
    transaction.update(deliveries.c.id, {delivery.id: changes})
    entry = {
        "delivery": delivery.id,
        "destination": delivery.destination,
        "type": delivery.type,
        "detail": reason,
    }
    transaction.audit.append("delivery.cancelled", SYSTEM, delivery.subject, entry)


@contextmanager
def alerting(runtime: Runtime) -> Iterator[Outbox]:
    """A transaction that may raise alerts. Workers are woken to send them once it has committed."""
    with runtime.database.write() as transaction:
        outbox = Outbox(runtime, transaction)
        yield outbox
        outbox.flush()
    if outbox.waiting:
        runtime.queue.wake_senders(outbox.waiting)
