"""Writing pairs, and keeping the counts in step so that no page has to count a million rows."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from models import state
from models.database import Transaction
from models.tables import screened_pairs as table
from models.tables import screened_stations

TOTALS = "screening_totals"
STATION_COUNTS = ("over_limit", "at_risk", "at_risk_24h", "protected", "undecided")

PairKey = tuple[str, str]


class StoredPair(NamedTuple):
    """A row of `screened_pairs`. Only an exposed pair has figures."""

    interferer: str
    victim: str
    outcome: str
    interferer_ours: bool
    victim_ours: bool
    rank_db: float | None = None
    separation_km: float | None = None
    interferer_margin_m: float | None = None
    victim_margin_m: float | None = None
    max_height_m: float | None = None
    window: str | None = None
    waived: bool | None = None
    channel: str | None = None
    level_dbm: float | None = None
    level_10_dbm: float | None = None
    free_space_dbm: float | None = None
    limit_dbm: float | None = None
    gain_assumed: bool | None = None
    path: int | None = None
    loss_db: float | None = None
    loss_10_db: float | None = None
    free_space_db: float | None = None

    @property
    def over_limit(self) -> bool:
        return self.rank_db is not None and self.rank_db < 0


class Change(NamedTuple):
    """One pair's row as it is, and as it should be. None is no row."""

    key: PairKey
    old: StoredPair | None
    new: StoredPair | None


_ROWS = sa.select(*(table.c[name] for name in StoredPair._fields))
_DELETE = table.delete().where(
    table.c.interferer == sa.bindparam("old_interferer"),
    table.c.victim == sa.bindparam("old_victim"),
)
_ADD_TO_COUNTS = (
    screened_stations.update()
    .where(screened_stations.c.station == sa.bindparam("name"))
    .values(
        {name: screened_stations.c[name] + sa.bindparam(f"more_{name}") for name in STATION_COUNTS}
    )
)


def pairs_of(
    connection: sa.Connection, stations: Collection[str], limit: int | None = None
) -> dict[PairKey, StoredPair]:
    """The stored pairs that have one of a few stations at either end. `limit` is for each end."""
    found = {}
    for end in (table.c.interferer, table.c.victim):
        for row in connection.execute(_ROWS.where(end.in_(stations)).limit(limit)):
            pair = StoredPair._make(row)
            found[pair.interferer, pair.victim] = pair
    return found


def apply(transaction: Transaction, changes: Sequence[Change]) -> None:
    old = [change.old for change in changes if change.old]
    new = [change.new for change in changes if change.new]
    if old:
        keys = [{"old_interferer": pair.interferer, "old_victim": pair.victim} for pair in old]
        transaction.connection.execute(_DELETE, keys)
    transaction.insert(table, (pair._asdict() for pair in new))

    counts = _Counts()
    for pair in old:
        counts.add(pair, -1)
    for pair in new:
        counts.add(pair, 1)
    counts.store(transaction)


class _Counts:
    """What some changes add to the totals, and to the counts of our stations."""

    def __init__(self) -> None:
        self._totals: Counter[str] = Counter()
        self._by_station: defaultdict[str, Counter[str]] = defaultdict(Counter)

    def add(self, pair: StoredPair, step: int) -> None:
        self._totals["pairs"] += step
        if pair.outcome == "undecided":
            self._add_undecided(pair, step)
        elif pair.outcome == "exposed":
            self._add_exposed(pair, step)

    def store(self, transaction: Transaction) -> None:
        totals = Counter(state.get(transaction.connection, TOTALS).value)
        totals.update(self._totals)
        state.put(transaction, TOTALS, dict(totals))
        rows = []
        for station, counts in self._by_station.items():
            if any(counts.values()):
                more = {f"more_{name}": counts[name] for name in STATION_COUNTS}
                rows.append({"name": station, **more})
        if rows:
            transaction.connection.execute(_ADD_TO_COUNTS, rows)

    def _add_undecided(self, pair: StoredPair, step: int) -> None:
        self._totals["undecided"] += step
        if pair.interferer_ours:
            self._by_station[pair.interferer]["undecided"] += step
        if pair.victim_ours:
            self._by_station[pair.victim]["undecided"] += step

    def _add_exposed(self, pair: StoredPair, step: int) -> None:
        self._totals["exposed"] += step
        if pair.level_dbm is None:
            self._totals["unpredicted"] += step
        if pair.interferer_ours:
            interferer = self._by_station[pair.interferer]
            interferer["at_risk"] += step
            self._totals["at_risk"] += step
            if pair.window == "24h":
                interferer["at_risk_24h"] += step
            if pair.over_limit:
                interferer["over_limit"] += step
                self._totals["at_risk_over_limit"] += step
        if pair.victim_ours:
            self._by_station[pair.victim]["protected"] += step
            self._totals["protected"] += step
            if pair.over_limit:
                self._totals["protected_over_limit"] += step
