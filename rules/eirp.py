"""EIRP toward the victim, and which modifications increase it, § 27.1221(c)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from rules.benchmark import Pair
from rules.network.antennas import Direction, Pattern, decibels, loss_db, milliwatts
from rules.network.positions import Position, bearing_and_range
from rules.network.spectrum import Spectrum, by_channel, share
from rules.network.stations import Sector, Station
from rules.network.timeline import Timeline

SMALLEST_INCREASE_DB = 0.01
EFFECTIVE_EARTH_RADIUS_M = 4 / 3 * 6_371_000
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
    bulge = range_m / (2 * EFFECTIVE_EARTH_RADIUS_M)
    return Direction(bearing, math.degrees(math.atan2(end_m - start_m, range_m) - bulge))


@dataclass(frozen=True, slots=True)
class Path:
    """The victim's direction and spectrum, fixed as they stood at receipt."""

    direction: Direction | None
    spectrum: Spectrum
    patterns: Mapping[str, Pattern]

    @classmethod
    def between(cls, pair: Pair, patterns: Mapping[str, Pattern]) -> Path:
        interferer, victim = pair
        direction = direction_to(
            interferer.station.position,
            victim.station.position,
            interferer.above_sea_m,
            victim.above_sea_m,
        )
        return cls(direction, victim.station.protected_spectrum, patterns)

    def strongest_dbm(self, station: Station) -> float | None:
        """EIRP in the victim's strongest channel: -inf when silent, None when unknown."""
        if station.sectors is None:
            return None
        sectors = station.sectors_on(self.spectrum)
        strongest_mw = 0.0
        for _, part in by_channel(self.spectrum):
            power_mw = self._milliwatts(sectors, part)
            if power_mw is None:
                return None
            strongest_mw = max(strongest_mw, power_mw)
        return decibels(strongest_mw)

    def changes(self, history: Timeline[Station], until: datetime) -> list[Change]:
        """What each modification of the station's sectors did, oldest first."""
        changes = []
        for moment, before, after in history.changes(until):
            if before.sectors != after.sectors:
                changes.append(self.change(moment, before, after))
        return changes

    def change(self, moment: datetime, before: Station, after: Station) -> Change:
        """Compare two states of the interferer, in each of the victim's channels."""
        old = before.sectors_on(self.spectrum)
        new = after.sectors_on(self.spectrum)
        spectra = frozenset(sector.spectrum for sector in old + new)
        ratio = 0.0
        assumed = False
        for part in _distinct_parts(self.spectrum, spectra):
            old_mw = self._milliwatts(old, part)
            new_mw = self._milliwatts(new, part)
            if old_mw is None or new_mw is None:
                # With no figures to compare, any change that leaves a sector here may be a rise.
                remaining = _apart_from_height(new, part)
                if remaining and remaining != _apart_from_height(old, part):
                    assumed = True
            elif old_mw:
                ratio = max(ratio, new_mw / old_mw)
            elif new_mw:
                ratio = math.inf
        return Change(
            at=moment,
            gain_db=decibels(ratio),
            increase=assumed or ratio > _INCREASE_RATIO,
            assumed=assumed,
            aimed_without_pattern=self._aimed_without_pattern(old, new),
        )

    def _milliwatts(self, sectors: list[Sector], part: Spectrum) -> float | None:
        """The power that these sectors send toward the victim in one part of its spectrum."""
        total = 0.0
        for sector in sectors:
            if not sector.may_use(part):
                continue
            if self.direction is None or sector.eirp_dbm is None or sector.spectrum is None:
                return None
            toward_dbm = sector.eirp_dbm - loss_db(sector, self.direction, self.patterns)
            total += milliwatts(toward_dbm) * share(sector.spectrum, part)
        return total

    def _aimed_without_pattern(self, old: list[Sector], new: list[Sector]) -> bool:
        """Whether a sector was turned or tilted, with no real pattern to judge that by."""
        old_aims = {sector.name: (sector.azimuth_deg, sector.downtilt_deg) for sector in old}
        for sector in new:
            aim = (sector.azimuth_deg, sector.downtilt_deg)
            if old_aims.get(sector.name, aim) != aim and sector.pattern not in self.patterns:
                return True
        return False


@lru_cache(maxsize=4096)
def _distinct_parts(victim: Spectrum, spectra: frozenset[Spectrum | None]) -> list[Spectrum]:
    """The victim's channels. Of several that every sector fills alike, one stands for all."""
    parts = {}
    for _, part in by_channel(victim):
        shares = tuple(share(spectrum, part) for spectrum in spectra if spectrum)
        parts[shares] = part
    return list(parts.values())


def _apart_from_height(sectors: list[Sector], part: Spectrum) -> set[Sector]:
    """The sectors on this spectrum, without height and gain, since those are never an increase."""
    on_part = [sector for sector in sectors if sector.may_use(part)]
    return {replace(sector, height_m=None, gain_dbi=None) for sector in on_part}
