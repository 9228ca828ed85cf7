"""Screening a leased piece. Its neighbors are loaded once, and it is done a slice at a time."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from models.database import batches
from models.events.load import effective_events
from models.screening import capacity, leases, store
from models.screening.leases import Piece
from models.screening.store import Change, PairKey, StoredPair
from models.settings.schema import Settings
from rules.areas import moments_of_change
from rules.facts import Facts
from rules.screening import Pairs, Screening
from rules.screening.signals import predict_signals
from worker.runtime.process import Runtime
from worker.runtime.terrain_index import IndexedTerrain
from worker.screening import due
from worker.screening.losses import KeptLosses
from worker.screening.writing import ROWS_AT_ONCE, end_of_turn, politely
from worker.watch import standing_watch
from worker.watch.neighborhood import cells_with_neighbors, load_views

# The standing watch shares this process, and may have to wait for a slice to end.
_SLICE_S = 0.5
_MOST_IN_SLICE = 32
# The watch loads as many stations again, twice over. With more, both would not fit in memory.
_MOST_LOADED_BESIDE_WATCH = 5_000


def screen_piece(
    runtime: Runtime, settings: Settings, indexed: IndexedTerrain, piece: Piece
) -> None:
    """Screen and store as many of the piece's stations as there is time for."""
    started = time.monotonic()
    run = _PieceRun(runtime, settings, indexed, piece)
    turn_ends = end_of_turn(loading_since=started)
    waiting = piece.stations
    size = 1
    while waiting and time.monotonic() < turn_ends:
        if not run.is_large:
            # The watch's own task would have to wait for this one to end.
            standing_watch.watch(runtime)
        started = time.monotonic()
        stations, waiting = waiting[:size], waiting[size:]
        run.screen_slice(stations, later=set(waiting))
        fitting = int(size * _SLICE_S / (time.monotonic() - started))
        size = max(1, min(fitting, 4 * size, _MOST_IN_SLICE))
        with runtime.database.read() as connection:
            if due.must_wait(connection, runtime.now()) or capacity.is_full(connection):
                return
            if run.is_large and standing_watch.is_due(connection, runtime.now()):
                return


class _PieceRun:
    """A piece with its neighbors, as they stand at one moment."""

    def __init__(
        self, runtime: Runtime, settings: Settings, indexed: IndexedTerrain, piece: Piece
    ) -> None:
        self._runtime = runtime
        self._piece = piece
        self._now = runtime.now()
        self._indexed = indexed
        within_km = settings.screen_within_km
        self._loaded = self._with_neighbors(within_km)
        self.is_large = len(self._loaded) > _MOST_LOADED_BESIDE_WATCH
        self._facts = self._load(self._loaded)
        self._screening = Screening(
            self._facts, indexed.terrain, self._now, settings.zone, within_km
        )

    def screen_slice(self, stations: list[str], later: set[str]) -> None:
        """Screen these stations. Their pairs with those in `later` are left to those."""
        old = self._stored_pairs(stations, later)
        new = self._rows(self._screening.pairs(set(stations), later), old.values())
        changes = []
        for key in sorted(old.keys() | new.keys()):
            if old.get(key) != new.get(key):
                changes.append(Change(key, old.get(key), new.get(key)))
        for some in batches(changes, ROWS_AT_ONCE):
            self._store(some)
        self._finish(stations)

    def _with_neighbors(self, within_km: float) -> set[str]:
        """The piece's stations, and those in range that will not do their own pairs later."""
        stations = self._piece.stations
        facts = self._load(stations)
        positions = {name: facts.history(name).at(self._now).position for name in stations}
        near: set[str] = set()
        for _, in_range in cells_with_neighbors(self._runtime, positions, within_km):
            near |= in_range
        with self._runtime.database.read() as connection:
            neighbors = leases.not_waiting(connection, near)
        return neighbors.union(stations)

    def _load(self, stations: Collection[str]) -> Facts:
        return load_views(self._runtime, stations, [effective_events], self._piece.as_of)[0]

    def _stored_pairs(self, stations: list[str], later: set[str]) -> dict[PairKey, StoredPair]:
        """The stored pairs of these stations, less those that are left to the other end."""
        with self._runtime.database.read() as connection:
            stored = store.pairs_of(connection, stations)
            # A station that was not loaded is waiting, or else it is out of range by now.
            absent = {name for key in stored for name in key} - self._loaded
            left = later | (absent - leases.not_waiting(connection, absent))
        return {key: pair for key, pair in stored.items() if left.isdisjoint(key)}

    def _rows(self, pairs: Pairs, old: Collection[StoredPair]) -> dict[PairKey, StoredPair]:
        rows = {(row.interferer, row.victim): row for row in _outcomes(pairs)}
        losses = KeptLosses(self._indexed, old)
        for pair, signal, prediction in predict_signals(self._screening, pairs, losses.predict):
            figures = pair._asdict() | signal._asdict()
            del figures["position"], figures["over_limit"]
            if prediction:
                figures.update(losses.columns(prediction))
            key = (pair.interferer, pair.victim)
            rows[key] = rows[key]._replace(rank_db=signal.rank_db, **figures)
        return rows

    def _store(self, changes: list[Change]) -> None:
        ends = {name for change in changes for name in change.key}
        with politely(self._runtime.database) as transaction:
            late = leases.overtaken(transaction, self._piece, ends)
            store.apply(transaction, [each for each in changes if late.isdisjoint(each.key)])

    def _finish(self, stations: list[str]) -> None:
        rows = {name: self._station_row(name) for name in stations}
        with politely(self._runtime.database) as transaction:
            leases.finish(transaction, self._piece, rows)
            leases.renew(transaction, self._piece)

    def _station_row(self, name: str) -> dict[str, Any]:
        station = self._facts.history(name).at(self._now)
        is_operating = station.registered and not station.retired
        lat = lon = unplaced = None
        if is_operating and station.position:
            lat, lon = station.position
        elif is_operating:
            unplaced = True
        to_come = (moment for moment in self._moments_of_change(name) if moment > self._now)
        return {
            "lat": lat,
            "lon": lon,
            "unplaced": unplaced,
            "licensee": station.licensee,
            "ours": bool(self._facts.is_ours(station.licensee)),
            "review_at": min(to_come, default=None),
        }

    def _moments_of_change(self, name: str) -> Iterator[datetime]:
        """An event may be dated a few minutes ahead, and an agreement may run out."""
        history = self._facts.history(name)
        yield from moments_of_change(history, self._facts)
        licensee = history.at(self._now).licensee
        for parties, agreements in self._facts.agreements.items():
            if licensee not in parties:
                continue
            for agreement in agreements:
                if agreement.stations and name not in agreement.stations:
                    continue
                yield agreement.at
                if agreement.until:
                    # It still holds at that very moment.
                    yield agreement.until + timedelta(microseconds=1)


def _outcomes(pairs: Pairs) -> Iterator[StoredPair]:
    """A row without figures for each pair."""
    names = pairs.network.names
    ours = pairs.network.ours.tolist()
    outcomes = np.select([pairs.exposed, pairs.undecided], ["exposed", "undecided"], "clear")
    columns = (pairs.interferer.tolist(), pairs.victim.tolist(), outcomes.tolist())
    for interferer, victim, outcome in zip(*columns, strict=True):
        yield StoredPair(names[interferer], names[victim], outcome, ours[interferer], ours[victim])
