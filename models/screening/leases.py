"""Which stations wait to be screened, and which worker may store each pair.

A station is *current*, *waiting* or *leased*. Every marking and every lease takes the next number,
which becomes the station's `turn`. A pair belongs to whichever of its two stations has the later
turn. So each pair has one writer at a time, and a slow worker cannot store over a newer result.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from models import state
from models.database import Row, Transaction, select_in
from models.events.load import last_event_seq
from models.tables import Utc
from models.tables import screened_stations as table

# Each attempt takes fewer stations, so that in the end only the one at fault is tried, alone.
PIECE_SIZES = (128, 16, 2, 1)
# The first lease is short, in case its worker is killed. Each attempt has twice as long.
FIRST_LEASE = timedelta(seconds=30)
RETRY_AFTER = timedelta(hours=1)

IS_STALE = table.c.stale_since.is_not(None)
HAS_FAILED = table.c.retry_at.is_not(None)

_IS_WAITING = IS_STALE & table.c.leased_until.is_(None)
_LAST_TURN = "screening_turn"
_LAST_FINISHED = "screening_finished"
_CELL_DEG = 0.5
_NAMES = sa.select(table.c.station)


class Piece(NamedTuple):
    """Leased stations that stand close together. `as_of` is the last event to be counted."""

    stations: list[str]
    turn: int
    as_of: int
    lease: timedelta


def mark_stale(
    transaction: Transaction, stations: Collection[str], new_rows: Iterable[Mapping[str, Any]]
) -> None:
    """Have these stations screened again. `new_rows` describes those that may have no row yet."""
    turn = _next_turn(transaction)
    now = sa.literal(transaction.now, Utc)
    statement = table.update().values(
        turn=turn,
        stale_since=sa.func.coalesce(table.c.stale_since, now),
        attempts=0,
        leased_until=None,
        retry_at=None,
        review_at=None,
    )
    statement = statement.where(table.c.station.in_(stations)).returning(table.c.station)
    marked = set(transaction.connection.execute(statement).scalars())
    waiting = {"turn": turn, "stale_since": transaction.now}
    missing = [{**row, **waiting} for row in new_rows if row["station"] not in marked]
    transaction.insert(table, missing)


def any_claimable(connection: sa.Connection, now: datetime) -> bool:
    if _first_in_line(connection, now):
        return True
    return connection.execute(_NAMES.where(_lease_ran_out(now)).limit(1)).first() is not None


def claim(transaction: Transaction) -> Piece | None:
    """Lease the station that changed last, with the others that wait in its map cell."""
    connection = transaction.connection
    now = transaction.now
    abandoned = connection.execute(_NAMES.where(_lease_ran_out(now))).scalars().all()
    if abandoned:
        _put_back_failed(transaction, table.c.station.in_(abandoned))
    first = _first_in_line(connection, now)
    if first is None:
        return None

    attempts = min(first.attempts, len(PIECE_SIZES) - 1)
    alike = _NAMES.where(
        _same_cell(first),
        _is_claimable(now),
        table.c.attempts == first.attempts,
        table.c.station != first.station,
    )
    others = connection.execute(alike.limit(PIECE_SIZES[attempts] - 1)).scalars()
    stations = [first.station, *others]
    lease = FIRST_LEASE * 2**attempts
    turn = _next_turn(transaction)
    # The attempt is counted before it is made, so that one that kills the process counts too.
    leased = {"turn": turn, "attempts": table.c.attempts + 1, "leased_until": now + lease}
    connection.execute(table.update().values(leased).where(table.c.station.in_(stations)))
    return Piece(stations, turn, last_event_seq(connection), lease)


def not_waiting(connection: sa.Connection, stations: Iterable[str]) -> set[str]:
    """Those of the stations that are current or leased. The rest will do their own pairs later."""
    rows = select_in(connection, _NAMES.where(~_IS_WAITING), table.c.station, stations)
    return {row.station for row in rows}


def untried(connection: sa.Connection, stations: Iterable[str]) -> set[str]:
    """Those of the stations that wait for their first attempt, and so need no marking."""
    query = _NAMES.where(_IS_WAITING, table.c.attempts == 0)
    return {row.station for row in select_in(connection, query, table.c.station, stations)}


def overtaken(transaction: Transaction, piece: Piece, stations: Iterable[str]) -> set[str]:
    """Those of the stations that have been marked or leased since the piece was."""
    query = sa.select(table.c.station, table.c.turn)
    rows = transaction.select_in(query, table.c.station, stations)
    return {row.station for row in rows if row.turn > piece.turn}


def renew(transaction: Transaction, piece: Piece) -> None:
    renewed = table.update().values(leased_until=transaction.now + piece.lease)
    transaction.connection.execute(renewed.where(_is_held_by(piece)))


def finish(transaction: Transaction, piece: Piece, rows: Mapping[str, Mapping[str, Any]]) -> None:
    """Store these stations' rows as current, unless they were overtaken."""
    late = overtaken(transaction, piece, rows)
    current = {
        "screened_at": transaction.now,
        "stale_since": None,
        "attempts": 0,
        "leased_until": None,
        "retry_at": None,
    }
    done = {name: {**row, **current} for name, row in rows.items() if name not in late}
    transaction.update(table.c.station, done)
    state.put(transaction, _LAST_FINISHED)


def last_finished_at(connection: sa.Connection) -> datetime | None:
    return state.get(connection, _LAST_FINISHED).at


def release(transaction: Transaction, piece: Piece) -> None:
    """Give back what is left of a piece, which does not count as an attempt."""
    released = table.update().values(leased_until=None, attempts=table.c.attempts - 1)
    transaction.connection.execute(released.where(_is_held_by(piece)))


def fail(transaction: Transaction, piece: Piece) -> None:
    """Give back what is left of a piece, to be tried in smaller ones."""
    _put_back_failed(transaction, _is_held_by(piece))


def first_outdated(connection: sa.Connection) -> str | None:
    """A station that waits, and still has the pairs of an earlier screening."""
    query = _NAMES.where(_IS_WAITING, table.c.screened_at.is_not(None))
    return connection.execute(query.order_by(table.c.turn.desc()).limit(1)).scalar()


def take_over_pairs(transaction: Transaction, station: str) -> None:
    """Give a waiting station the latest turn, so that no piece under way stores a pair of it."""
    transaction.update(table.c.station, {station: {"turn": _next_turn(transaction)}})


def forget_screening(transaction: Transaction, station: str) -> None:
    transaction.update(table.c.station, {station: {"screened_at": None}})


def is_over(
    until: sa.Column[datetime], now: datetime, longest: timedelta
) -> sa.ColumnElement[bool]:
    """Whether a lease or a wait has ended, given the longest that it can last."""
    # A time too far ahead was stored while the machine's clock was wrong.
    return (until <= now) | (until > now + longest)


def _put_back_failed(transaction: Transaction, which: sa.ColumnElement[bool]) -> None:
    was_tried_alone = table.c.attempts >= len(PIECE_SIZES)
    later = sa.literal(transaction.now + RETRY_AFTER, Utc)
    # With a new turn, a worker that was given up for dead can store nothing more.
    statement = table.update().values(
        turn=_next_turn(transaction), leased_until=None, retry_at=sa.case((was_tried_alone, later))
    )
    transaction.connection.execute(statement.where(which))


def _next_turn(transaction: Transaction) -> int:
    turn: int = (state.get(transaction.connection, _LAST_TURN).value or 0) + 1
    state.put(transaction, _LAST_TURN, turn)
    return turn


def _first_in_line(connection: sa.Connection, now: datetime) -> Row | None:
    # The latest goes first, so that one change need not wait for a full screening to end.
    query = sa.select(table.c.station, table.c.lat, table.c.lon, table.c.attempts)
    query = query.where(_is_claimable(now)).order_by(table.c.turn.desc())
    return connection.execute(query.limit(1)).first()


def _is_claimable(now: datetime) -> sa.ColumnElement[bool]:
    return _IS_WAITING & (~HAS_FAILED | is_over(table.c.retry_at, now, RETRY_AFTER))


def _lease_ran_out(now: datetime) -> sa.ColumnElement[bool]:
    return is_over(table.c.leased_until, now, FIRST_LEASE * 2 ** len(PIECE_SIZES))


def _is_held_by(piece: Piece) -> sa.ColumnElement[bool]:
    is_leased = table.c.leased_until.is_not(None)
    return table.c.station.in_(piece.stations) & (table.c.turn == piece.turn) & is_leased


def _same_cell(row: Row) -> sa.ColumnElement[bool]:
    if row.lat is None:
        return table.c.lat.is_(None)
    south = math.floor(row.lat / _CELL_DEG) * _CELL_DEG
    west = math.floor(row.lon / _CELL_DEG) * _CELL_DEG
    in_row = table.c.lat.between(south, south + _CELL_DEG)
    return in_row & table.c.lon.between(west, west + _CELL_DEG)
