"""A screening, summed up by station and written out by pair."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from remedyclock.spreadsheets import csv_chunks
from rules.screening import ExposedPair, Pairs, Screening
from rules.verdicts import Result
from worker.runtime.process import Runtime
from worker.watch.network import load_network


@dataclass(slots=True)
class StationSummary:
    """The exposed and undecided pairs of one of our stations."""

    station: Annotated[str, Field(description="The station's name.")]
    at_risk: Annotated[int, Field(description="Exposed pairs in which it is the interferer.")] = 0
    at_risk_24h: Annotated[int, Field(description="Those of them with a 24-hour window.")] = 0
    max_height_m: Annotated[
        float | None,
        Field(
            description=(
                "The antenna height above ground that would clear all of them, in meters. "
                "Negative if no height would, and null if the station is not at risk."
            )
        ),
    ] = None
    protected: Annotated[int, Field(description="Exposed pairs in which it is the victim.")] = 0
    undecided: Annotated[int, Field(description="Its pairs that a missing fact leaves open.")] = 0

    def add_risk(self, pair: ExposedPair) -> None:
        self.at_risk += 1
        if pair.window == "24h":
            self.at_risk_24h += 1
        if self.max_height_m is None or pair.max_height_m < self.max_height_m:
            self.max_height_m = pair.max_height_m


class ScreeningSummary(Result):
    """Where a notice would start a clock: the totals, and the figures for each of our stations."""

    pairs: int = Field(description="Ordered pairs of interferer and victim that were tested.")
    exposed: int = Field(
        description="Pairs whose interferer exceeds its benchmark, with a victim within its own."
    )
    at_risk: int = Field(description="Exposed pairs whose interferer is ours.")
    protected: int = Field(description="Exposed pairs whose victim is ours.")
    undecided: int = Field(description="Pairs that a missing fact leaves open.")
    unplaced: list[str] = Field(description="Stations without coordinates, which are in no pair.")
    stations: list[StationSummary] = Field(
        description="Our stations that are in an exposed or undecided pair, most at risk first."
    )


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

    def _count(self, batch: Pairs) -> None:
        self._totals["pairs"] += len(batch)
        self._totals["exposed"] += int(batch.exposed.sum())
        self._totals["undecided"] += int(batch.undecided.sum())
        # Unlike `+=`, `add.at` counts a station once for each time that it appears.
        np.add.at(self._protected, batch.victim[batch.exposed], 1)
        np.add.at(self._undecided, batch.interferer[batch.undecided], 1)
        np.add.at(self._undecided, batch.victim[batch.undecided], 1)
