"""Toward whom a remedy would be an increase in EIRP, § 27.1221(c).

The same power in fewer channels is one. So is a tilt that brings the beam down onto a neighbor
below, or a side lobe onto one beyond.
"""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from pydantic import Field

from rules.eirp import Change, Path, direction_to
from rules.facts import Facts
from rules.network.positions import bearing_and_range
from rules.network.stations import Station
from rules.terrain.radials import RadialSource
from rules.verdicts import Result
from rules.wording import rounded


class Increase(Result):
    """A neighbor toward which a remedy would raise EIRP. Its notice would then allow 24 hours."""

    station: str = Field(description="The neighbor's station.")
    licensee: str | None = Field(description="The licensee that operates it.")
    gain_db: float | None = Field(
        description="The rise in the channel that gains most. Null if a missing fact hides it."
    )
    text: str = Field(description="The same, in words.")


class Neighbor(NamedTuple):
    station: Station
    path: Path


def find_neighbors(
    station: Station, facts: Facts, terrain: RadialSource, now: datetime, within_km: float
) -> list[Neighbor]:
    """The stations that could send this one a notice, each with the path to it."""
    site = station.position
    if site is None:
        return []
    neighbors = []
    for history in facts.stations.values():
        other = history.at(now)
        if other.position is None or not _could_give_notice(other, station):
            continue
        _, range_m = bearing_and_range(site, other.position)
        if range_m > within_km * 1000:
            continue
        spectrum = other.protected_spectrum
        start_m = _above_sea_m(station, station.transmit_height_m(spectrum), terrain)
        end_m = _above_sea_m(other, other.receive_height_m(station.protected_spectrum), terrain)
        direction = direction_to(site, other.position, start_m, end_m)
        neighbors.append(Neighbor(other, Path(direction, spectrum, facts.patterns)))
    return neighbors


def find_increases(
    before: Station, after: Station, neighbors: Iterable[Neighbor], now: datetime
) -> list[Increase]:
    """The greatest first, and last those that cannot be measured."""
    increases = []
    for other, path in neighbors:
        change = path.change(now, before, after)
        if change.increase:
            increases.append(_describe(other, change))
    return sorted(increases, key=lambda each: (-(each.gain_db or 0), each.station))


def _could_give_notice(other: Station, station: Station) -> bool:
    if other.retired or other.licensee == station.licensee:
        return False
    # With several areas each, two stations may differ on some channel whatever their lists say.
    if len(other.all_areas) == 1 and other.all_areas == station.all_areas:
        return False
    return bool(other.protected_spectrum & station.protected_spectrum)


def _above_sea_m(station: Station, height_m: float | None, terrain: RadialSource) -> float | None:
    ground_m = station.ground_m
    if ground_m is None and station.position:
        ground_m = terrain.radial(station.position, None).ground_m
    if ground_m is None or height_m is None:
        return None
    return ground_m + height_m


def _describe(other: Station, change: Change) -> Increase:
    name = other.name or ""
    who = f"{name} ({other.licensee})" if other.licensee else name
    if change.assumed:
        gain_db = None
        text = f"{who}: counts as an increase, since an EIRP or a direction is unknown."
    else:
        gain_db = rounded(change.gain_db)
        text = f"{who}: up {change.gain_db:.2f} dB."
    return Increase(station=name, licensee=other.licensee, gain_db=gain_db, text=text)
