"""Everything that the rules are told. Times are in UTC; lists are in the order they apply."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any, TypeVar

from rules.network.antennas import Pattern
from rules.network.spectrum import Spectrum
from rules.network.stations import Station
from rules.network.timeline import Timeline

if TYPE_CHECKING:
    from rules.network.geometry import Boundary


@dataclass(frozen=True, slots=True)
class Licensee:
    """`name` is what events call it, and `ours` is whether we answer for it."""

    name: str
    ours: bool
    full_name: str | None = None
    frn: str | None = None
    email: str | None = None
    phone: str | None = None
    address: str | None = None


@dataclass(frozen=True, slots=True)
class Area:
    """A license's service area. `licensee` holds the license, and need not operate in it."""

    name: str
    licensee: str
    boundary: Boundary
    authorized: Spectrum | None = None
    estimated: bool = False
    call_sign: str | None = None


@dataclass(frozen=True, slots=True)
class Agreement:
    """Terms that two licensees put in place of § 27.1221(c)'s. None leaves a term as it was."""

    at: datetime
    licensees: frozenset[str]
    stations: frozenset[str] | None = None
    excuses: str | None = None
    until: datetime | None = None
    waives: bool | None = None
    limit_dbm: float | None = None
    window_hours: float | None = None
    event: str = ""
    # In place of § 27.55(a)(4)'s 47 dBµV/m. It has no bearing on a case.
    boundary_dbuv_m: float | None = None


@dataclass(frozen=True, slots=True)
class ClockFact:
    """Something that happened to the clock called `name`. Each kind defines its own subclasses."""

    name: str
    at: datetime
    # The id of the event that gave it, for a fact that can be doubted.
    event: str = field(default="", kw_only=True)


@dataclass(frozen=True, slots=True)
class DoubtfulFact:
    """Something in an event that is probably a slip. `code` is one of `codes.DOUBTS`."""

    code: str
    event: str
    text: str = field(compare=False)
    # For a doubtful `supersedes`, the event that it would cancel.
    superseded: str | None = None


Fact = TypeVar("Fact", bound=ClockFact)


@dataclass(slots=True)
class Facts:
    """The network, and what has happened to each clock."""

    licensees: dict[str, Licensee] = field(default_factory=dict)
    areas: dict[str, Timeline[Area | None]] = field(default_factory=dict)
    patterns: dict[str, Pattern] = field(default_factory=dict)
    stations: dict[str, Timeline[Station]] = field(default_factory=dict)
    agreements: dict[frozenset[str], list[Agreement]] = field(default_factory=dict)
    clock_facts: dict[tuple[type, str], list[Any]] = field(default_factory=dict)

    # The ids of the events that a person has confirmed.
    confirmed: set[str] = field(default_factory=set)
    # The code and event of each doubt that this reading of the facts sets aside.
    set_aside: frozenset[tuple[str, str]] = frozenset()
    # In one clock's facts: each doubtful `supersedes`, with the time of the event that it cancels.
    # Only whoever holds the events can undo one, so it leaves a function here that does.
    doubtful_corrections: dict[DoubtfulFact, datetime] = field(default_factory=dict)
    undo_corrections: Callable[[Collection[DoubtfulFact]], Facts] | None = None

    def history(self, station: str | None) -> Timeline[Station]:
        """A station over time. One that is not on file is one of which nothing is known."""
        return self.stations.get(station or "") or Timeline([Station(station, registered=False)])

    def area(self, name: str | None, moment: datetime) -> Area | None:
        timeline = self.areas.get(name or "")
        return timeline.at(moment) if timeline else None

    def is_ours(self, licensee: str | None) -> bool | None:
        """None for a licensee that nobody has defined."""
        defined = self.licensees.get(licensee or "")
        return defined.ours if defined else None

    def setting_aside(self, doubts: Collection[DoubtfulFact]) -> Facts:
        """Another reading of these facts, in which these doubtful ones are not believed."""
        if not doubts:
            return self
        facts = self
        corrections = [doubt for doubt in doubts if doubt in self.doubtful_corrections]
        if corrections and self.undo_corrections:
            facts = self.undo_corrections(corrections)
        return replace(facts, set_aside=frozenset((doubt.code, doubt.event) for doubt in doubts))

    def is_set_aside(self, code: str, event: str) -> bool:
        return (code, event) in self.set_aside

    def add(self, fact: ClockFact) -> None:
        self.clock_facts.setdefault((type(fact), fact.name), []).append(fact)

    def every(self, of_type: type[Fact], name: str) -> list[Fact]:
        """The facts of one type about one clock, oldest first."""
        return self.clock_facts.get((of_type, name), [])

    def first(self, of_type: type[Fact], name: str) -> Fact | None:
        found = self.every(of_type, name)
        return found[0] if found else None

    def latest(self, of_type: type[Fact], name: str) -> Fact | None:
        found = self.every(of_type, name)
        return found[-1] if found else None
