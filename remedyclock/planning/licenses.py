"""Searching the areas on file by place and channel: those at a site, and those near another."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import shapely
from shapely.affinity import scale
from shapely.ops import nearest_points

from rules.areas import licensed_channels
from rules.facts import Area
from rules.network.positions import LEAST_KM_PER_DEGREE, Position, bearing_and_range
from rules.network.spectrum import BAND, Spectrum, channel_names


class Offer(NamedTuple):
    """The areas that a site probably stands on, and any that compete for one of its channels."""

    areas: list[str]
    contested: list[str]


class Neighbor(NamedTuple):
    """A co-channel area. `channels` is empty if neither area lists any."""

    area: Area
    channels: tuple[str, ...]
    distance_km: float


class AreaFinder:
    """Some areas, indexed by where they are."""

    def __init__(self, areas: Iterable[Area]) -> None:
        self._areas = list(areas)
        self._tree = shapely.STRtree([area.boundary.shape for area in self._areas])

    def offer(self, site: Position, spectrum: Spectrum | None, licensee: str | None) -> Offer:
        """For each channel of a station, the one area that contains it and covers the channel."""
        here = self._containing(site)
        if not spectrum:
            # With no channels to go by, only the operator's own licenses are likely.
            return Offer([area.name for area in here if area.licensee == licensee], [])
        chosen: list[Area] = []
        contested: list[Area] = []
        for channel in channel_names(spectrum):
            covering = [area for area in here if channel in licensed_channels(area)]
            # An area that lists no channels might cover any.
            covering = covering or [area for area in here if area.authorized is None]
            covering = [area for area in covering if area.licensee == licensee] or covering
            if len(covering) > 1:
                contested += covering
            else:
                chosen += covering
        return Offer(_names(chosen), _names(contested))

    def neighbors(self, area: Area, within_km: float) -> list[Neighbor]:
        """The other areas in range that may share a channel with this one, nearest first."""
        west, south, east, north = area.boundary.shape.bounds
        north_south = within_km / LEAST_KM_PER_DEGREE
        latitude = min(89.0, max(abs(south), abs(north)) + north_south)
        east_west = north_south / math.cos(math.radians(latitude))
        box = shapely.box(
            west - east_west, south - north_south, east + east_west, north + north_south
        )
        found = []
        for index in self._tree.query(box):
            other = self._areas[index]
            shared = (area.authorized or BAND) & (other.authorized or BAND)
            if other.name == area.name or not shared:
                continue
            distance_km = _gap_km(area, other)
            if distance_km <= within_km:
                channels = () if shared == BAND else channel_names(shared)
                found.append(Neighbor(other, channels, distance_km))
        return sorted(found, key=lambda each: (each.distance_km, each.area.name))

    def _containing(self, site: Position) -> list[Area]:
        # The tree compares only bounding boxes.
        near = [self._areas[index] for index in self._tree.query(shapely.Point(site.lon, site.lat))]
        here = [
            area for area in near if shapely.intersects_xy(area.boundary.shape, site.lon, site.lat)
        ]
        return sorted(here, key=lambda area: area.name)


def _names(areas: list[Area]) -> list[str]:
    return list(dict.fromkeys(area.name for area in areas))


def _gap_km(one: Area, other: Area) -> float:
    """The shortest way from one to the other, which is 0 where they touch or overlap."""
    # With longitude shrunk to the scale of latitude, the plane is close enough to the earth.
    shrink = math.cos(math.radians(one.boundary.shape.centroid.y))
    shapes = [scale(area.boundary.shape, shrink, origin=(0, 0)) for area in (one, other)]
    start, end = (Position(point.y, point.x / shrink) for point in nearest_points(*shapes))
    _, meters = bearing_and_range(start, end)
    return meters / 1000
