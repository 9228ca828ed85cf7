"""Operating stations as columns, and the pairs among them."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterable, Iterator
from datetime import datetime
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from rules.facts import Facts
from rules.geometry import GEOD, LEAST_KM_PER_DEGREE, Floats, Indices, cartesian
from rules.stations import Station

Value = TypeVar("Value", bound=Hashable)

_EARTH_RADIUS_KM = 6371
_CELL_DEG = 0.5
_STATIONS_AT_ONCE = 128


def numbered(values: Iterable[Value]) -> tuple[Indices, list[Value]]:
    """A number for each value, equal where the values are, and the value of each number."""
    numbers: dict[Value, int] = {}
    codes = [numbers.setdefault(value, len(numbers)) for value in values]
    return np.array(codes, np.intp), list(numbers)


class Network:
    """Stations are sorted into map cells, so that neighbors share terrain and boundaries."""

    def __init__(self, facts: Facts, now: datetime) -> None:
        operating = [s for s in (each.at(now) for each in facts.stations.values()) if not s.retired]
        self.unplaced = sorted(s.name or "" for s in operating if s.position is None)
        self.stations = sorted((s for s in operating if s.position), key=_cell)
        self.names = [station.name or "" for station in self.stations]
        self.lats = np.array([station.lat for station in self.stations], np.float64)
        self.lons = np.array([station.lon for station in self.stations], np.float64)
        self.ours = np.array([bool(facts.is_ours(s.licensee)) for s in self.stations], np.bool_)
        self.described = np.array([s.spectrum is not None for s in self.stations], np.bool_)
        self.licensee, self.licensees = numbered(s.licensee for s in self.stations)
        self.area, self.areas = numbered(s.area for s in self.stations)
        self.spectrum, self.spectra = numbered(s.protected_spectrum for s in self.stations)
        self._in_space_km = cartesian(self.lats, self.lons) / 1000
        self._bands = np.floor(self.lats / _CELL_DEG)

    def pairs(
        self, within_km: float, involving: Collection[str] | None, excluding: Collection[str]
    ) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Each two stations that make a pair, once, with their separation, a group at a time."""
        wanted = np.ones(len(self.names), np.bool_) if involving is None else self._among(involving)
        allowed = ~self._among(excluding)
        for group in self._groups:
            near = self._later_neighbors(group, within_km)
            near = near[allowed[near] & (wanted[near] | wanted[group].any())]
            group = group[allowed[group]]
            if len(near) and len(group):
                separation = self._separation_km(group, near)
                row, column = np.nonzero(
                    (separation <= within_km)
                    & (group[:, None] < near)
                    & (wanted[group, None] | wanted[near])
                    & (self.ours[group, None] | self.ours[near])
                    & _may_differ(self.licensee, self.licensees, group, near)
                    & _may_differ(self.area, self.areas, group, near)
                    & self._may_share(group, near)
                )
                yield group[row], near[column], separation[row, column]

    def bearings(self, one: Indices, other: Indices) -> Floats:
        """From each one to its other, and then all the ways back. NaN for two on one spot."""
        # One more than needed, because pyproj takes an array of one for a scalar.
        start, end = np.append(one, one[:1]), np.append(other, other[:1])
        there, back, meters = GEOD.inv(
            self.lons[start], self.lats[start], self.lons[end], self.lats[end]
        )
        return np.where(meters > 0, [there, back], np.nan)[:, : len(one)].ravel()

    def _among(self, names: Collection[str]) -> NDArray[np.bool_]:
        return np.array([name in names for name in self.names], np.bool_)

    @cached_property
    def _groups(self) -> list[Indices]:
        starts = np.flatnonzero(np.diff(numbered(map(_cell, self.stations))[0])) + 1
        cells = np.split(np.arange(len(self.stations)), starts)
        size = _STATIONS_AT_ONCE
        return [cell[start : start + size] for cell in cells for start in range(0, len(cell), size)]

    def _later_neighbors(self, group: Indices, within_km: float) -> Indices:
        """From the group's first station on, those that could be in range of any of the group."""
        start, reach = group[0], math.ceil(within_km / LEAST_KM_PER_DEGREE / _CELL_DEG)
        end = np.searchsorted(self._bands, self._bands[start] + reach + 1)
        from_first = np.linalg.norm(self._in_space_km[start:end] - self._in_space_km[start], axis=1)
        near: Indices = start + np.flatnonzero(
            from_first <= within_km + from_first[: len(group)].max()
        )
        return near

    def _separation_km(self, group: Indices, near: Indices) -> Floats:
        """From the chord, which at these ranges gives the geodesic to a centimeter."""
        axes = self._in_space_km.T
        chord = np.sqrt(sum((axis[group, None] - axis[near]) ** 2 for axis in axes))
        arc: Floats = chord + chord**3 / (24 * _EARTH_RADIUS_KM**2)
        return arc

    def _may_share(self, group: Indices, near: Indices) -> NDArray[np.bool_]:
        own, row = np.unique(self.spectrum[group], return_inverse=True)
        others, column = np.unique(self.spectrum[near], return_inverse=True)
        table = np.array([[bool(self.spectra[a] & self.spectra[b]) for b in others] for a in own])
        return table[np.ix_(row, column)]


def _cell(station: Station) -> tuple[int, int]:
    return math.floor((station.lat or 0) / _CELL_DEG), math.floor((station.lon or 0) / _CELL_DEG)


def _may_differ(
    codes: Indices, values: list[str | None], group: Indices, near: Indices
) -> NDArray[np.bool_]:
    unknown = np.array([values[code] is None for code in codes[group]])
    differ: NDArray[np.bool_] = (codes[group, None] != codes[near]) | unknown[:, None]
    return differ
