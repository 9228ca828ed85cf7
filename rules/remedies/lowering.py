"""The remedy of lowering the antenna to its benchmark, § 27.1221(d)."""

from __future__ import annotations

from dataclasses import replace

from rules.network.stations import Sector, Station
from rules.remedies.goal import Goal
from rules.remedies.offers import Offer, UnavailableError, name_sectors, sentence, with_sectors
from rules.wording import floor_to


def lower(goal: Goal) -> Offer:
    if goal.max_height_m is None:
        raise UnavailableError(
            "How high the antenna may be cannot be told while a fact is missing or in doubt."
        )
    height_m = floor_to(goal.max_height_m, 1)
    if height_m <= 0:
        raise UnavailableError(
            "Lowering cannot work: even at ground level the antenna would exceed its benchmark."
        )
    station = goal.station
    too_high: dict[float, list[Sector]] = {}
    for sector in station.sectors_on(goal.victim_spectrum):
        present_m = _height_m(sector, station)
        if present_m > goal.max_height_m:
            too_high.setdefault(present_m, []).append(sector)
    if not too_high:
        # With no sector known on the shared channels, the station's own height is tested.
        clause = f"lower the antenna {_from_to(station.height_m or 0, height_m)}"
        return Offer("lower", sentence([clause]), replace(station, height_m=height_m))

    clauses = []
    moved = []
    for present_m, sectors in too_high.items():
        clauses.append(f"lower {name_sectors(sectors)} {_from_to(present_m, height_m)}")
        moved += sectors
    return Offer("lower", sentence(clauses), _lowered(station, moved, height_m))


def _lowered(station: Station, moved: list[Sector], height_m: float) -> Station:
    """The station's own height changes only if every sector that goes by it is moved."""
    sharing = [sector for sector in station.sectors or () if sector.height_m is None]
    if sharing and all(sector in moved for sector in sharing):
        station = replace(station, height_m=height_m)
        moved = [sector for sector in moved if sector not in sharing]
    return with_sectors(station, [replace(sector, height_m=height_m) for sector in moved])


def _height_m(sector: Sector, station: Station) -> float:
    # A height is known for each, or there would be no `max_height_m`.
    if sector.height_m is None:
        return station.height_m or 0
    return sector.height_m


def _from_to(present_m: float, height_m: float) -> str:
    return f"from {present_m:g} m to {height_m:g} m above ground"
