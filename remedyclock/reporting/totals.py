"""Adding up a period's notices."""

from __future__ import annotations

from collections import Counter, defaultdict
from datetime import date, datetime
from itertools import chain
from statistics import median

from pydantic import Field

from remedyclock.reporting.notices import OUTCOMES, Notice, each_notice
from remedyclock.reporting.periods import Period
from rules.verdicts import Result
from worker.runtime.process import Runtime

MOST_MISSED = 50

_WINDOWS = ("24h", "90d", "agreed")


class Times(Result):
    """How long something took, counted from the notice's receipt."""

    count: int = Field(description="For how many notices it has happened.")
    median_hours: float | None = Field(description="Null if for none.")
    longest_hours: float | None = Field(description="Null if for none.")

    @classmethod
    def of(cls, hours: list[float]) -> Times:
        if not hours:
            return cls(count=0, median_hours=None, longest_hours=None)
        return cls(
            count=len(hours),
            median_hours=round(median(hours), 3),
            longest_hours=round(max(hours), 3),
        )


class Totals(Result):
    """The notices that went one way. Each is counted under one outcome."""

    notices: int = Field(description="How many in all.")
    fixed_in_time: int = Field(description="Remedied by the deadline.")
    fixed_late: int = Field(description="Remedied after it.")
    overdue: int = Field(description="Still running, past the deadline.")
    open: int = Field(description="Still running, with time left.")
    no_duty: int = Field(description="Those that carried no duty.")
    waived: int = Field(description="Ended by an agreement.")
    withdrawn: int = Field(description="Taken back by the sender.")
    undecided: int = Field(description="Stored, but not yet decided by a worker.")
    share_in_time: float | None = Field(
        description="`fixed_in_time` over all that are fixed or overdue. Null if there are none."
    )
    to_acknowledge: Times = Field(description="To the first acknowledgement.")
    to_fix: Times = Field(description="To the remedy.")
    to_fix_by_window: dict[str, Times] = Field(
        description="The same for each window that has a fix: `24h`, `90d` or `agreed`."
    )


class MissedDeadline(Result):
    """A notice that was fixed late, or is overdue."""

    notice: str = Field(description="Its name.")
    due_at: datetime | None = Field(description="The deadline.")
    closed_at: datetime | None = Field(description="When it was fixed. Null while it is overdue.")


class Report(Result):
    """The notices whose receipt fell in a period, as they stand now."""

    since: date = Field(description="The first day.")
    until: date = Field(description="The last day.")
    timezone: str = Field(description="The zone in which those days begin and end.")
    as_of: datetime = Field(description="When the report was made.")
    received: Totals = Field(description="The notices that are ours to fix, or may be.")
    sent: Totals = Field(description="The notices that are a neighbor's to fix.")
    left_out: int = Field(
        description="Voided notices, dismissed mail, and notices between two other licensees."
    )
    missed: list[MissedDeadline] = Field(
        description=f"The first {MOST_MISSED} received notices whose deadline was missed."
    )


class _Tally:
    def __init__(self) -> None:
        self._outcomes: Counter[str] = Counter()
        self._to_acknowledge: list[float] = []
        self._to_fix: dict[str | None, list[float]] = defaultdict(list)

    def add(self, notice: Notice) -> None:
        self._outcomes[notice.outcome] += 1
        if (hours := notice.hours_to_acknowledge) is not None:
            self._to_acknowledge.append(hours)
        if (hours := notice.hours_to_fix) is not None:
            self._to_fix[notice.window].append(hours)

    def totals(self) -> Totals:
        outcomes = self._outcomes
        settled = outcomes["fixed_in_time"] + outcomes["fixed_late"] + outcomes["overdue"]
        windows = [window for window in _WINDOWS if window in self._to_fix]
        return Totals(
            notices=outcomes.total(),
            **{outcome: outcomes[outcome] for outcome in OUTCOMES},
            share_in_time=outcomes["fixed_in_time"] / settled if settled else None,
            to_acknowledge=Times.of(self._to_acknowledge),
            to_fix=Times.of(list(chain.from_iterable(self._to_fix.values()))),
            to_fix_by_window={window: Times.of(self._to_fix[window]) for window in windows},
        )


def make_report(runtime: Runtime, period: Period) -> Report:
    as_of = runtime.now()
    tallies = {"received": _Tally(), "sent": _Tally()}
    left_out = 0
    missed: list[MissedDeadline] = []
    for notice in each_notice(runtime, period):
        if notice.direction is None:
            left_out += 1
            continue
        tallies[notice.direction].add(notice)
        we_missed = notice.direction == "received" and notice.outcome in ("fixed_late", "overdue")
        if we_missed and len(missed) < MOST_MISSED:
            missed.append(
                MissedDeadline(
                    notice=notice.notice, due_at=notice.due_at, closed_at=notice.closed_at
                )
            )
    return Report(
        since=period.since,
        until=period.until,
        timezone=runtime.settings.timezone,
        as_of=as_of,
        received=tallies["received"].totals(),
        sent=tallies["sent"].totals(),
        left_out=left_out,
        missed=missed,
    )
