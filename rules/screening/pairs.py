"""Which pairs are exposed, a bounded batch at a time."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime, tzinfo
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rules.facts import Facts
from rules.geometry import Floats, Indices
from rules.screening.margins import Margins
from rules.screening.network import Network
from rules.screening.outlook import Outlook
from rules.terrain import Terrain
from rules.windows import Window

PAIRS_IN_BATCH = 1_000_000
_PAIRS_AT_ONCE = 50_000

Side = Literal["at_risk", "protected"]
Found = tuple[Indices, Indices, Floats]


class ExposedPair(NamedTuple):
    """A margin is the height above the benchmark, so the victim's is zero or less."""

    interferer: str
    victim: str
    position: Side
    separation_km: float
    interferer_margin_m: float
    victim_margin_m: float
    max_height_m: float
    window: Window
    waived: bool


class Screening:
    def __init__(
        self, facts: Facts, terrain: Terrain, now: datetime, zone: tzinfo, within_km: float
    ) -> None:
        self.network, self._within_km = Network(facts, now), within_km
        self.margins = Margins(self.network, facts, terrain, now)
        self.outlook = Outlook(self.network, self.margins.grounds, facts, now, zone)

    def batches(self, involving: Collection[str] | None = None) -> Iterator[Pairs]:
        found: list[Found] = []
        for group in self.network.pairs(self._within_km, involving, ()):
            found.append(group)
            if 2 * sum(len(each[0]) for each in found) >= PAIRS_IN_BATCH:
                yield Pairs(self, found)
                found = []
        yield Pairs(self, found)

    def pairs(self, involving: Collection[str], excluding: Collection[str] = ()) -> Pairs:
        return Pairs(self, self.network.pairs(self._within_km, involving, excluding))


class Pairs:
    """One entry in each array for each ordered pair of (interferer, victim)."""

    def __init__(self, screening: Screening, found: Iterable[Found]) -> None:
        self._screening, self.network = screening, screening.network
        nothing = np.empty(0, np.intp)
        one, other, separation = map(
            np.concatenate, zip((nothing, nothing, np.empty(0)), *found, strict=True)
        )
        # Each two stations make two pairs, half a list apart, which share their two radials.
        self.interferer, self.victim = np.append(one, other), np.append(other, one)
        self._separation_km = np.tile(separation, 2)
        self.interferer_margin, receiving = np.empty((2, len(self.interferer)))
        bearings = self.network.bearings(one, other)
        by_site = np.argsort(self.interferer, kind="stable")
        for part in _parts(by_site):
            margins = screening.margins.toward(
                self.interferer[part], self.victim[part], bearings[part]
            )
            self.interferer_margin[part], receiving[part] = margins
        self.victim_margin = np.roll(receiving, len(one))

        described = self.network.described[self.interferer] & self.network.described[self.victim]
        cleared = (self.interferer_margin <= 0) | (self.victim_margin > 0)
        self.exposed = (self.interferer_margin > 0) & (self.victim_margin <= 0) & described
        self.undecided: NDArray[np.bool_] = ~self.exposed & ~cleared

    def __len__(self) -> int:
        return len(self.interferer)

    def exposed_pairs(self) -> Iterator[ExposedPair]:
        exposed = np.flatnonzero(self.exposed)
        return self.describe(exposed[np.argsort(self.interferer[exposed], kind="stable")])

    def describe(self, chosen: Indices) -> Iterator[ExposedPair]:
        names, ours = self.network.names, self.network.ours.tolist()
        outlook = self._screening.outlook
        for part in _parts(chosen):
            own, other, margin = (
                self.interferer[part],
                self.victim[part],
                self.interferer_margin[part],
            )
            columns = (
                self._separation_km[part].round(2),
                margin.round(2),
                self.victim_margin[part].round(2),
                # Rounded down, so that an antenna at this height is within its benchmark.
                np.floor((self._screening.margins.heights(own, other)[0] - margin) * 100) / 100,
            )
            rows = zip(
                own.tolist(), other.tolist(), *(each.tolist() for each in columns), strict=True
            )
            for tx, rx, km, above, within, highest in rows:
                position: Side = "at_risk" if ours[tx] else "protected"
                window, waived = outlook.of(tx, rx)
                yield ExposedPair(
                    names[tx], names[rx], position, km, above, within, highest, window, waived
                )


def _parts(indices: Indices) -> Iterator[Indices]:
    return (
        indices[start : start + _PAIRS_AT_ONCE] for start in range(0, len(indices), _PAIRS_AT_ONCE)
    )
