"""The height test of `rules.benchmark`, for many pairs at once."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from rules.benchmark import height_benchmark_m
from rules.facts import Facts
from rules.network.geometry import Floats, Indices
from rules.screening.network import Network
from rules.terrain.mosaic import Terrain

_RADIALS_AT_ONCE = 400  # Small enough that the arrays stay in the processor's cache.


class Margins:
    """Antennas' heights and benchmarks, in meters. The margin is the one less the other.

    `own` and `other` are parallel arrays: each station in `own` is tested toward the one in
    `other`. Any unknown figure is NaN, which carries through the arithmetic to the margin.
    """

    def __init__(self, network: Network, facts: Facts, terrain: Terrain, now: datetime) -> None:
        self._network = network
        self._terrain = terrain
        self._areas = [facts.area(name, now) for name in network.areas.names]
        # Surveyed where that is on file. The rest is read from the terrain when first needed.
        self.ground_m = np.array([station.ground_m for station in network.stations], np.float64)

    def haae_m(self, own: Indices, other: Indices, bearings: Floats) -> Floats:
        """Heights above average elevation: a row of transmitting antennas, and one of receiving."""
        self._fill_in_ground(np.unique(own))
        above_sea_m = self.ground_m[own] + self.heights_m(own, other)
        return above_sea_m - self._average_elevations_m(own, bearings)

    def heights_m(self, own: Indices, other: Indices) -> Floats:
        """Heights above ground: a row of transmitting antennas, and a row of receiving ones.

        Which of a station's antennas counts depends on the other station's spectrum. So a small
        table of stations by spectra is worked out, and each pair is looked up in it.
        """
        network = self._network
        stations, rows = np.unique(own, return_inverse=True)
        codes, columns = np.unique(network.spectrum.codes[other], return_inverse=True)
        spectra = [network.spectrum.values[code] for code in codes]
        table = np.empty((len(stations), len(spectra), 2))
        for row, index in enumerate(stations):
            station = network.stations[index]
            # Where no sector has a height of its own, one answer fills the whole row.
            relevant = spectra[:1]
            if any(sector.height_m is not None for sector in station.sectors or ()):
                relevant = spectra
            table[row] = [
                (station.transmit_height_m(spectrum), station.receive_height_m(spectrum))
                for spectrum in relevant
            ]
        return table[rows, columns].T

    def _fill_in_ground(self, stations: Indices) -> None:
        unknown = stations[np.isnan(self.ground_m[stations])]
        lats, lons = self._network.lats[unknown], self._network.lons[unknown]
        self.ground_m[unknown] = self._terrain.elevations(lats, lons)[0]

    def _average_elevations_m(self, own: Indices, bearings: Floats) -> Floats:
        lats, lons = self._network.lats[own], self._network.lons[own]
        # The terrain cannot be sampled along NaN, so those radials run north and are discarded.
        usable_bearings = np.nan_to_num(bearings)
        averages = np.empty(len(own))
        for start in range(0, len(own), _RADIALS_AT_ONCE):
            part = slice(start, start + _RADIALS_AT_ONCE)
            profiles = self._terrain.profiles(lats[part], lons[part], usable_bearings[part])
            averages[part] = profiles.mean(axis=1)
        return np.where(np.isnan(bearings), np.nan, averages)

    def benchmarks_m(self, own: Indices, area_codes: Indices) -> Floats:
        """The benchmark of each station toward an area."""
        network = self._network
        distances_km = np.full(len(own), np.nan)
        for code in np.unique(area_codes):
            area = self._areas[code]
            if area is None:
                continue
            # The distance to a boundary is costly, and is the same toward every station inside
            # it. So it is measured once for each station and area, not for each pair.
            toward_area = area_codes == code
            stations, station_of_pair = np.unique(own[toward_area], return_inverse=True)
            measured = area.boundary.distances_km(network.lats[stations], network.lons[stations])
            distances_km[toward_area] = measured[station_of_pair]
        return height_benchmark_m(distances_km)
