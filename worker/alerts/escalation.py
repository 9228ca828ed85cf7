"""Turning the state of a clock into alerts: its changes, its countdown, and its silence."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from models import clocks
from models.audit import entries
from models.clocks import Acknowledgement, needs_new_acknowledgement
from models.database import Row
from models.tables import clocks as table
from models.times import iso
from rules.verdicts import CaseVerdict, Verdict
from rules.windows import OLDER_STATION_DAYS
from worker.alerts import ladder, routing
from worker.alerts.attention import Attention
from worker.alerts.headlines import headline
from worker.alerts.ladder import Step
from worker.alerts.links import page_path
from worker.alerts.outbox import Alert, Outbox, Priority, alerting
from worker.alerts.payloads import CaseMail, Cause, ClockPayload
from worker.runtime.process import Runtime

# A step waits this long for a pending event, which may close the clock, and then fires anyway.
PATIENCE = timedelta(seconds=15)

_BATCH = 200
_REMINDERS = ("approaching", "overdue", "unacknowledged", "unreviewed")
_STATE = (
    "tier",
    "escalated_to",
    "next_step_at",
    "unacknowledged_since",
    "unreviewed_since",
    "acknowledgement",
)
# Even the longest window has run out for a notice that is older than this.
_TOO_OLD_TO_CLIMB = timedelta(days=OLDER_STATION_DAYS)


class Escalation:
    """One clock inside one transaction. Store `state` back in its row afterwards."""

    def __init__(self, outbox: Outbox, row: Row, verdict: Verdict, depends_on: list[str]) -> None:
        self._outbox = outbox
        self._settings = outbox.settings
        self._row = row
        self._now = outbox.transaction.now
        self._verdict = verdict.aged(self._now)
        self._about = routing.about_clock(verdict, depends_on)
        self._reminder_types = [f"{verdict.kind}.{occasion}" for occasion in _REMINDERS]
        self._people_know_it_is_overdue = False
        self.state: dict[str, Any] = {column: getattr(row, column) for column in _STATE}

    @classmethod
    def of_stored(cls, outbox: Outbox, row: Row) -> Escalation:
        return cls(outbox, row, clocks.parse_verdict(row.kind, row.verdict), row.depends_on)

    def announce(self, previous: Verdict | None, causes: list[Cause] | None = None) -> None:
        """Say how a new verdict differs, and start over what the difference outdates."""
        verdict = self._verdict
        previous = previous and previous.aged(self._now)
        self._renew_acknowledgement(previous)
        if previous and _countdown(previous) != _countdown(verdict):
            self.state["escalated_to"] = None
            reason = "the deadline moved" if verdict.running else "the clock has stopped"
            self._outbox.cancel(self._row.subject, self._reminder_types, reason)
        if occasion := _occasion(verdict, previous):
            self._raise_news(occasion, previous, causes)

    def note_quietly(self, previous: Verdict) -> None:
        """For new rules that leave the status and the deadline alone. No climb starts."""
        climbing_since = self.state["unacknowledged_since"]
        self._renew_acknowledgement(previous)
        self.state["unacknowledged_since"] = climbing_since if self._verdict.running else None
        if self._verdict.status != "no_duty":
            return
        # Under format 0001, an acknowledgement from while it was running outlived the deadline.
        connection = self._outbox.transaction.connection
        if entries.as_known(connection, self._row.subject, self._now).acknowledgement is None:
            self.state["acknowledgement"] = None
            self.state["unreviewed_since"] = self.state["unreviewed_since"] or self._now

    def remind(self) -> None:
        """Raise the step that is due, if one is, and note when the next one will be."""
        steps = self._steps()
        self.state["next_step_at"] = ladder.next_step_at(steps, self._now)
        if not steps:
            return
        if step := ladder.step_to_send(steps, self.state["escalated_to"], self._now):
            self._raise_reminder(step)
            self.state["tier"] = max(self.state["tier"], step.tier)
        self.state["escalated_to"] = self._now

    def recipients(self, tier: int) -> list[str]:
        return self._outbox.recipients(tier, self._about, self._row.owner)

    def step_key(self, step: Step) -> str:
        """Unique among alerts, so that a second scheduler cannot raise the step again."""
        due_at = self._verdict.due_at
        return f"{self._row.subject} {due_at and iso(due_at)} {step.occasion} {iso(step.at)}"

    def announce_again(self) -> None:
        """For a clock whose announcement has been lost."""
        self._raise_news("opened", previous=None, causes=None)

    @property
    def may_be_ours(self) -> bool:
        return self._verdict.may_be_ours or not self._outbox.any_licensee_is_ours

    def _renew_acknowledgement(self, previous: Verdict | None) -> None:
        is_no_duty = self._verdict.status == "no_duty"
        if needs_new_acknowledgement(self._verdict, previous):
            self.state["acknowledgement"] = None
            self.state["unacknowledged_since"] = self._now
            self.state["unreviewed_since"] = self._now
        if not is_no_duty:
            self.state["unreviewed_since"] = None

    def _steps(self) -> list[Step]:
        verdict = self._verdict
        policy = self._settings.ladder
        top_tier = self._settings.top_tier
        since = self.state["unacknowledged_since"]
        if verdict.running and verdict.due_at:
            window = timedelta(hours=verdict.window_hours or 0)
            steps = ladder.countdown_steps(policy, verdict.due_at, window, self._now)
            if since:
                steps += ladder.unacknowledged_steps(policy, top_tier, window, since)
            return steps
        is_recent = since and since - verdict.received_at <= _TOO_OLD_TO_CLIMB
        if verdict.status == "no_duty" and is_recent and self.may_be_ours:
            return ladder.unreviewed_steps(policy, top_tier, since, self._now)
        return []

    def _raise_news(
        self, occasion: str, previous: Verdict | None, causes: list[Cause] | None
    ) -> None:
        verdict = self._verdict
        # Everyone who has been reminded hears how it went on.
        tier = self.state["tier"]
        webhooks, people = self._split(self.recipients(tier))
        if verdict.status == "overdue" and self.state["escalated_to"] is None:
            # The overdue step follows at once. People get the two as this one alert.
            _, people = self._split(self.recipients(max(tier, self._settings.ladder.overdue_tier)))
            self._people_know_it_is_overdue = True
        elif (
            previous
            and previous.status == "open"
            and not (previous.may_be_ours or self.may_be_ours)
        ):
            # Only webhooks are reminded of a neighbor's clock before it is overdue.
            _, people = self._split(self.recipients(1))
        is_routine = previous and not needs_new_acknowledgement(verdict, previous)
        alert = self._alert(occasion, tier, webhooks + people, previous, causes)
        self._outbox.add(replace(alert, priority=Priority.UPDATE if is_routine else alert.priority))

    def _raise_reminder(self, step: Step) -> None:
        webhooks, people = self._split(self.recipients(step.tier))
        held_until = None
        if attention := self._attention():
            destinations = self._settings.destinations
            people = [name for name in people if attention.reaches(step, destinations[name])]
            held_until = attention.held_until(step)
        if self._people_know_it_is_overdue:
            people = []
        if people:
            # After an outage, "12 h left" would mislead a person. A webhook can read timestamps.
            reason = "a later reminder took its place"
            self._outbox.cancel(self._row.subject, self._reminder_types, reason, people)
        alert = self._alert(step.occasion, step.tier, webhooks + people)
        held = dict.fromkeys(people, held_until) if held_until else {}
        self._outbox.add(replace(alert, step=self.step_key(step), held_until=held))

    def _attention(self) -> Attention | None:
        verdict = self._verdict
        if not verdict.running or verdict.due_at is None:
            return None
        return Attention(
            settings=self._settings,
            due_at=verdict.due_at,
            may_be_ours=self.may_be_ours,
            is_acknowledged=self.state["acknowledgement"] is not None,
            unacknowledged_since=self.state["unacknowledged_since"],
            is_probably_spam=self._is_probably_spam(),
            reminded_up_to=self.state["escalated_to"],
            tier=self.state["tier"],
        )

    def _is_probably_spam(self) -> bool:
        """Mail with no sign of being a notice, to whose case nobody has added a fact."""
        mail = self._row.mail
        if not mail or mail["looks_like_notice"] or not isinstance(self._verdict, CaseVerdict):
            return False
        case = self._verdict
        return not (case.interferer.station or case.victim.station or case.level_dbm is not None)

    def _split(self, names: list[str]) -> tuple[list[str], list[str]]:
        """Into webhooks and people."""
        destinations = [self._settings.destinations[name] for name in names]
        people = [person.name for person in routing.people_among(destinations)]
        return [name for name in names if name not in people], people

    def _alert(
        self,
        occasion: str,
        tier: int,
        to: list[str],
        previous: Verdict | None = None,
        causes: list[Cause] | None = None,
    ) -> Alert:
        verdict = self._verdict
        acknowledgement = self.state["acknowledgement"]
        payload = ClockPayload(
            verdict=verdict,
            acknowledgement=acknowledgement and Acknowledgement(**acknowledgement),
            url=self._settings.base_url + page_path(self._row.subject),
            previous=previous,
            causes=causes,
            owner=self._row.owner,
            mail=self._row.mail and CaseMail(**self._row.mail),
        )
        worded = verdict
        if self.may_be_ours and not verdict.may_be_ours:
            # No licensee is marked as ours yet, so "not ours" could be false comfort.
            worded = verdict.model_copy(update={"ours": None})
        return Alert(
            type=f"{verdict.kind}.{occasion}",
            headline=headline(occasion, worded, previous, self._now, self._settings.zone),
            payload=payload,
            tier=tier,
            to=to,
            subject=self._row.subject,
            due_at=verdict.due_at if verdict.running else None,
        )


def _countdown(verdict: Verdict) -> tuple[object, ...]:
    """When this changes, the reminders so far are about something that no longer holds."""
    return verdict.running, verdict.due_at, verdict.status == "no_duty"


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
        verdict.may_be_ours,
        {flag.code for flag in verdict.flags},
        {(doubt.code, doubt.event) for doubt in verdict.doubts},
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
