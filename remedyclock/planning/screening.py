"""A screening, summed up by station and written out by pair."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np

from remedyclock.planning.screening_results import ScreeningSummary, StationSummary
from remedyclock.spreadsheets import csv_chunks
from rules.screening import ExposedPair, Pairs, Screening
from worker.runtime.process import Runtime
from worker.watch.network import load_network


def screen_stored(
    runtime: Runtime, within_km: float | None = None, station: str | None = None
) -> Tally:
    """Screen the stored network as it stands: every pair, or those of one station."""
    within_km = within_km or runtime.settings.screen_within_km
    facts = load_network(runtime)
    screening = Screening(facts, runtime.terrain(), runtime.now(), runtime.zone, within_km)
    involving = {station} if station else None
    return Tally(screening, involving)


class Tally:
    """One pass over a screening, which gives both its exposed pairs and its summary.

    There may be too many pairs to keep, so `pairs` can be read only once, and counts as it goes.
    """

    def __init__(self, screening: Screening, involving: Collection[str] | None = None) -> None:
        network = screening.network
        self._network = network
        self._totals: Counter[str] = Counter()
        # These two have a count for each station of the network.
        self._protected = np.zeros(len(network.names), np.intp)
        self._undecided = np.zeros(len(network.names), np.intp)
        self._our_stations: dict[str, StationSummary] = {}
        for index in np.flatnonzero(network.ours):
            name = network.names[index]
            self._our_stations[name] = StationSummary(name)
        self.pairs = self._exposed_pairs(screening.batches(involving))

    def summary(self) -> ScreeningSummary:
        self._read_to_the_end()
        involved = []
        for index in np.flatnonzero(self._network.ours):
            station = self._our_stations[self._network.names[index]]
            station.protected = int(self._protected[index])
            station.undecided = int(self._undecided[index])
            if station.at_risk or station.protected or station.undecided:
                involved.append(station)
        involved.sort(key=lambda each: (-each.at_risk_24h, -each.at_risk, each.station))
        return ScreeningSummary(
            **self._totals,
            at_risk=sum(each.at_risk for each in involved),
            protected=sum(each.protected for each in involved),
            unplaced=self._network.unplaced,
            stations=involved,
        )

    def to_csv(self) -> Iterator[str]:
        return csv_chunks(ExposedPair._fields, self.pairs)

    def _read_to_the_end(self) -> None:
        """Whatever the caller has not read must still be counted."""
        for _ in self.pairs:
            pass

    def _exposed_in(self, batch: Pairs) -> Iterator[ExposedPair]:
        return batch.exposed_pairs()

    def _exposed_pairs(self, batches: Iterator[Pairs]) -> Iterator[ExposedPair]:
        for batch in batches:
            self._count(batch)
            for pair in self._exposed_in(batch):
                if station := self._our_stations.get(pair.interferer):
                    station.add_risk(pair)
                yield pair
            # Otherwise it would be held while the next one is tested.
            del batch

    def _count(self, batch: Pairs) -> None:
        self._totals["pairs"] += len(batch)
        self._totals["exposed"] += int(batch.exposed.sum())
        self._totals["undecided"] += int(batch.undecided.sum())
        # Unlike `+=`, `add.at` counts a station once for each time that it appears.
        np.add.at(self._protected, batch.victim[batch.exposed], 1)
        np.add.at(self._undecided, batch.interferer[batch.undecided], 1)
        np.add.at(self._undecided, batch.victim[batch.undecided], 1)
