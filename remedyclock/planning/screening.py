"""A screening, summed up by station and written out by pair."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from remedyclock.planning.network import load_network
from remedyclock.spreadsheets import csv_chunks
from rules.screening import ExposedPair, Screening
from rules.verdicts import Result
from worker.runtime import Runtime


@dataclass(slots=True)
class StationSummary:
    """One of our stations. `max_height_m` would clear every pair in which it is at risk."""

    station: str
    at_risk: int = 0
    at_risk_24h: int = 0
    max_height_m: float | None = None
    protected: int = 0
    undecided: int = 0


class ScreeningSummary(Result):
    pairs: int
    exposed: int
    at_risk: int = Field(description="Exposed pairs whose interferer is ours.")
    protected: int = Field(description="Exposed pairs whose victim is ours.")
    undecided: int = Field(description="Pairs that a missing fact leaves open.")
    unplaced: list[str] = Field(description="Stations without coordinates, which are in no pair.")
    stations: list[StationSummary]


def screen_stored(
    runtime: Runtime, within_km: float | None = None, station: str | None = None
) -> Screening:
    within_km = within_km or runtime.settings.screen_within_km
    involving = None if station is None else {station}
    return Screening(
        load_network(runtime), runtime.terrain(), runtime.now(), runtime.zone, within_km, involving
    )


class Tally:
    """Counts the exposed pairs as they go by, so that they are worked out only once."""

    def __init__(self, screening: Screening) -> None:
        self._screening, self._at_risk = screening, 0
        network, size = screening.network, len(screening.network.names)
        ends = (screening.interferer, screening.victim)
        undecided = sum(np.bincount(end[screening.undecided], minlength=size) for end in ends)
        protected = np.bincount(screening.victim[screening.exposed], minlength=size)
        self._protected = int(protected[network.ours].sum())
        columns = zip(
            network.names,
            network.ours,
            protected.tolist(),
            np.asarray(undecided).tolist(),
            strict=True,
        )
        self._stations = {
            name: StationSummary(name, protected=shielded, undecided=open_pairs)
            for name, ours, shielded, open_pairs in columns
            if ours
        }
        self.pairs = self._count(screening.exposed_pairs())

    def _count(self, pairs: Iterable[ExposedPair]) -> Iterator[ExposedPair]:
        for pair in pairs:
            if station := self._stations.get(pair.interferer):
                self._at_risk += 1
                station.at_risk += 1
                station.at_risk_24h += pair.window == "24h"
                if station.max_height_m is None or pair.max_height_m < station.max_height_m:
                    station.max_height_m = pair.max_height_m
            yield pair

    def summary(self) -> ScreeningSummary:
        deque(self.pairs, maxlen=0)
        involved = (
            each
            for each in self._stations.values()
            if each.at_risk or each.protected or each.undecided
        )
        return ScreeningSummary(
            pairs=len(self._screening),
            exposed=int(self._screening.exposed.sum()),
            at_risk=self._at_risk,
            protected=self._protected,
            undecided=int(self._screening.undecided.sum()),
            unplaced=self._screening.network.unplaced,
            stations=sorted(
                involved, key=lambda each: (-each.at_risk_24h, -each.at_risk, each.station)
            ),
        )


def pairs_csv(pairs: Iterable[ExposedPair]) -> Iterator[str]:
    return csv_chunks(ExposedPair._fields, pairs)
