"""The height benchmark, § 27.1221(b): each of two stations is tested against the other."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from rules.facts import Area, Facts
from rules.network.stations import Station
from rules.terrain.radials import Radial, RadialSource

if TYPE_CHECKING:
    from rules.network.geometry import Floats

BENCHMARK_DIVISOR = 17  # § 27.1221(b)

_NO_RADIAL = Radial(None, None, frozenset())

Number = TypeVar("Number", float, "Floats")


def height_benchmark_m(distance_km: Number) -> Number:
    return distance_km * distance_km / BENCHMARK_DIVISOR


@dataclass(frozen=True, slots=True)
class BenchmarkResult:
    """One station's antenna against its benchmark. None is unknown."""

    station: Station
    other_area: Area | None
    distance_km: float | None
    height_m: float | None
    radial: Radial

    @property
    def inside_other_area(self) -> bool:
        return bool(self.other_area and self.station.position and self.distance_km is None)

    @property
    def benchmark_m(self) -> float | None:
        if self.distance_km is None:
            return None
        return height_benchmark_m(self.distance_km)

    @property
    def ground_m(self) -> float | None:
        # A survey is preferred, since a terrain grid reads low on a summit.
        if self.station.ground_m is not None:
            return self.station.ground_m
        return self.radial.ground_m

    @property
    def above_sea_m(self) -> float | None:
        ground_m = self.ground_m
        if ground_m is None or self.height_m is None:
            return None
        return ground_m + self.height_m

    @property
    def haae_m(self) -> float | None:
        """The antenna's height above the average elevation toward the other station."""
        return _difference(self.above_sea_m, self.radial.average_m)

    @property
    def margin_m(self) -> float | None:
        """How far the antenna stands above its benchmark."""
        return _difference(self.haae_m, self.benchmark_m)

    @property
    def exceeds(self) -> bool | None:
        margin_m = self.margin_m
        return None if margin_m is None else margin_m > 0


class Pair(NamedTuple):
    """The two stations of a case, each tested against the other."""

    interferer: BenchmarkResult
    victim: BenchmarkResult


def assess_pair(
    interferer: Station, victim: Station, facts: Facts, terrain: RadialSource, moment: datetime
) -> Pair:
    """Test both stations, against the boundaries that held at this moment."""

    def assess(station: Station, other: Station, height_m: float | None) -> BenchmarkResult:
        site = station.position
        other_area = facts.area(other.area, moment)
        if site is None:
            return BenchmarkResult(station, other_area, None, height_m, _NO_RADIAL)
        distance_km = other_area.boundary.distance_km(site) if other_area else None
        radial = terrain.radial(site, other.position)
        return BenchmarkResult(station, other_area, distance_km, height_m, radial)

    return Pair(
        assess(interferer, victim, interferer.transmit_height_m(victim.protected_spectrum)),
        assess(victim, interferer, victim.receive_height_m(interferer.protected_spectrum)),
    )


def _difference(one: float | None, other: float | None) -> float | None:
    if one is None or other is None:
        return None
    return one - other
