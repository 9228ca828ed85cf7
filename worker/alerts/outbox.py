"""Raising alerts. Each commits with its cause, as one delivery for each destination."""

from __future__ import annotations

import logging
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import sqlalchemy as sa

from models.database import Transaction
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
    "No contact is configured, so NOBODY IS BEING ALERTED. Add [[contacts]] to remedyclock.toml."
)


class Priority(IntEnum):
    """The order in which one destination's backlog is sent."""

    DEADLINE = 0
    UPDATE = 1
    ADVISORY = 2


@dataclass(frozen=True, slots=True)
class Alert:
    """It goes to `to` if that is given; else by `tier`, and by the subjects that it is `about`."""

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


def new_delivery_id() -> str:
    return f"msg_{secrets.token_hex(12)}"


class _Outdated(NamedTuple):
    types: Collection[str]
    reason: str
    to: Collection[str] | None


class Outbox:
    def __init__(self, runtime: Runtime, transaction: Transaction) -> None:
        self.settings, self.transaction = runtime.settings, transaction
        self.waiting: set[str] = set()
        self._raised: list[Alert] = []
        self._outdated: dict[str, _Outdated] = {}

    @cached_property
    def failing(self) -> set[str]:
        query = sa.select(destinations.c.name).where(destinations.c.failing_since.is_not(None))
        return set(self.transaction.connection.execute(query).scalars())

    def recipients(self, tier: int, about: Collection[str]) -> list[str]:
        return routing.recipients(self.settings.destinations.values(), tier, about, self.failing)

    def add(self, alert: Alert) -> None:
        self._raised.append(alert)

    def cancel(
        self, subject: str, types: Collection[str], reason: str, to: Collection[str] | None = None
    ) -> None:
        """Drop earlier alerts of these types about a clock, where they have not gone out yet."""
        self._outdated.setdefault(subject, _Outdated(types, reason, to))

    def flush(self) -> None:
        self._cancel_outdated()
        steps = [alert.step for alert in self._raised if alert.step]
        taken = {
            row.step
            for row in self.transaction.select_in(sa.select(alerts.c.step), alerts.c.step, steps)
        }
        rows = [self._record(alert) for alert in self._raised if alert.step not in taken]
        self.transaction.insert(alerts, (alert for alert, _ in rows))
        self.transaction.insert(deliveries, (each for _, parcels in rows for each in parcels))
        if rows and not self.settings.contacts:
            log.error("%s Not sent: %s", NO_CONTACTS, rows[0][0]["headline"])

    def _record(self, alert: Alert) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        now = self.transaction.now
        names = self.recipients(alert.tier, alert.about) if alert.to is None else alert.to
        ids = {new_delivery_id(): name for name in names}
        entry = {
            "type": alert.type,
            "tier": alert.tier,
            "headline": alert.headline,
            "deliveries": ids,
        }
        seq = self.transaction.audit.append("alert.raised", SYSTEM, alert.subject, entry)
        self.waiting.update(names)
        queued = {
            "alert": seq,
            "status": "pending",
            "urgency": alert.priority,
            "queued_at": now,
            "next_attempt_at": now,
        }
        row = {
            "seq": seq,
            "type": alert.type,
            "subject": alert.subject,
            "step": alert.step,
            "due_at": alert.due_at,
            "raised_at": now,
            "headline": alert.headline,
            "body": serialize(alert.type, alert.headline, alert.tier, alert.payload, now),
        }
        return row, [{"id": key, "destination": name, **queued} for key, name in ids.items()]

    def _cancel_outdated(self) -> None:
        query = sa.select(
            deliveries.c.id,
            deliveries.c.destination,
            deliveries.c.status,
            alerts.c.subject,
            alerts.c.type,
        ).join(alerts, alerts.c.seq == deliveries.c.alert)
        cancelled = {}
        for row in self.transaction.select_in(query, alerts.c.subject, self._outdated):
            types, reason, to = self._outdated[row.subject]
            unsent = row.status in ("pending", "failed")
            if unsent and row.type in types and (to is None or row.destination in to):
                cancelled[row.id] = {
                    "status": "cancelled",
                    "next_attempt_at": None,
                    "detail": reason,
                }
                entry = {
                    "delivery": row.id,
                    "destination": row.destination,
                    "type": row.type,
                    "detail": reason,
                }
                self.transaction.audit.append("delivery.cancelled", SYSTEM, row.subject, entry)
        self.transaction.update(deliveries.c.id, cancelled)


@contextmanager
def alerting(runtime: Runtime) -> Iterator[Outbox]:
    """A transaction that may raise alerts. Their couriers are woken once it has committed."""
    with runtime.database.write() as transaction:
        outbox = Outbox(runtime, transaction)
        yield outbox
        outbox.flush()
    if outbox.waiting:
        runtime.queue.wake_senders(outbox.waiting)
