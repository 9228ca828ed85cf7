"""A fresh screening with a predicted signal on each exposed pair, riskiest first."""

from __future__ import annotations

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from itertools import islice
from typing import Any

from models.screening.pairs import RankedPair
from remedyclock.planning.screening import Tally
from remedyclock.planning.screening_results import ScreeningSummary, StationSummary
from remedyclock.spreadsheets import csv_chunks
from rules.prediction.levels import with_losses
from rules.screening import ExposedPair, Pairs, Screening
from rules.screening.signals import Signal, predict_signals
from rules.terrain.mosaic import Terrain

RISKIEST_LISTED = 100

_COLUMNS = ExposedPair._fields + Signal._fields


@dataclass(slots=True)
class PredictedStation(StationSummary):
    """`over_limit` counts its pairs at risk that are predicted over the limit."""

    over_limit: int = 0


class PredictedSummary(ScreeningSummary):
    """The added counts are those of `models.screening.summary.Totals`."""

    stations: list[PredictedStation]  # type: ignore[assignment]
    at_risk_over_limit: int
    protected_over_limit: int
    unpredicted: int
    riskiest: list[RankedPair]


class PredictedTally(Tally):
    """There may be too many pairs to sort in memory, so they go through a temporary database."""

    def __init__(self, screening: Screening, terrain: Terrain) -> None:
        super().__init__(screening)
        self._screening = screening
        self._predictor = partial(with_losses, terrain=terrain)
        self._unpredicted = 0
        # These two are by station, ours or not.
        self._over_limit_from: Counter[str] = Counter()
        self._over_limit_at: Counter[str] = Counter()
        # With no name, SQLite spills to a file of its own, and deletes it afterwards.
        self._sorter = sqlite3.connect("")
        self._sorter.execute("CREATE TABLE pairs (rank_db, interferer, victim, cells)")

    def summary(self) -> PredictedSummary:
        plain = super().summary()
        stations = []
        for each in plain.stations:
            over_limit = self._over_limit_from[each.station]
            stations.append(PredictedStation(**asdict(each), over_limit=over_limit))
        stations.sort(key=lambda each: -each.over_limit)
        riskiest = []
        for cells in islice(self._ranked(), RISKIEST_LISTED):
            riskiest.append(RankedPair(**dict(zip(_COLUMNS, cells, strict=True))))
        return PredictedSummary(
            **plain.model_dump(exclude={"stations"}),
            stations=stations,
            at_risk_over_limit=sum(each.over_limit for each in stations),
            protected_over_limit=sum(self._over_limit_at[each.station] for each in stations),
            unpredicted=self._unpredicted,
            riskiest=riskiest,
        )

    def to_csv(self) -> Iterator[str]:
        return csv_chunks(_COLUMNS, self._ranked())

    def _exposed_in(self, batch: Pairs) -> Iterator[ExposedPair]:
        for pair, signal, _ in predict_signals(self._screening, batch, self._predictor):
            if signal.over_limit is None:
                self._unpredicted += 1
            elif signal.over_limit:
                self._over_limit_from[pair.interferer] += 1
                self._over_limit_at[pair.victim] += 1
            row = (signal.rank_db, pair.interferer, pair.victim, json.dumps([*pair, *signal]))
            self._sorter.execute("INSERT INTO pairs VALUES (?, ?, ?, ?)", row)
            yield pair

    def _ranked(self) -> Iterator[list[Any]]:
        self._read_to_the_end()
        query = "SELECT cells FROM pairs ORDER BY rank_db, interferer, victim"
        for (cells,) in self._sorter.execute(query):
            yield json.loads(cells)
