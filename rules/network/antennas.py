"""How much weaker than its peak a sector is in a given direction."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rules.network.stations import Sector

# The peak gain of a receiving sector that has none on file.
ASSUMED_GAIN_DBI = 17.0

# The reference antenna of 3GPP TR 36.814, table A.2.1.1-2.
DEFAULT_BEAMWIDTH_DEG = 65.0
_VERTICAL_BEAMWIDTH_DEG = 10.0
_MOST_HORIZONTAL_LOSS_DB = 25.0
_MOST_VERTICAL_LOSS_DB = 20.0


class Direction(NamedTuple):
    bearing_deg: float
    elevation_deg: float


@dataclass(frozen=True, slots=True)
class Pattern:
    """Losses at each whole degree, in MSI order: clockwise, and downward from the horizon."""

    horizontal_db: Sequence[float]
    vertical_db: Sequence[float]


def loss_db(sector: Sector, toward: Direction, patterns: Mapping[str, Pattern]) -> float:
    """The loss by the sector's own pattern, else by the reference antenna, else none at all."""
    off_axis_deg = toward.bearing_deg - (sector.azimuth_deg or 0)
    above_beam_deg = toward.elevation_deg + (sector.downtilt_deg or 0)
    pattern = patterns.get(sector.pattern or "")
    if pattern:
        horizontal = _interpolate(pattern.horizontal_db, off_axis_deg)
        # A pattern's vertical angles run downward.
        return horizontal + _interpolate(pattern.vertical_db, -above_beam_deg)
    if sector.azimuth_deg is None:
        return 0.0
    off_axis_deg = (off_axis_deg + 180) % 360 - 180
    beamwidth_deg = sector.beamwidth_deg or DEFAULT_BEAMWIDTH_DEG
    horizontal = min(_MOST_HORIZONTAL_LOSS_DB, 12 * (off_axis_deg / beamwidth_deg) ** 2)
    vertical = min(_MOST_VERTICAL_LOSS_DB, 12 * (above_beam_deg / _VERTICAL_BEAMWIDTH_DEG) ** 2)
    return horizontal + vertical


def _interpolate(losses: Sequence[float], angle_deg: float) -> float:
    whole = math.floor(angle_deg)
    below = losses[whole % 360]
    above = losses[(whole + 1) % 360]
    return below + (angle_deg - whole) * (above - below)


def milliwatts(dbm: float) -> float:
    return math.pow(10, dbm / 10)


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
