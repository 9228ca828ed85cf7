"""The operating stations as arrays, and the search for pairs among them."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterable, Iterator
from datetime import datetime
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import shapely

from rules.areas import has_doubtful_coordinates
from rules.facts import Facts
from rules.network.geometry import GEOD, Floats, Indices, Mask, cartesian
from rules.network.positions import LEAST_KM_PER_DEGREE
from rules.network.stations import Station
from rules.screening.groups import ChannelAreas

Value = TypeVar("Value", bound=Hashable)

_EARTH_RADIUS_KM = 6371
_CELL_DEG = 0.5
# A group is compared with all its neighbors in one table, so this bounds the memory used.
_STATIONS_IN_GROUP = 128


class Links(NamedTuple):
    """Stations in twos, in no particular direction. Each link makes two ordered pairs."""

    first: Indices
    second: Indices
    separation_km: Floats


class Categorical(Generic[Value]):
    """One value for each station, as integer codes that arrays can compare.

    Station `i` has the value `values[codes[i]]`.
    """

    def __init__(self, values: Iterable[Value]) -> None:
        code_of: dict[Value, int] = {}
        codes = [code_of.setdefault(value, len(code_of)) for value in values]
        self.codes: Indices = np.array(codes, np.intp)
        self.values = list(code_of)


class Network:
    """The operating stations that have coordinates. Each array has one entry for each of them."""

    def __init__(self, facts: Facts, now: datetime) -> None:
        states = [history.at(now) for history in facts.stations.values()]
        operating = [station for station in states if not station.retired]
        self.unplaced = sorted(each.name or "" for each in operating if each.position is None)
        # Sorted by map cell, south to north, so that stations which are worked on together
        # read the same terrain and boundaries.
        stations = sorted((each for each in operating if each.position), key=_map_cell)

        self.stations = stations
        self.names = [each.name or "" for each in stations]
        self.lats = np.array([each.lat for each in stations], np.float64)
        self.lons = np.array([each.lon for each in stations], np.float64)
        self.ours = np.array([bool(facts.is_ours(each.licensee)) for each in stations], np.bool_)
        self.spectrum_known = np.array([each.spectrum is not None for each in stations], np.bool_)
        self.licensee = Categorical(each.licensee for each in stations)
        self.areas = ChannelAreas(stations, facts, now)
        self.spectrum = Categorical(each.protected_spectrum for each in stations)
        self.doubtful = self._doubtful_coordinates(facts, now)
        self._xyz_km = cartesian(self.lats, self.lons) / 1000
        self._cell_rows = np.floor(self.lats / _CELL_DEG)

    def links(
        self, within_km: float, involving: Collection[str] | None, excluding: Collection[str]
    ) -> Iterator[Links]:
        """Find each two stations that make a pair, once, a group of stations at a time.

        At least one of the two is in `involving`, if that is given, and neither is in `excluding`.
        """
        allowed = ~self._named_in(excluding)
        wanted = np.ones(len(self.names), np.bool_)
        if involving is not None:
            wanted = self._named_in(involving)

        for whole_group in self._groups:
            near = self._later_neighbors(whole_group, within_km)
            near = near[allowed[near]]
            if not wanted[whole_group].any():
                near = near[wanted[near]]
            group = whole_group[allowed[whole_group]]
            if len(near) == 0 or len(group) == 0:
                continue
            # These tables have a row for each of the group, and a column for each neighbor.
            separation_km = self._separation_km(group, near)
            is_pair = separation_km <= within_km
            # The group is among its own neighbors, so its links would otherwise come twice.
            is_pair &= group[:, None] < near
            is_pair &= wanted[group, None] | wanted[near]
            is_pair &= self.ours[group, None] | self.ours[near]
            is_pair &= _may_differ(self.licensee.codes, self.licensee.values, group, near)
            is_pair &= _may_differ(self.areas.only_area, self.areas.names, group, near)
            is_pair &= self._may_share_spectrum(group, near)
            rows, columns = np.nonzero(is_pair)
            links = Links(group[rows], near[columns], separation_km[rows, columns])
            yield self._with_a_group(links)

    def bearings(self, links: Links) -> Floats:
        """The bearings from first to second, followed by those from second to first."""
        # One link is repeated and dropped again, because pyproj takes an array of one for a scalar.
        start = np.append(links.first, links.first[:1])
        end = np.append(links.second, links.second[:1])
        there, back, meters = GEOD.inv(
            self.lons[start], self.lats[start], self.lons[end], self.lats[end]
        )
        # Two stations on one spot have no bearing to each other.
        both_ways = np.where(meters > 0, [there, back], np.nan)
        return both_ways[:, : len(links.first)].ravel()

    def by_channel(self, links: Links) -> Mask:
        """Whether the area of either station depends on the channel."""
        either: Mask = self.areas.by_channel[links.first] | self.areas.by_channel[links.second]
        return either

    def _with_a_group(self, links: Links) -> Links:
        """The links, less those whose stations have the same area on every shared channel."""
        by_channel = self.by_channel(links)
        if not by_channel.any():
            return links
        places = np.flatnonzero(by_channel)
        groups = self.areas.groups(links.first[places], links.second[places])
        kept = ~by_channel
        kept[places[groups.link]] = True
        return Links(links.first[kept], links.second[kept], links.separation_km[kept])

    def _doubtful_coordinates(self, facts: Facts, now: datetime) -> Mask:
        by_first_area: dict[str, list[int]] = {}
        for index, station in enumerate(self.stations):
            if station.all_areas:
                by_first_area.setdefault(station.all_areas[0], []).append(index)
        doubtful = np.zeros(len(self.stations), np.bool_)
        for name, indices in by_first_area.items():
            area = facts.area(name, now)
            if area is None:
                continue
            # Nearly every station is inside its first area, which one call settles for them all.
            members = np.array(indices)
            inside = shapely.contains_xy(
                area.boundary.shape, self.lons[members], self.lats[members]
            )
            for index in members[~inside]:
                doubtful[index] = has_doubtful_coordinates(self.stations[index], facts, now)
        return doubtful

    def _named_in(self, names: Collection[str]) -> Mask:
        return np.array([name in names for name in self.names], np.bool_)

    @cached_property
    def _groups(self) -> list[Indices]:
        """Runs of consecutive stations, each within one map cell."""
        cell_codes = Categorical(map(_map_cell, self.stations)).codes
        cell_starts = np.flatnonzero(np.diff(cell_codes)) + 1
        groups: list[Indices] = []
        for cell in np.split(np.arange(len(self.stations)), cell_starts):
            groups.extend(in_chunks(cell, _STATIONS_IN_GROUP))
        return groups

    def _later_neighbors(self, group: Indices, within_km: float) -> Indices:
        """The stations that could be in range of any of the group, from its first one on.

        Earlier stations are left out, because their own groups have found those links.
        """
        start = group[0]
        rows_in_range = math.ceil(within_km / LEAST_KM_PER_DEGREE / _CELL_DEG)
        end = np.searchsorted(self._cell_rows, self._cell_rows[start] + rows_in_range + 1)
        from_first_km = np.linalg.norm(self._xyz_km[start:end] - self._xyz_km[start], axis=1)
        # What is in range of one of the group is within range plus this radius of its first.
        group_radius_km = from_first_km[: len(group)].max()
        near: Indices = start + np.flatnonzero(from_first_km <= within_km + group_radius_km)
        return near

    def _separation_km(self, group: Indices, near: Indices) -> Floats:
        """The straight line through the earth, corrected for curvature.

        At these ranges that gives the geodesic to a centimeter, and is far cheaper.
        """
        squares = sum((axis[group, None] - axis[near]) ** 2 for axis in self._xyz_km.T)
        chord = np.sqrt(squares)
        arc: Floats = chord + chord**3 / (24 * _EARTH_RADIUS_KM**2)
        return arc

    def _may_share_spectrum(self, group: Indices, near: Indices) -> Mask:
        # Many stations use the same channels, so each two distinct spectra are compared once.
        group_codes, rows = np.unique(self.spectrum.codes[group], return_inverse=True)
        near_codes, columns = np.unique(self.spectrum.codes[near], return_inverse=True)
        spectra = self.spectrum.values
        overlaps = np.empty((len(group_codes), len(near_codes)), np.bool_)
        for row, code in enumerate(group_codes):
            overlaps[row] = [bool(spectra[code] & spectra[other]) for other in near_codes]
        return overlaps[np.ix_(rows, columns)]


def in_chunks(indices: Indices, size: int) -> Iterator[Indices]:
    for start in range(0, len(indices), size):
        yield indices[start : start + size]


def _map_cell(station: Station) -> tuple[int, int]:
    row = math.floor((station.lat or 0) / _CELL_DEG)
    column = math.floor((station.lon or 0) / _CELL_DEG)
    return row, column


def _may_differ(codes: Indices, values: list[str | None], group: Indices, near: Indices) -> Mask:
    # Two unknown values have one code, but are no proof of one licensee or one area.
    unknown = np.array([values[code] is None for code in codes[group]])
    different: Mask = codes[group, None] != codes[near]
    different |= unknown[:, None]
    return different
