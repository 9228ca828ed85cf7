"""Everything that the rules are told. Times are in UTC; lists are in the order they apply."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime

from rules.antennas import Pattern
from rules.geometry import Boundary
from rules.spectrum import Spectrum
from rules.stations import Station
from rules.timeline import Timeline


@dataclass(frozen=True, slots=True)
class Area:
    name: str
    licensee: str
    boundary: Boundary
    authorized: Spectrum | None = None
    estimated: bool = False


@dataclass(frozen=True, slots=True)
class Notice:
    name: str
    at: datetime
    time_assumed: bool = False
    interferer: str | None = None
    victim: str | None = None
    level_dbm: float | None = None
    bandwidth_mhz: float | None = None
    sender: str | None = None
    recipient: str | None = None


@dataclass(frozen=True, slots=True)
class Measurement:
    at: datetime
    level_dbm: float
    bandwidth_mhz: float | None = None


@dataclass(frozen=True, slots=True)
class Agreement:
    at: datetime
    licensees: frozenset[str]
    stations: frozenset[str] | None = None
    excuses: str | None = None
    until: datetime | None = None
    waives: bool | None = None
    limit_dbm: float | None = None
    window_hours: float | None = None


@dataclass(frozen=True, slots=True)
class Request:
    name: str
    at: datetime
    sender: str
    recipient: str
    area: str


@dataclass(frozen=True, slots=True)
class Complaint:
    name: str
    at: datetime
    interferer: str
    victim: str
    victim_is_new: bool


@dataclass(slots=True)
class Facts:
    """`ours` says of each defined licensee whether we answer for it."""

    ours: dict[str, bool] = field(default_factory=dict)
    areas: dict[str, Timeline[Area | None]] = field(default_factory=dict)
    patterns: dict[str, Pattern] = field(default_factory=dict)
    stations: dict[str, Timeline[Station]] = field(default_factory=dict)
    agreements: dict[frozenset[str], list[Agreement]] = field(default_factory=dict)
    notices: dict[str, Notice] = field(default_factory=dict)
    measurements: dict[str, list[Measurement]] = field(default_factory=dict)
    withdrawn: dict[str, datetime] = field(default_factory=dict)
    requests: dict[str, Request] = field(default_factory=dict)
    answered: dict[str, datetime] = field(default_factory=dict)
    complaints: dict[str, Complaint] = field(default_factory=dict)
    attenuated: dict[tuple[str, str], datetime] = field(default_factory=dict)
    resolved: dict[str, datetime] = field(default_factory=dict)

    def history(self, station: str | None) -> Timeline[Station]:
        """A station that is not on file is one of which nothing is known."""
        return self.stations.get(station or "") or Timeline([Station(station, registered=False)])

    def area(self, name: str | None, moment: datetime) -> Area | None:
        timeline = self.areas.get(name or "")
        return timeline.at(moment) if timeline else None

    def is_ours(self, licensee: str | None) -> bool | None:
        return self.ours.get(licensee or "")
