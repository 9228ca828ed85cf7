"""The notices of a period, each with how it stands now."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

import sqlalchemy as sa
from pydantic import BaseModel

from models import licensees, subjects
from models.database import Row
from models.tables import Utc, audit, clocks
from remedyclock.reporting.periods import Period
from worker.runtime.process import Runtime

Direction = Literal["received", "sent"]

OUTCOMES = {
    "fixed_in_time": "Fixed in time",
    "fixed_late": "Fixed late",
    "overdue": "Overdue",
    "open": "Open, with time left",
    "no_duty": "No duty",
    "waived": "Waived",
    "withdrawn": "Withdrawn",
    "undecided": "Not decided yet",
}

_BATCH = 1_000

# A clock keeps only its current acknowledgement, and loses that when its deadline moves up.
_FIRST_ACKNOWLEDGED = (
    sa.select(audit.c.at)
    .where(audit.c.subject == clocks.c.subject, audit.c.kind == "clock.acknowledged")
    .order_by(audit.c.seq)
    .limit(1)
    .scalar_subquery()
)
_CASES = (
    sa.select(
        clocks.c.subject,
        clocks.c.received_at,
        clocks.c.due_at,
        clocks.c.status,
        clocks.c.may_be_ours,
        clocks.c.provisional,
        clocks.c.owner,
        clocks.c.verdict,
        clocks.c.mail.is_not(None).label("from_mail"),
        _FIRST_ACKNOWLEDGED.label("acknowledged_at"),
    )
    .where(clocks.c.kind == "case")
    .order_by(clocks.c.received_at, clocks.c.subject)
)


class _Side(BaseModel):
    station: str | None = None
    licensee: str | None = None
    holder: str | None = None


class _Flag(BaseModel):
    code: str


class _Verdict(BaseModel):
    """The little that a report needs of a verdict, which is much quicker to read than the whole."""

    owed_by: str | None = None
    window: str | None = None
    closed_at: datetime | None = None
    remedied_by: str | None = None
    late: bool = False
    interferer: _Side = _Side()
    victim: _Side = _Side()
    flags: tuple[_Flag, ...] = ()


class Notice(NamedTuple):
    """One line of the report. `direction` is None for a notice that is left out of the totals."""

    notice: str
    direction: Direction | None
    outcome: str
    provisional: bool
    owed_by: str | None
    interferer: str | None
    victim: str | None
    victim_licensee: str | None
    window: str | None
    received_at: datetime
    due_at: datetime | None
    acknowledged_at: datetime | None
    closed_at: datetime | None
    remedied_by: str | None
    owner: str | None

    @property
    def hours_to_acknowledge(self) -> float | None:
        return self._hours_until(self.acknowledged_at)

    @property
    def hours_to_fix(self) -> float | None:
        return self._hours_until(self.closed_at) if self.remedied_by else None

    def _hours_until(self, moment: datetime | None) -> float | None:
        if moment is None:
            return None
        # A receipt may be dated a few minutes ahead, or be corrected to a later time.
        return max(0.0, (moment - self.received_at) / timedelta(hours=1))


def each_notice(runtime: Runtime, period: Period) -> Iterator[Notice]:
    """Those that were received in the period, oldest first."""
    now = runtime.now()
    with runtime.database.read() as connection:
        is_ours = {each.licensee: each.ours for each in licensees.defined(connection)}
    any_is_ours = any(is_ours.values())
    for row in _rows(runtime, period):
        verdict = _Verdict.model_validate_json(row.verdict or "{}")
        direction: Direction | None = "sent"
        if _was_no_notice(row, verdict):
            direction = None
        elif row.may_be_ours or not any_is_ours:
            direction = "received"
        elif _is_a_third_party(verdict.victim, is_ours):
            direction = None
        yield Notice(
            notice=subjects.split(row.subject)[1],
            direction=direction,
            outcome=_outcome(row, verdict, now),
            provisional=row.provisional,
            owed_by=verdict.owed_by,
            interferer=verdict.interferer.station,
            victim=verdict.victim.station,
            victim_licensee=verdict.victim.licensee,
            window=verdict.window,
            received_at=row.received_at,
            due_at=row.due_at,
            acknowledged_at=row.acknowledged_at,
            closed_at=verdict.closed_at,
            remedied_by=verdict.remedied_by,
            owner=row.owner,
        )


def _rows(runtime: Runtime, period: Period) -> Iterator[Row]:
    before_the_end = _CASES.where(clocks.c.received_at < period.end(runtime.zone))
    query = before_the_end.where(clocks.c.received_at >= period.start(runtime.zone))
    while True:
        # A connection for each batch, so that a slow download holds none open.
        with runtime.database.read() as connection:
            rows = connection.execute(query.limit(_BATCH)).all()
        yield from rows
        if len(rows) < _BATCH:
            return
        last = sa.tuple_(sa.literal(rows[-1].received_at, Utc), sa.literal(rows[-1].subject))
        query = before_the_end.where(sa.tuple_(clocks.c.received_at, clocks.c.subject) > last)


def _was_no_notice(row: Row, verdict: _Verdict) -> bool:
    """Whether it was voided as entered in error, or was mail that somebody dismissed."""
    if row.status != "withdrawn":
        return False
    if row.from_mail and verdict.closed_at == row.received_at:
        return True
    return any(flag.code == "voided" for flag in verdict.flags)


def _is_a_third_party(victim: _Side, is_ours: dict[str, bool]) -> bool:
    if victim.licensee is None:
        return False
    return not is_ours.get(victim.licensee) and not is_ours.get(victim.holder or "")


def _outcome(row: Row, verdict: _Verdict, now: datetime) -> str:
    if row.status == "remedied":
        return "fixed_late" if verdict.late else "fixed_in_time"
    # The stored status lags until a worker has seen the deadline pass.
    if row.status == "open" and row.due_at < now:
        return "overdue"
    return str(row.status or "undecided")
