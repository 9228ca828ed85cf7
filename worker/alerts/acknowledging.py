"""Acknowledging a clock, which is also how a "no duty" is marked as reviewed."""

from __future__ import annotations

from datetime import datetime

from models import clocks, subjects
from models.clocks import Acknowledgement, Clock
from models.errors import ConflictError
from models.events.fields import check_text
from models.tables import clocks as table
from models.times import iso
from worker.alerts.outbox import alerting
from worker.runtime.process import Runtime


def acknowledge(
    runtime: Runtime,
    subject: str,
    actor: str,
    note: str | None = None,
    due_at: datetime | None = None,
    fingerprint: str | None = None,
) -> Clock:
    """Acknowledge, so that higher tiers are not alerted. The deadline still runs.

    `due_at` and `fingerprint` say what the person saw. If it has changed, they must look again.
    """
    note = check_text(note or "").strip() or None
    with alerting(runtime) as outbox:
        transaction = outbox.transaction
        clock = clocks.get(transaction.connection, subject, transaction.now)
        current_due_at = clock.verdict.due_at
        if due_at and due_at != current_due_at:
            raise ConflictError(
                "The deadline has changed since then. Read the new one, and acknowledge that."
            )
        if fingerprint and fingerprint != clock.fingerprint:
            raise ConflictError(
                "The verdict has changed since then. Read it again, and review that."
            )
        acknowledgement = Acknowledgement(by=actor, at=transaction.now, note=note)
        changes = {
            "acknowledgement": acknowledgement.model_dump(mode="json"),
            "unacknowledged_since": None,
            "unreviewed_since": None,
        }
        transaction.update(table.c.subject, {subject: changes})
        entry = {"due_at": current_due_at and iso(current_due_at), "note": note}
        transaction.audit.append("clock.acknowledged", actor, subject, entry)
        kind, _ = subjects.split(subject)
        outdated = [f"{kind}.unacknowledged", f"{kind}.unreviewed"]
        outbox.cancel(subject, outdated, "it was acknowledged")
    return clock._replace(acknowledgement=acknowledgement)
