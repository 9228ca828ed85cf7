"""Which pairs are exposed, and what a notice on each would mean."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from datetime import datetime, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rules.agreements import Parties, Terms
from rules.eirp import Path, direction_to
from rules.facts import Facts
from rules.geometry import Indices
from rules.screening.margins import Margins
from rules.screening.network import Network
from rules.stations import Station
from rules.terrain import Terrain
from rules.terrain.mosaic import known
from rules.windows import Window, local_date, statutory_window

_PAIRS_AT_ONCE = 50_000


class ExposedPair(NamedTuple):
    """A margin is the height above the benchmark, so the victim's is zero or less."""

    interferer: str
    victim: str
    position: Literal["at_risk", "protected"]
    separation_km: float
    interferer_margin_m: float
    victim_margin_m: float
    max_height_m: float
    window: Window
    waived: bool


class Screening:
    """One entry in each array for each ordered pair of (interferer, victim)."""

    def __init__(
        self,
        facts: Facts,
        terrain: Terrain,
        now: datetime,
        zone: tzinfo,
        within_km: float,
        involving: Collection[str] | None = None,
    ) -> None:
        self._facts, self._now, self._zone = facts, now, zone
        self.network = network = Network(facts, now)
        self._margins = Margins(network, facts, terrain, now)
        indices, figures = [np.empty((2, 0), np.int32)], [np.empty((3, 0), np.float32)]
        for own, other, separation in network.pairs(within_km, involving):
            indices.append(np.array([own, other], np.int32))
            figures.append(np.array([separation, *self._margins.toward(own, other)], np.float32))
        self.interferer, self.victim = np.hstack(indices)
        del indices
        self._separation_km, self.interferer_margin, self.victim_margin = np.hstack(figures)
        del figures
        # Pairs come in twos, sorted: ordering them by victim lines each up with its reverse.
        self.victim_margin[:] = self.victim_margin[np.argsort(self.victim, kind="stable")]

        described = np.array([s.spectrum is not None for s in network.stations], np.bool_)
        exceeds, within = self.interferer_margin > 0, self.victim_margin <= 0
        cleared = (self.interferer_margin <= 0) | (self.victim_margin > 0)
        self.exposed = exceeds & within & described[self.interferer] & described[self.victim]
        self.undecided: NDArray[np.bool_] = ~self.exposed & ~cleared
        self._changes = lru_cache(maxsize=1024)(self._sector_changes)

    def __len__(self) -> int:
        return len(self.interferer)

    def exposed_pairs(self) -> Iterator[ExposedPair]:
        exposed = np.flatnonzero(self.exposed)
        for start in range(0, len(exposed), _PAIRS_AT_ONCE):
            yield from self.describe(exposed[start : start + _PAIRS_AT_ONCE])

    def describe(self, pairs: Indices) -> Iterator[ExposedPair]:
        network = self.network
        margins = self.interferer_margin[pairs].astype(np.float64)
        columns = (
            self.interferer[pairs],
            self.victim[pairs],
            self._separation_km[pairs].astype(np.float64).round(2),
            margins.round(2),
            self.victim_margin[pairs].astype(np.float64).round(2),
            # Rounded down, so that an antenna at this height is within its benchmark.
            np.floor((self._transmit_heights(pairs) - margins) * 100) / 100,
        )
        ours = network.ours.tolist()
        for own, other, *figures in zip(*(column.tolist() for column in columns), strict=True):
            terms = self._terms(network.stations[own], network.stations[other])
            yield ExposedPair._make(
                (
                    network.names[own],
                    network.names[other],
                    "at_risk" if ours[own] else "protected",
                    *figures,
                    "agreed" if terms and terms.window else self._window(own, other),
                    bool(terms and terms.waiver),
                )
            )

    def _transmit_heights(self, pairs: Indices) -> NDArray[np.float64]:
        network, count = self.network, len(self.network.spectra)
        keys = self.interferer[pairs].astype(np.intp) * count + network.spectrum[self.victim[pairs]]
        distinct, index = np.unique(keys, return_inverse=True)
        heights = [
            network.stations[key // count].transmit_height_m(network.spectra[key % count])
            for key in distinct.tolist()
        ]
        return np.array(heights, np.float64)[index]

    def _terms(self, interferer: Station, victim: Station) -> Terms | None:
        if frozenset((interferer.licensee, victim.licensee)) not in self._facts.agreements:
            return None
        parties = Parties(interferer.licensee, victim.licensee, interferer.name, victim.name)
        return Terms.at(self._now, parties.agreements(self._facts, self._now))

    def _window(self, own: int, other: int) -> Window:
        interferer, victim = self.network.stations[own], self.network.stations[other]
        window = statutory_window(interferer.commenced, victim.commenced)
        if window == "24h" or victim.commenced is None:
            return window
        # An increase before the victim commenced leaves the interferer the older station.
        recent = [c for c in self._changes(own) if local_date(c[0], self._zone) >= victim.commenced]
        if not recent:
            return window
        path = self._path(own, other)
        return "24h" if any(path.change(*each).increase for each in recent) else window

    def _sector_changes(self, station: int) -> list[tuple[datetime, Station, Station]]:
        changes = self._facts.history(self.network.names[station]).changes(self._now)
        return [
            (at, before, after) for at, before, after in changes if before.sectors != after.sectors
        ]

    def _path(self, own: int, other: int) -> Path:
        network = self.network
        interferer, victim = network.stations[own], network.stations[other]
        victim_spectrum = network.spectra[network.spectrum[other]]
        sending = interferer.transmit_height_m(victim_spectrum)
        receiving = victim.receive_height_m(network.spectra[network.spectrum[own]])
        direction = direction_to(
            interferer.position,
            victim.position,
            None if sending is None else known(self._margins.grounds[own] + sending),
            None if receiving is None else known(self._margins.grounds[other] + receiving),
        )
        return Path(direction, victim_spectrum, self._facts.patterns)
