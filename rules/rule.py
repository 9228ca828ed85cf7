"""What the module of each kind of clock provides, under the name `RULE`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Generic, TypeVar

from rules.facts import ClockFact, DoubtfulFact, Facts
from rules.terrain.radials import RadialSource
from rules.verdicts import Verdict

Start = TypeVar("Start", bound=ClockFact)


@dataclass(frozen=True)
class Rule(Generic[Start]):
    """The fact that starts a clock, the function that decides it, and the class of its verdict."""

    start: type[Start]
    decide: Callable[[Start, Facts, RadialSource, datetime, tzinfo], Verdict]
    verdict: type[Verdict]
    # Finds the facts that look like slips. `decide` must then honor `Facts.is_set_aside`.
    find_doubts: Callable[[Start, Facts, datetime, tzinfo], Iterable[DoubtfulFact]] | None = None

    def decide_as_given(
        self, name: str, facts: Facts, terrain: RadialSource, now: datetime, zone: tzinfo
    ) -> Verdict | None:
        """Decide with these facts taken as true. Returns None if they do not start the clock."""
        start = facts.latest(self.start, name)
        if start is None:
            return None
        return self.decide(start, facts, terrain, now, zone).aged(now)

    def doubts_in(self, name: str, facts: Facts, now: datetime, zone: tzinfo) -> list[DoubtfulFact]:
        """The clock's doubtful facts, less those that a person has confirmed."""
        start = facts.latest(self.start, name)
        if start is None or self.find_doubts is None:
            return []
        doubts = self.find_doubts(start, facts, now, zone)
        return [doubt for doubt in doubts if doubt.event not in facts.confirmed]
