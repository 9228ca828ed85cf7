"""Turning the state of a clock into alerts: its changes, its countdown, and its silence."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import Any

from models import clocks, subjects
from models.clocks import Acknowledgement, Clock
from models.database import Row
from models.errors import ConflictError
from models.events.fields import check_text
from models.tables import clocks as table
from models.times import iso
from rules.verdicts import Verdict
from worker.alerts.headlines import headline
from worker.alerts.ladder import climb
from worker.alerts.links import page_path
from worker.alerts.outbox import Alert, Outbox, Priority, alerting
from worker.alerts.payloads import (
    ClockPayload,
)
from worker.alerts.routing import about_clock
from worker.runtime.process import Runtime

_BATCH = 200
# A step waits this long for a pending event, which may close the clock, and then fires anyway.
PATIENCE = timedelta(seconds=15)
_REMINDERS = ("approaching", "overdue", "unacknowledged")
_STATE = ("tier", "escalated_to", "next_step_at", "unacknowledged_since", "acknowledgement")


class Escalation:
    """One clock inside one transaction. Store `state` back in its row afterwards."""

    def __init__(self, outbox: Outbox, row: Row, verdict: Verdict, depends_on: list[str]) -> None:
        self._outbox, self._subject = outbox, row.subject
        self._about = about_clock(verdict, depends_on)
        self._now = outbox.transaction.now
        self._verdict = verdict.aged(self._now)
        self._reminders = [f"{verdict.kind}.{each}" for each in _REMINDERS]
        self.state: dict[str, Any] = {column: getattr(row, column) for column in _STATE}

    def announce(self, previous: Verdict | None) -> None:
        """Say how a new verdict differs, and start over what the difference outdates."""
        verdict, previous = self._verdict, previous and previous.aged(self._now)
        if _needs_acknowledging(verdict, previous):
            self.state.update(acknowledgement=None, unacknowledged_since=self._now)
        if previous and (previous.running, previous.due_at) != (verdict.running, verdict.due_at):
            self.state["escalated_to"] = None
            reason = "the deadline moved" if verdict.running else "the clock has stopped"
            self._outbox.cancel(self._subject, self._reminders, reason)
        if occasion := _occasion(verdict, previous):
            # Everyone who has been reminded hears how it went on.
            self._raise(occasion, self.state["tier"], previous=previous)

    def remind(self) -> None:
        verdict, settings = self._verdict, self._outbox.settings
        if not verdict.running or verdict.due_at is None:
            self.state["next_step_at"] = None
            return
        rung, next_at = climb(
            settings.ladder,
            max([settings.ladder.overdue_tier, *(contact.tier for contact in settings.contacts)]),
            verdict.due_at,
            timedelta(hours=verdict.window_hours or 0),
            self.state["unacknowledged_since"],
            self.state["escalated_to"],
            self._now,
        )
        self.state.update(escalated_to=self._now, next_step_at=next_at)
        if rung:
            self.state["tier"] = max(self.state["tier"], rung.tier)
            step = f"{self._subject} {iso(verdict.due_at)} {rung.occasion} {iso(rung.at)}"
            self._raise(rung.occasion, rung.tier, step=step)
            self._spare_people_older_reminders(rung.tier)

    def _spare_people_older_reminders(self, tier: int) -> None:
        """After an outage, "12 h left" would mislead. A webhook can read the timestamps."""
        destinations = self._outbox.settings.destinations
        reached = self._outbox.recipients(tier, self._about)
        if people := [name for name in reached if destinations[name].channel != "webhook"]:
            self._outbox.cancel(
                self._subject, self._reminders, "a later reminder took its place", people
            )

    def _raise(
        self, occasion: str, tier: int, previous: Verdict | None = None, step: str | None = None
    ) -> None:
        verdict, settings = self._verdict, self._outbox.settings
        given = self.state["acknowledgement"]
        url = settings.base_url + page_path(self._subject)
        payload = ClockPayload(verdict, given and Acknowledgement(**given), url, previous)
        routine = previous and not _needs_acknowledging(verdict, previous)
        alert = Alert(
            type=f"{verdict.kind}.{occasion}",
            headline=headline(occasion, verdict, previous, self._now, settings.zone),
            payload=payload,
            priority=Priority.UPDATE if routine else Priority.DEADLINE,
            tier=tier,
            about=self._about,
            subject=self._subject,
            due_at=verdict.due_at if verdict.running else None,
            step=step,
        )
        self._outbox.add(alert)


def _needs_acknowledging(verdict: Verdict, previous: Verdict | None) -> bool:
    if not verdict.running:
        return False
    if not (previous and previous.running and previous.due_at and verdict.due_at):
        return True
    return verdict.due_at < previous.due_at or (bool(verdict.ours) and previous.ours is False)


def _occasion(verdict: Verdict, previous: Verdict | None) -> str | None:
    if previous is None:
        return "opened"
    if verdict.closed_at and not previous.closed_at:
        return "closed"
    return "changed" if _essentials(verdict) != _essentials(previous) else None


def _essentials(verdict: Verdict) -> tuple[object, ...]:
    flags = {flag.code for flag in verdict.flags}
    return (
        verdict.status,
        verdict.window,
        verdict.due_at,
        verdict.provisional,
        verdict.owed_by,
        verdict.ours is False,
        flags,
    )


def escalate(runtime: Runtime, awake_since: datetime) -> bool:
    """Fire one batch of the steps that are due, and say whether there were any."""
    now = runtime.now()
    reviewed = table.c.review_at.is_(None) | (table.c.review_at >= table.c.next_step_at)
    ready = table.c.stale_since.is_(None) & reviewed
    if now - awake_since >= PATIENCE:
        ready |= table.c.next_step_at <= now - PATIENCE
    due = table.select().where(table.c.next_step_at <= now, ready).order_by(table.c.next_step_at)
    with runtime.database.read() as connection:
        if connection.execute(due.with_only_columns(table.c.subject).limit(1)).first() is None:
            return False
    with alerting(runtime) as outbox:
        states = {}
        for row in outbox.transaction.connection.execute(due.limit(_BATCH)).all():
            escalation = Escalation(
                outbox, row, clocks.parse_verdict(row.kind, row.verdict), row.depends_on
            )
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
    """Stop the unacknowledged climb, but not the countdown. `due_at` is the deadline they saw."""
    note = check_text(note or "").strip() or None
    with alerting(runtime) as outbox:
        transaction = outbox.transaction
        clock = clocks.get(transaction.connection, subject, transaction.now)
        if due_at and due_at != clock.verdict.due_at:
            raise ConflictError(
                "The deadline has changed since then. Read the new one, and acknowledge that."
            )
        given = Acknowledgement(by=actor, at=transaction.now, note=note)
        changes = {"acknowledgement": given.model_dump(mode="json"), "unacknowledged_since": None}
        transaction.update(table.c.subject, {subject: changes})
        entry = {"due_at": clock.verdict.due_at and iso(clock.verdict.due_at), "note": note}
        transaction.audit.append("clock.acknowledged", actor, subject, entry)
        outbox.cancel(
            subject, [f"{subjects.split(subject)[0]}.unacknowledged"], "it was acknowledged"
        )
    return clock._replace(acknowledgement=given)
