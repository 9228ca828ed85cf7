"""A screening, summed up by station and written out by pair."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from remedyclock.spreadsheets import csv_chunks
from rules.screening import ExposedPair, Pairs, Screening
from rules.verdicts import Result
from worker.runtime.process import Runtime
from worker.watch.network import load_network


@dataclass(slots=True)
class StationSummary:
    """One of our stations. `max_height_m` would clear every pair in which it is at risk."""

    station: str
    at_risk: int = 0
    at_risk_24h: int = 0
    max_height_m: float | None = None
    protected: int = 0
    undecided: int = 0

    def add_risk(self, pair: ExposedPair) -> None:
        self.at_risk += 1
        self.at_risk_24h += pair.window == "24h"
        if self.max_height_m is None or pair.max_height_m < self.max_height_m:
            self.max_height_m = pair.max_height_m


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
) -> Tally:
    within_km = within_km or runtime.settings.screen_within_km
    screening = Screening(
        load_network(runtime), runtime.terrain(), runtime.now(), runtime.zone, within_km
    )
    return Tally(screening, {station} if station else None)


class Tally:
    """Counts the pairs as the exposed ones go by in `pairs`, so that each is worked out once."""

    def __init__(self, screening: Screening, involving: Collection[str] | None = None) -> None:
        self._network = network = screening.network
        self._totals: Counter[str] = Counter()
        self._protected, self._undecided = np.zeros((2, len(network.names)), np.intp)
        self._stations = {
            name: StationSummary(name)
            for name, ours in zip(network.names, network.ours, strict=True)
            if ours
        }
        self.pairs = (pair for batch in screening.batches(involving) for pair in self._count(batch))

    def _count(self, batch: Pairs) -> Iterator[ExposedPair]:
        self._totals.update(
            pairs=len(batch), exposed=int(batch.exposed.sum()), undecided=int(batch.undecided.sum())
        )
        np.add.at(self._protected, batch.victim[batch.exposed], 1)
        for end in (batch.interferer, batch.victim):
            np.add.at(self._undecided, end[batch.undecided], 1)
        for pair in batch.exposed_pairs():
            if station := self._stations.get(pair.interferer):
                station.add_risk(pair)
            yield pair

    def summary(self) -> ScreeningSummary:
        deque(self.pairs, maxlen=0)
        for index in np.flatnonzero(self._network.ours):
            station = self._stations[self._network.names[index]]
            station.protected, station.undecided = (
                int(self._protected[index]),
                int(self._undecided[index]),
            )
        involved = [
            each
            for each in self._stations.values()
            if each.at_risk or each.protected or each.undecided
        ]
        return ScreeningSummary(
            **self._totals,
            at_risk=sum(each.at_risk for each in involved),
            protected=sum(each.protected for each in involved),
            unplaced=self._network.unplaced,
            stations=sorted(
                involved, key=lambda each: (-each.at_risk_24h, -each.at_risk, each.station)
            ),
        )

    def to_csv(self) -> Iterator[str]:
        return csv_chunks(ExposedPair._fields, self.pairs)
