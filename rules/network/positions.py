"""A place on the ground, and the way from one to another."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pyproj import Geod

# The shortest that a degree of latitude gets, so that a search by it misses nothing.
LEAST_KM_PER_DEGREE = 110.5


class Position(NamedTuple):
    lat: float
    lon: float


@cache
def ellipsoid() -> Geod:
    """GRS80. PROJ is loaded only now, since a process that reads verdicts never needs it."""
    from pyproj import Geod

    return Geod(ellps="GRS80")


def bearing_and_range(start: Position, end: Position) -> tuple[float, float]:
    """Degrees clockwise from true north, and meters."""
    bearing, _, meters = ellipsoid().inv(start.lon, start.lat, end.lon, end.lat)
    return bearing, meters
