"""EIRP toward the victim, and which modifications increase it, § 27.1221(c)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from rules.antennas import Direction, Pattern, decibels, loss_db, milliwatts
from rules.benchmark import Pair
from rules.geometry import Position, bearing_and_range
from rules.spectrum import Spectrum, by_channel, share
from rules.stations import Sector, Station
from rules.timeline import Timeline

SMALLEST_INCREASE_DB = 0.01
_EFFECTIVE_EARTH_RADIUS_M = 4 / 3 * 6_371_000
# 60.01 less 60 is a hair over 0.01 in floating point, and is no increase.
_INCREASE_RATIO = milliwatts(SMALLEST_INCREASE_DB + 1e-9)


class Change(NamedTuple):
    """What one modification did to the EIRP toward the victim."""

    at: datetime
    gain_db: float  # In the channel that gained most; infinite in one that was silent.
    increase: bool
    assumed: bool  # It counts as an increase because the two states cannot be compared.
    aimed_without_pattern: bool


def direction_to(
    start: Position | None, end: Position | None, start_m: float | None, end_m: float | None
) -> Direction | None:
    """From one antenna to another over a 4/3 earth, given their heights above sea level."""
    if start is None or end is None or start == end:
        return None
    bearing, range_m = bearing_and_range(start, end)
    if start_m is None or end_m is None:
        return Direction(bearing, 0)
    bulge = range_m / (2 * _EFFECTIVE_EARTH_RADIUS_M)
    return Direction(bearing, math.degrees(math.atan2(end_m - start_m, range_m) - bulge))


@dataclass(frozen=True, slots=True)
class Path:
    """The victim's direction and spectrum, fixed as they stood at receipt."""

    direction: Direction | None
    spectrum: Spectrum
    patterns: Mapping[str, Pattern]

    @classmethod
    def between(cls, pair: Pair, patterns: Mapping[str, Pattern]) -> Path:
        start, end = pair
        direction = direction_to(
            start.station.position, end.station.position, start.above_sea_m, end.above_sea_m
        )
        return cls(direction, end.station.protected_spectrum, patterns)

    def strongest_dbm(self, station: Station) -> float | None:
        """EIRP in the victim's strongest channel: -inf when silent, None when unknown."""
        sectors = station.sectors_on(self.spectrum)
        powers = [self._milliwatts(sectors, part) for _, part in by_channel(self.spectrum)]
        known = [power for power in powers if power is not None]
        if station.sectors is None or len(known) < len(powers):
            return None
        return decibels(max(known, default=0))

    def changes(self, history: Timeline[Station], until: datetime) -> list[Change]:
        return [
            self.change(moment, before, after)
            for moment, before, after in history.changes(until)
            if before.sectors != after.sectors
        ]

    def change(self, moment: datetime, before: Station, after: Station) -> Change:
        old, new = before.sectors_on(self.spectrum), after.sectors_on(self.spectrum)
        ratio, assumed = 0.0, False
        for part in _distinct_parts(self.spectrum, frozenset(each.spectrum for each in old + new)):
            was, now = self._milliwatts(old, part), self._milliwatts(new, part)
            if was is None or now is None:
                left = _apart_from_height(new, part)
                assumed = assumed or (bool(left) and left != _apart_from_height(old, part))
            elif now:
                ratio = max(ratio, now / was if was else math.inf)
        increase = assumed or ratio > _INCREASE_RATIO
        return Change(moment, decibels(ratio), increase, assumed, self._aimed_blind(old, new))

    def _milliwatts(self, sectors: list[Sector], part: Spectrum) -> float | None:
        total = 0.0
        for sector in sectors:
            if not sector.may_use(part):
                continue
            if self.direction is None or sector.eirp_dbm is None or sector.spectrum is None:
                return None
            toward = sector.eirp_dbm - loss_db(sector, self.direction, self.patterns)
            total += milliwatts(toward) * share(sector.spectrum, part)
        return total

    def _aimed_blind(self, old: list[Sector], new: list[Sector]) -> bool:
        return any(
            was.name == now.name
            and (was.azimuth_deg, was.downtilt_deg) != (now.azimuth_deg, now.downtilt_deg)
            and now.pattern not in self.patterns
            for was in old
            for now in new
        )


@lru_cache(maxsize=4096)
def _distinct_parts(victim: Spectrum, spectra: frozenset[Spectrum | None]) -> list[Spectrum]:
    """The victim's channels, less those that every sector fills just as it does another."""
    parts = {
        tuple(share(spectrum, part) for spectrum in spectra if spectrum): part
        for _, part in by_channel(victim)
    }
    return list(parts.values())


def _apart_from_height(sectors: list[Sector], part: Spectrum) -> set[Sector]:
    return {replace(sector, height_m=None) for sector in sectors if sector.may_use(part)}
