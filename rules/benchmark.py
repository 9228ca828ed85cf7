"""The height benchmark, § 27.1221(b): each of two stations is tested against the other."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, TypeVar

from rules.facts import Area, Facts
from rules.geometry import Floats
from rules.stations import Station
from rules.terrain import Radial, Terrain

BENCHMARK_DIVISOR = 17  # § 27.1221(b)

Number = TypeVar("Number", float, Floats)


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
        return None if self.distance_km is None else height_benchmark_m(self.distance_km)

    @property
    def ground_m(self) -> float | None:
        """A survey is preferred, since a terrain grid reads low on a summit."""
        surveyed = self.station.ground_m
        return self.radial.ground_m if surveyed is None else surveyed

    @property
    def above_sea_m(self) -> float | None:
        ground = self.ground_m
        return None if ground is None or self.height_m is None else ground + self.height_m

    @property
    def haae_m(self) -> float | None:
        antenna, average = self.above_sea_m, self.radial.average_m
        return None if antenna is None or average is None else antenna - average

    @property
    def margin_m(self) -> float | None:
        """How far the antenna stands above its benchmark."""
        haae, benchmark = self.haae_m, self.benchmark_m
        return None if haae is None or benchmark is None else haae - benchmark

    @property
    def exceeds(self) -> bool | None:
        margin = self.margin_m
        return None if margin is None else margin > 0


class Pair(NamedTuple):
    interferer: BenchmarkResult
    victim: BenchmarkResult


def assess_pair(
    interferer: Station, victim: Station, facts: Facts, terrain: Terrain, moment: datetime
) -> Pair:
    def standing(station: Station, other: Station, height_m: float | None) -> BenchmarkResult:
        site, area = station.position, facts.area(other.area, moment)
        distance = area.boundary.distance_km(site) if area and site else None
        radial = terrain.radial(site, other.position) if site else Radial(None, None, frozenset())
        return BenchmarkResult(station, area, distance, height_m, radial)

    return Pair(
        standing(interferer, victim, interferer.transmit_height_m(victim.protected_spectrum)),
        standing(victim, interferer, victim.receive_height_m(interferer.protected_spectrum)),
    )
