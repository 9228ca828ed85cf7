"""`rules.benchmark` for many pairs at once. NaN is unknown."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from rules.benchmark import height_benchmark_m
from rules.facts import Facts
from rules.geometry import Floats, Indices
from rules.screening.network import Network
from rules.terrain import Terrain

_RADIALS_AT_ONCE = 400  # Small enough that the arrays stay in the processor's cache.


class Margins:
    def __init__(self, network: Network, facts: Facts, terrain: Terrain, now: datetime) -> None:
        self._network, self._terrain = network, terrain
        self._areas = [facts.area(name, now) for name in network.areas]
        self.grounds = np.array([station.ground_m for station in network.stations], np.float64)

    def toward(self, own: Indices, other: Indices, bearings: Floats) -> tuple[Floats, Floats]:
        """How far each station stands above its benchmark, transmitting and receiving."""
        self._find_grounds(np.unique(own))
        average, benchmark = self._averages(own, bearings), self._benchmarks(own, other)
        sending, receiving = self.grounds[own] + self.heights(own, other) - average - benchmark
        return sending, receiving

    def _find_grounds(self, stations: Indices) -> None:
        unknown = stations[np.isnan(self.grounds[stations])]
        lats, lons = self._network.lats[unknown], self._network.lons[unknown]
        self.grounds[unknown] = self._terrain.elevations(lats, lons)[0]

    def _averages(self, own: Indices, bearings: Floats) -> Floats:
        lats, lons, aimed = (
            self._network.lats[own],
            self._network.lons[own],
            np.nan_to_num(bearings),
        )
        averages = np.empty(len(own))
        for start in range(0, len(own), _RADIALS_AT_ONCE):
            part = slice(start, start + _RADIALS_AT_ONCE)
            averages[part] = self._terrain.profiles(lats[part], lons[part], aimed[part]).mean(
                axis=1
            )
        return np.where(np.isnan(bearings), np.nan, averages)

    def _benchmarks(self, own: Indices, other: Indices) -> Floats:
        """The distance is needed once for each station and area, not for each pair."""
        network, areas = self._network, self._network.area[other]
        distances = np.full(len(own), np.nan)
        for code in np.unique(areas):
            if area := self._areas[code]:
                chosen = areas == code
                sites, site = np.unique(own[chosen], return_inverse=True)
                found = area.boundary.distances_km(network.lats[sites], network.lons[sites])
                distances[chosen] = found[site]
        return height_benchmark_m(distances)

    def heights(self, own: Indices, other: Indices) -> Floats:
        """Above ground: a row of transmitting antennas, and a row of receiving ones."""
        network = self._network
        sites, site = np.unique(own, return_inverse=True)
        codes, code = np.unique(network.spectrum[other], return_inverse=True)
        heights = np.empty((len(sites), len(codes), 2))
        for row, station in enumerate(network.stations[index] for index in sites):
            varies = any(sector.height_m is not None for sector in station.sectors or ())
            spectra = [network.spectra[each] for each in (codes if varies else codes[:1])]
            heights[row] = [
                (station.transmit_height_m(s), station.receive_height_m(s)) for s in spectra
            ]
        return heights[site, code].T
