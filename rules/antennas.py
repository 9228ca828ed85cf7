"""How much weaker than its peak a sector is in a given direction."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rules.stations import Sector

# The reference antenna of 3GPP TR 36.814, table A.2.1.1-2.
DEFAULT_BEAMWIDTH_DEG = 65.0
_VERTICAL_BEAMWIDTH_DEG = 10.0
_MOST_HORIZONTAL_LOSS_DB, _MOST_VERTICAL_LOSS_DB = 25.0, 20.0


class Direction(NamedTuple):
    bearing_deg: float
    elevation_deg: float


@dataclass(frozen=True, slots=True)
class Pattern:
    """Losses at each whole degree, in MSI order: clockwise, and downward from the horizon."""

    horizontal_db: Sequence[float]
    vertical_db: Sequence[float]


def loss_db(sector: Sector, toward: Direction, patterns: Mapping[str, Pattern]) -> float:
    across = toward.bearing_deg - (sector.azimuth_deg or 0)
    above = toward.elevation_deg + (sector.downtilt_deg or 0)
    if pattern := patterns.get(sector.pattern or ""):
        return _cut_db(pattern.horizontal_db, across) + _cut_db(pattern.vertical_db, -above)
    if sector.azimuth_deg is None:
        return 0.0
    beamwidths = ((across + 180) % 360 - 180) / (sector.beamwidth_deg or DEFAULT_BEAMWIDTH_DEG)
    horizontal = min(_MOST_HORIZONTAL_LOSS_DB, 12 * beamwidths**2)
    return horizontal + min(_MOST_VERTICAL_LOSS_DB, 12 * (above / _VERTICAL_BEAMWIDTH_DEG) ** 2)


def _cut_db(losses: Sequence[float], angle_deg: float) -> float:
    whole = math.floor(angle_deg)
    below, above = losses[whole % 360], losses[(whole + 1) % 360]
    return below + (angle_deg - whole) * (above - below)


def milliwatts(dbm: float) -> float:
    return math.pow(10, dbm / 10)


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
