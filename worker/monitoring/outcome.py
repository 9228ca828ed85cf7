"""The check of the outcome: for each running clock, was the step that is due sent to somebody?

It works the step out from the deadline, the ladder and the time, and looks for it among the
deliveries. It does not trust the step times that escalation stores, since those can be wrong.
"""

from __future__ import annotations

from collections.abc import Collection
from datetime import datetime, timedelta

import sqlalchemy as sa

from models import clocks, licensees, state, subjects
from models.database import Row
from models.settings.schema import Ladder, Settings
from models.tables import alerts, deliveries, destinations
from models.tables import clocks as table
from rules.wording import count, listing
from worker.alerts import ladder, routing
from worker.alerts.attention import Attention
from worker.alerts.escalation import Escalation
from worker.alerts.ladder import Step
from worker.alerts.outbox import SYSTEM, Alert, Outbox, Priority, alerting
from worker.alerts.payloads import DigestPayload, TextPayload, deserialize
from worker.runtime.process import Runtime

EVERY = timedelta(minutes=1)
# Its value is the subjects of the clocks that nobody has been told of, and that stay so.
RESULT = "outcome"

# Escalation gets this long to raise a step before the step counts as missed.
_GRACE = timedelta(seconds=20)
# The write lock is held for each, so a great many take several checks.
_MOST_REPAIRED = 500
_MOST_LISTED = 50


def check_outcome(runtime: Runtime) -> None:
    """Repair what has been missed, say so, and store what could not be repaired."""
    settings = runtime.settings
    suspects: list[str] = []
    if settings.contacts:
        with runtime.database.read() as connection:
            suspects = _find_suspects(connection, settings, runtime.now() - _GRACE)
    with alerting(runtime) as outbox:
        repair = _Repair(outbox)
        repair.run(suspects[:_MOST_REPAIRED])
        state.put(outbox.transaction, RESULT, repair.untold)


def _find_suspects(connection: sa.Connection, settings: Settings, now: datetime) -> list[str]:
    """A quick pass over every running clock, which reads no verdict. Soonest deadline first."""
    last_told = sa.select(sa.func.max(alerts.c.raised_at)).where(
        alerts.c.subject == table.c.subject,
        alerts.c.due_at == table.c.due_at,
        sa.exists().where(deliveries.c.alert == alerts.c.seq, _reaches_somebody(settings)),
    )
    query = sa.select(
        table.c.subject,
        table.c.due_at,
        last_told.scalar_subquery(),
        licensees.may_be_ours(connection),
        table.c.acknowledgement.is_not(None),
    )
    running = query.where(table.c.running == sa.true()).order_by(table.c.due_at)
    digest_at, in_digest = _last_digests(connection, settings)

    upcoming: list[str] = []
    overdue: list[str] = []
    for subject, due_at, told_at, may_be_ours, is_acknowledged in connection.execute(running).all():
        if digest_at and (subject, due_at) in in_digest:
            told_at = max(told_at or digest_at, digest_at)
        owed_up_to = _owed_up_to(settings, due_at, may_be_ours, is_acknowledged, now)
        if told_at is None or _step_fell_between(settings.ladder, due_at, told_at, owed_up_to):
            group = overdue if due_at < now else upcoming
            group.append(subject)
    return upcoming + overdue[::-1]


def _owed_up_to(
    settings: Settings, due_at: datetime, may_be_ours: bool, is_acknowledged: bool, now: datetime
) -> datetime | None:
    """The time up to which a clock's steps must have been sent. People are spared some."""
    if now <= due_at and may_be_ours:
        return now
    if not routing.people_among(settings.destinations.values()):
        return now
    return Attention(settings, due_at, may_be_ours, is_acknowledged).last_step_that_must_reach(now)


def _step_fell_between(
    policy: Ladder, due_at: datetime, start: datetime, end: datetime | None
) -> bool:
    if end is None:
        return False
    if end > due_at:
        return _step_due(policy, due_at, timedelta.max, end, sent_up_to=start) is not None
    # The same test for the usual case, without building the steps.
    least_left = due_at - end
    most_left = due_at - start
    return any(least_left <= step.left < most_left for step in policy.steps)


def _step_due(
    policy: Ladder, due_at: datetime, window: timedelta, now: datetime, sent_up_to: datetime | None
) -> Step | None:
    steps = ladder.countdown_steps(policy, due_at, window, now)
    return ladder.step_to_send(steps, sent_up_to, now)


def _reaches_somebody(settings: Settings) -> sa.ColumnElement[bool]:
    """A delivery counts once it is accepted, or while it is on its way to somewhere that works.

    One that stays on its way for long is another trouble, which `health` reports.
    """
    failing = sa.select(destinations.c.name).where(destinations.c.failing_since.is_not(None))
    on_its_way = (deliveries.c.status == "pending") & deliveries.c.destination.not_in(failing)
    reaches = (deliveries.c.status == "accepted") | on_its_way
    if routing.people_among(settings.destinations.values()):
        reaches &= ~deliveries.c.destination.endswith(" (webhook)")
    return reaches


def _last_digests(
    connection: sa.Connection, settings: Settings
) -> tuple[datetime | None, set[tuple[str, datetime | None]]]:
    """When the last digests went out, and each clock and deadline that one of them listed."""
    sent = sa.exists().where(deliveries.c.alert == alerts.c.seq, _reaches_somebody(settings))
    which = (alerts.c.subject.is_(None), alerts.c.type == "digest.daily", sent)
    raised_at = connection.execute(
        sa.select(sa.func.max(alerts.c.raised_at)).where(*which)
    ).scalar()
    if raised_at is None:
        return None, set()
    bodies = sa.select(alerts.c.body).where(*which, alerts.c.raised_at == raised_at)
    listed: set[tuple[str, datetime | None]] = set()
    for body in connection.execute(bodies).scalars():
        digest = deserialize(body)
        if isinstance(digest, DigestPayload):
            listed.update((subjects.key(d.kind, d.name), d.due_at) for d in digest.deadlines)
    return raised_at, listed


class _Repair:
    """Looks at each suspect again, under the write lock and with its verdict."""

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._connection = outbox.transaction.connection
        self._now = outbox.transaction.now
        self._lines: list[str] = []
        self.untold: list[str] = []

    def run(self, suspects: Collection[str]) -> None:
        transaction = self._outbox.transaction
        for row in transaction.select_in(table.select(), table.c.subject, suspects):
            # What is only waiting its turn is not missed. `health` reports a long wait.
            about_to_fire = row.next_step_at and row.next_step_at <= self._now
            if row.running and not about_to_fire:
                self._check(row)
        if self._lines:
            headline = f"Sending again what had reached nobody: {count(len(self._lines), 'clock')}"
            payload = TextPayload(lines=self._lines[:_MOST_LISTED])
            self._outbox.add(Alert("service.repaired", headline, payload, Priority.UPDATE))

    def _check(self, row: Row) -> None:
        verdict = clocks.parse_verdict(row.kind, row.verdict)
        window = timedelta(hours=verdict.window_hours or 0)
        settings = self._outbox.settings
        escalation = Escalation.of_stored(self._outbox, row)
        is_acknowledged = row.acknowledgement is not None
        owed_up_to = _owed_up_to(
            settings, row.due_at, escalation.may_be_ours, is_acknowledged, self._now
        )
        step = None
        if owed_up_to:
            step = _step_due(settings.ladder, row.due_at, window, owed_up_to, sent_up_to=None)
        since_step = [alerts.c.subject == row.subject, alerts.c.due_at == row.due_at]
        if step:
            since_step.append(alerts.c.raised_at >= step.at)
        told = sa.select(deliveries.c.id).join(alerts, alerts.c.seq == deliveries.c.alert)
        told = told.where(*since_step, _reaches_somebody(settings))
        if self._connection.execute(told.limit(1)).first():
            return

        recipients = escalation.recipients(step.tier if step else 1)
        # "Unacknowledged" is not worth sending late: somebody may have acknowledged since.
        worth_sending = alerts.c.type != f"{row.kind}.unacknowledged"
        latest = sa.select(sa.func.max(alerts.c.seq)).where(*since_step, worth_sending)
        if alert_seq := self._connection.execute(latest).scalar():
            recipients = self._send_again(alert_seq, recipients)
        else:
            self._raise_missed(row, escalation, step)

        if not recipients:
            self.untold.append(row.subject)
            return
        entry = {"to": listing(recipients), "step": step and step.occasion}
        self._outbox.transaction.audit.append("alert.repaired", SYSTEM, row.subject, entry)
        self._lines.append(f"{verdict.title}, to {listing(recipients)}.")

    def _raise_missed(self, row: Row, escalation: Escalation, step: Step | None) -> None:
        """Escalation never raised it, so its stored times are wrong. Start its countdown over."""
        if step:
            # An alert may hold the step's key without counting as that step.
            holder = alerts.update().where(alerts.c.step == escalation.step_key(step))
            self._connection.execute(holder.values(step=None))
        else:
            escalation.announce_again()
        # As if it had stopped short of the deadline, so that "overdue" counts as not yet told.
        escalation.state["escalated_to"] = step and min(step.at - ladder.INSTANT, row.due_at)
        escalation.remind()
        self._outbox.transaction.update(table.c.subject, {row.subject: escalation.state})

    def _send_again(self, alert_seq: int, recipients: list[str]) -> list[str]:
        """To those that work and have not got it. One that was tried before keeps its id."""
        transaction = self._outbox.transaction
        its_own = deliveries.select().where(deliveries.c.alert == alert_seq)
        existing = {row.destination: row for row in self._connection.execute(its_own)}
        queued = []
        for name in recipients:
            if name in self._outbox.failing:
                continue
            if name not in existing:
                self._outbox.add_delivery(alert_seq, name, Priority.DEADLINE)
            elif existing[name].status in ("failed", "cancelled"):
                again = {"status": "pending", "queued_at": self._now, "next_attempt_at": self._now}
                transaction.update(deliveries.c.id, {existing[name].id: again})
                self._outbox.waiting.add(name)
            else:
                continue
            queued.append(name)
        return queued
