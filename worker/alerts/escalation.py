"""Turning the state of a clock into alerts: its changes, its countdown, and its silence."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import Any

from models import clocks, subjects
from models.clocks import Acknowledgement, Clock, needs_new_acknowledgement
from models.database import Row
from models.errors import ConflictError
from models.events.fields import check_text
from models.tables import clocks as table
from models.times import iso
from rules.verdicts import Verdict
from worker.alerts import ladder, routing
from worker.alerts.headlines import headline
from worker.alerts.ladder import Step
from worker.alerts.links import page_path
from worker.alerts.outbox import Alert, Outbox, Priority, alerting
from worker.alerts.payloads import ClockPayload
from worker.runtime.process import Runtime

# A step waits this long for a pending event, which may close the clock, and then fires anyway.
PATIENCE = timedelta(seconds=15)

_BATCH = 200
_REMINDERS = ("approaching", "overdue", "unacknowledged")
_STATE = ("tier", "escalated_to", "next_step_at", "unacknowledged_since", "acknowledgement")


class Escalation:
    """One clock inside one transaction. Store `state` back in its row afterwards."""

    def __init__(self, outbox: Outbox, row: Row, verdict: Verdict, depends_on: list[str]) -> None:
        self._outbox = outbox
        self._subject = row.subject
        self._now = outbox.transaction.now
        self._verdict = verdict.aged(self._now)
        self._reminder_types = [f"{verdict.kind}.{occasion}" for occasion in _REMINDERS]
        self.about = routing.about_clock(verdict, depends_on)
        self.state: dict[str, Any] = {column: getattr(row, column) for column in _STATE}

    @classmethod
    def of_stored(cls, outbox: Outbox, row: Row) -> Escalation:
        return cls(outbox, row, clocks.parse_verdict(row.kind, row.verdict), row.depends_on)

    def announce(self, previous: Verdict | None) -> None:
        """Say how a new verdict differs, and start over what the difference outdates."""
        verdict = self._verdict
        previous = previous and previous.aged(self._now)
        if needs_new_acknowledgement(verdict, previous):
            self.state["acknowledgement"] = None
            self.state["unacknowledged_since"] = self._now
        if previous and (previous.running, previous.due_at) != (verdict.running, verdict.due_at):
            self.state["escalated_to"] = None
            reason = "the deadline moved" if verdict.running else "the clock has stopped"
            self._outbox.cancel(self._subject, self._reminder_types, reason)
        if occasion := _occasion(verdict, previous):
            # Everyone who has been reminded hears how it went on.
            self.raise_alert(occasion, self.state["tier"], previous=previous)

    def remind(self) -> None:
        """Raise the step that is due, if one is, and note when the next one will be."""
        steps = self._steps()
        self.state["next_step_at"] = ladder.next_step_at(steps, self._now)
        if not steps:
            return
        step = ladder.step_to_send(steps, self.state["escalated_to"], self._now)
        self.state["escalated_to"] = self._now
        if step:
            self.state["tier"] = max(self.state["tier"], step.tier)
            self.raise_alert(step.occasion, step.tier, step_key=self.step_key(step))
            self._cancel_older_reminders(step.tier)

    def step_key(self, step: Step) -> str:
        """Unique among alerts, so that a second scheduler cannot raise the step again."""
        due_at = self._verdict.due_at
        return f"{self._subject} {due_at and iso(due_at)} {step.occasion} {iso(step.at)}"

    def raise_alert(
        self, occasion: str, tier: int, previous: Verdict | None = None, step_key: str | None = None
    ) -> None:
        verdict = self._verdict
        settings = self._outbox.settings
        acknowledgement = self.state["acknowledgement"]
        payload = ClockPayload(
            verdict=verdict,
            acknowledgement=acknowledgement and Acknowledgement(**acknowledgement),
            url=settings.base_url + page_path(self._subject),
            previous=previous,
        )
        is_routine = previous and not needs_new_acknowledgement(verdict, previous)
        alert = Alert(
            type=f"{verdict.kind}.{occasion}",
            headline=headline(occasion, verdict, previous, self._now, settings.zone),
            payload=payload,
            priority=Priority.UPDATE if is_routine else Priority.DEADLINE,
            tier=tier,
            about=self.about,
            subject=self._subject,
            due_at=verdict.due_at if verdict.running else None,
            step=step_key,
        )
        self._outbox.add(alert)

    def _steps(self) -> list[Step]:
        verdict = self._verdict
        if not verdict.running or verdict.due_at is None:
            return []
        settings = self._outbox.settings
        window = timedelta(hours=verdict.window_hours or 0)
        steps = ladder.countdown_steps(settings.ladder, verdict.due_at, window, self._now)
        if since := self.state["unacknowledged_since"]:
            steps += ladder.unacknowledged_steps(settings.ladder, settings.top_tier, window, since)
        return steps

    def _cancel_older_reminders(self, tier: int) -> None:
        """After an outage, "12 h left" would mislead a person. A webhook can read timestamps."""
        destinations = self._outbox.settings.destinations
        recipients = [destinations[name] for name in self._outbox.recipients(tier, self.about)]
        people = [person.name for person in routing.people_among(recipients)]
        if people:
            reason = "a later reminder took its place"
            self._outbox.cancel(self._subject, self._reminder_types, reason, people)


def _occasion(verdict: Verdict, previous: Verdict | None) -> str | None:
    """Which alert a new verdict calls for. None for a change that nobody needs to hear of."""
    if previous is None:
        return "opened"
    if verdict.closed_at and not previous.closed_at:
        return "closed"
    if _essentials(verdict) != _essentials(previous):
        return "changed"
    return None


def _essentials(verdict: Verdict) -> tuple[object, ...]:
    return (
        verdict.status,
        verdict.window,
        verdict.due_at,
        verdict.provisional,
        verdict.owed_by,
        verdict.ours is False,
        {flag.code for flag in verdict.flags},
    )


def escalate(runtime: Runtime, awake_since: datetime) -> bool:
    """Raise one batch of the steps that are due, and say whether there were any."""
    now = runtime.now()
    reviewed = table.c.review_at.is_(None) | (table.c.review_at >= table.c.next_step_at)
    ready = table.c.stale_since.is_(None) & reviewed
    # After downtime every step is late at once, so patience is counted from the start too.
    if now - awake_since >= PATIENCE:
        ready |= table.c.next_step_at <= now - PATIENCE
    due = table.select().where(table.c.next_step_at <= now, ready).order_by(table.c.next_step_at)

    # Most ticks find nothing, and need not wait for the write lock to learn that.
    with runtime.database.read() as connection:
        if connection.execute(due.with_only_columns(table.c.subject).limit(1)).first() is None:
            return False
    with alerting(runtime) as outbox:
        states = {}
        for row in outbox.transaction.connection.execute(due.limit(_BATCH)).all():
            escalation = Escalation.of_stored(outbox, row)
            escalation.remind()
            states[row.subject] = escalation.state
        outbox.transaction.update(table.c.subject, states)
    return True


def acknowledge(
    runtime: Runtime,
    subject: str,
    actor: str,
    note: str | None = None,
    due_at: datetime | None = None,
) -> Clock:
    """Acknowledge, so that higher tiers are not alerted. The deadline still runs.

    `due_at` is the deadline that the person saw. If it has moved since, they must look again.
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
        acknowledgement = Acknowledgement(by=actor, at=transaction.now, note=note)
        changes = {
            "acknowledgement": acknowledgement.model_dump(mode="json"),
            "unacknowledged_since": None,
        }
        transaction.update(table.c.subject, {subject: changes})
        entry = {"due_at": current_due_at and iso(current_due_at), "note": note}
        transaction.audit.append("clock.acknowledged", actor, subject, entry)
        kind, _ = subjects.split(subject)
        outbox.cancel(subject, [f"{kind}.unacknowledged"], "it was acknowledged")
    return clock._replace(acknowledgement=acknowledgement)
