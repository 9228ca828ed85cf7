"""Our stations' stored results for the boundary limit, and which of them wait for a new one."""

from __future__ import annotations

import secrets
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa
from pydantic import Field

from models.database import Row, Transaction, batches
from models.errors import InputError, Problem
from models.screening.leases import is_over
from models.screening.stretches import Stretch, replace_stretches
from models.tables import boundary_results as table
from models.tables import screened_stations
from rules.boundary.results import BoundaryShift, StationBoundary, Status
from rules.verdicts import Result

LEASE = timedelta(minutes=5)

_MOST_IN_LEASE = 64
_LONG_AGO = datetime(1970, 1, 1, tzinfo=UTC)
_IS_CHECKED = table.c.body.is_not(None)
# An alert waits for each comparison, unless it has failed or keeps killing its worker.
_MOST_ATTEMPTS = 2
_IS_TO_COMPARE = table.c.compare_since.is_not(None) & (table.c.attempts < _MOST_ATTEMPTS)
_IS_GIVEN_UP = table.c.compare_since.is_not(None) & (table.c.attempts >= _MOST_ATTEMPTS)


class StoredBoundary(StationBoundary):
    """A station's result, as a worker last stored it."""

    checked_at: datetime = Field(description="When it was worked out, or found to hold still.")
    stale: bool = Field(description="Whether it waits to be checked again, after some change.")


class Unreported(Result):
    """A shift that waits for its alert, with the licensees and areas that it is about."""

    shift: BoundaryShift
    about: set[str]


class Checked(NamedTuple):
    """What a worker found. `result` is None if the stored one has the same `fingerprint`."""

    fingerprint: str | None
    result: StationBoundary | None
    stretches: list[Stretch]
    review_at: datetime | None
    unreported: Unreported | None = None
    failed: bool = False


class Lease(NamedTuple):
    """`fingerprints` has each leased station, with the fingerprint of its stored result.

    `compare_since` has those that the watch left to be compared, with the last event it had seen.
    """

    token: str
    fingerprints: dict[str, str | None]
    compare_since: dict[str, int]


class Counts(NamedTuple):
    by_status: dict[str, int]
    binding: int
    stations: int
    waiting: int
    checked_at: datetime | None


def get(connection: sa.Connection, station: str, now: datetime) -> StoredBoundary | None:
    row = connection.execute(table.select().where(table.c.station == station, _IS_CHECKED)).first()
    return _from_row(row, now) if row else None


def page(
    connection: sa.Connection,
    now: datetime,
    status: Status | None,
    binds: bool | None,
    limit: int,
    cursor: str | None,
) -> tuple[list[StoredBoundary], str | None]:
    """Some results, worst first, and the cursor of the next page."""
    query = table.select().where(_IS_CHECKED).order_by(table.c.rank, table.c.station)
    if status:
        query = query.where(table.c.status == status)
    if binds is not None:
        query = query.where(table.c.binds == binds)
    if cursor:
        query = query.where(sa.tuple_(table.c.rank, table.c.station) > _read_cursor(cursor))
    rows = connection.execute(query.limit(limit + 1)).all()
    following = None
    if len(rows) > limit:
        last = rows[limit - 1]
        following = f"{last.rank!r}:{last.station}"
    return [_from_row(row, now) for row in rows[:limit]], following


def counts(connection: sa.Connection, now: datetime) -> Counts:
    query = sa.select(
        table.c.status,
        sa.func.count().label("stations"),
        sa.func.count().filter(table.c.binds).label("binding"),
        sa.func.count().filter(_is_stale(now)).label("waiting"),
        sa.func.max(table.c.checked_at).label("checked_at"),
    )
    rows = connection.execute(query.group_by(table.c.status)).all()
    return Counts(
        by_status={row.status: row.stations for row in rows if row.status},
        binding=sum(row.binding for row in rows),
        stations=sum(row.stations for row in rows),
        waiting=sum(row.waiting for row in rows),
        checked_at=max((row.checked_at for row in rows if row.checked_at), default=None),
    )


def stations(connection: sa.Connection) -> set[str]:
    """Those that have a result, or wait for their first."""
    return set(connection.execute(sa.select(table.c.station)).scalars())


def mark_stale(transaction: Transaction, names: Collection[str]) -> None:
    """Have these stations checked again. That ends any lease, so no older result can be stored."""
    waiting = {"marked_at": transaction.now, "attempts": 0, "lease": None, "leased_until": None}
    for batch in batches(names):
        statement = table.update().values(waiting).where(table.c.station.in_(batch))
        marked = set(transaction.connection.execute(statement.returning(table.c.station)).scalars())
        new = [{"station": name, **waiting} for name in batch if name not in marked]
        transaction.insert(table, new)


def mark_for_comparison(transaction: Transaction, names: Collection[str], since: int) -> None:
    """Have these stations checked again, and compared with how they stood at event `since`."""
    mark_stale(transaction, names)
    # One that still waits from an earlier change is compared with how it stood before that.
    statement = table.update().values(compare_since=since).where(table.c.compare_since.is_(None))
    for batch in batches(names):
        transaction.connection.execute(statement.where(table.c.station.in_(batch)))


def is_ready_to_report(connection: sa.Connection, now: datetime) -> bool:
    """Whether the comparisons are done, and any of them found a shift or failed."""
    found = sa.exists().where(table.c.unreported.is_not(None))
    failed = sa.exists().where(_IS_GIVEN_UP, _is_free(now))
    to_come = sa.exists().where(_IS_TO_COMPARE)
    return bool(connection.execute(sa.select((found | failed) & ~to_come)).scalar())


def has_work_for_watch(connection: sa.Connection, now: datetime) -> bool:
    """Whether a worker could make a comparison that the watch left, or report on them all."""
    return _any_to_compare(connection, now) or is_ready_to_report(connection, now)


def take_unreported(transaction: Transaction) -> list[Unreported]:
    """Worst first. The caller raises their alert in the same transaction."""
    is_waiting = table.c.unreported.is_not(None)
    query = sa.select(table.c.unreported).where(is_waiting).order_by(table.c.rank, table.c.station)
    bodies = transaction.connection.execute(query).scalars().all()
    transaction.connection.execute(table.update().values(unreported=None).where(is_waiting))
    return [Unreported.model_validate_json(body) for body in bodies]


def take_failures(transaction: Transaction) -> int:
    """How many comparisons were given up. The caller raises their alert in the same transaction."""
    given_up = table.update().where(_IS_GIVEN_UP, _is_free(transaction.now))
    return transaction.connection.execute(given_up.values(compare_since=None)).rowcount


def any_claimable(connection: sa.Connection, now: datetime) -> bool:
    query = sa.select(table.c.station).where(_is_claimable(now)).limit(1)
    return connection.execute(query).first() is not None


def next_in_line(connection: sa.Connection, now: datetime) -> list[str]:
    """The watch's stations, or else those that changed last, with neighbors together.

    This sorts, so hold no lock.
    """
    place = screened_stations.c
    cell = (sa.cast(place.lat * 2, sa.Integer), sa.cast(place.lon * 2, sa.Integer))
    query = (
        sa.select(table.c.station, table.c.attempts)
        .outerjoin(screened_stations, place.station == table.c.station)
        .where(_is_claimable(now))
        .order_by(table.c.attempts, table.c.marked_at.desc().nulls_last(), *cell, place.lat)
    )
    if _any_to_compare(connection, now):
        query = query.where(_IS_TO_COMPARE)
    rows = connection.execute(query.limit(_MOST_IN_LEASE)).all()
    # Those whose worker died go last, and alone, in case one of them was the cause.
    untried = [row.station for row in rows if not row.attempts]
    return untried or [row.station for row in rows[:1]]


def claim(transaction: Transaction, names: Collection[str]) -> Lease:
    """Lease those of these stations that no other worker has taken meanwhile."""
    now = transaction.now
    token = secrets.token_hex(8)
    statement = (
        table.update()
        .values(lease=token, leased_until=now + LEASE, attempts=table.c.attempts + 1)
        .where(table.c.station.in_(names), _is_claimable(now))
        .returning(table.c.station, table.c.fingerprint, table.c.compare_since)
    )
    rows = transaction.connection.execute(statement).all()
    return Lease(
        token,
        fingerprints={row.station: row.fingerprint for row in rows},
        compare_since={row.station: row.compare_since for row in rows if row.compare_since},
    )


def finish(transaction: Transaction, lease: Lease, station: str, checked: Checked | None) -> None:
    """Store what was found, if the lease still holds. None is for a station that is not ours."""
    connection = transaction.connection
    is_held = (table.c.station == station) & (table.c.lease == lease.token)
    if checked is None:
        if connection.execute(table.delete().where(is_held)).rowcount:
            replace_stretches(transaction, station, [])
        return
    row: dict[str, Any] = {
        **dict.fromkeys(("marked_at", "lease", "leased_until", "compare_since")),
        "attempts": 0,
        "checked_at": transaction.now,
        "review_at": checked.review_at,
        "fingerprint": checked.fingerprint,
    }
    if checked.failed and station in lease.compare_since:
        row.update(compare_since=lease.compare_since[station], attempts=_MOST_ATTEMPTS)
    if checked.unreported:
        row.update(unreported=checked.unreported.model_dump_json())
    if result := checked.result:
        row.update(status=result.status, binds=bool(result.binding), rank=result.rank)
        row.update(body=result.model_dump_json())
    if connection.execute(table.update().values(row).where(is_held)).rowcount and result:
        replace_stretches(transaction, station, checked.stretches)


def release(transaction: Transaction, lease: Lease) -> None:
    """Give back what is left, which does not count as an attempt."""
    released = {"lease": None, "leased_until": None, "attempts": table.c.attempts - 1}
    is_held = table.c.station.in_(lease.fingerprints) & (table.c.lease == lease.token)
    transaction.connection.execute(table.update().values(released).where(is_held))


def _is_stale(now: datetime) -> sa.ColumnElement[bool]:
    # A range of `marked_at`, unlike a test for null, lets SQLite use both indexes.
    return (table.c.marked_at > _LONG_AGO) | (table.c.review_at < now)


def _is_claimable(now: datetime) -> sa.ColumnElement[bool]:
    return _is_stale(now) & _is_free(now)


def _is_free(now: datetime) -> sa.ColumnElement[bool]:
    return table.c.leased_until.is_(None) | is_over(table.c.leased_until, now, LEASE)


def _any_to_compare(connection: sa.Connection, now: datetime) -> bool:
    query = sa.select(table.c.station).where(_IS_TO_COMPARE, _is_free(now)).limit(1)
    return connection.execute(query).first() is not None


def _from_row(row: Row, now: datetime) -> StoredBoundary:
    result = StationBoundary.model_validate_json(row.body)
    has_run_out = row.review_at is not None and row.review_at < now
    stale = row.marked_at is not None or has_run_out
    return StoredBoundary(**dict(result), checked_at=row.checked_at, stale=stale)


def _read_cursor(cursor: str) -> sa.Tuple:
    rank, colon, station = cursor.partition(":")
    try:
        if colon and station.isprintable():
            return sa.tuple_(sa.literal(float(rank)), sa.literal(station))
    except ValueError:
        pass
    raise InputError(Problem("is not one that a page gave", "cursor"))
