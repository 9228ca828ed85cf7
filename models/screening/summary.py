"""The stored totals, the counts for each of our stations, and how many stations still wait."""

from __future__ import annotations

import re
from collections import Counter
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa
from pydantic import Field

from models import state
from models.errors import InputError, Problem
from models.screening import leases, store
from models.tables import screened_pairs as pairs
from models.tables import screened_stations as stations
from rules.verdicts import Result


class Totals(Result):
    """How many of the stored pairs are of each kind."""

    pairs: int = Field(description="Ordered pairs of interferer and victim.")
    exposed: int = Field(description="Those on which a notice would carry a duty.")
    at_risk: int = Field(description="Exposed pairs whose interferer is ours.")
    at_risk_over_limit: int = Field(description="Those of them that are predicted over the limit.")
    protected: int = Field(description="Exposed pairs whose victim is ours.")
    protected_over_limit: int = Field(description="Those of them predicted over the limit.")
    unpredicted: int = Field(description="Exposed pairs that lack the terrain or EIRP for a level.")
    undecided: int = Field(description="Pairs that a missing fact leaves open.")


class RankedStation(Result):
    """The stored pairs of one of our stations."""

    station: str = Field(description="The station's name.")
    at_risk: int = Field(description="Exposed pairs in which it is the interferer.")
    over_limit: int = Field(description="Those of them that are predicted over the limit.")
    at_risk_24h: int = Field(description="Those of them with a 24-hour window.")
    max_height_m: float | None = Field(
        description="The height above ground that would clear them all. Null if there is none."
    )
    protected: int = Field(description="Exposed pairs in which it is the victim.")
    undecided: int = Field(description="Its pairs that a missing fact leaves open.")
    screened_at: datetime | None = Field(description="When it was last screened, if it has been.")


class Page(NamedTuple):
    stations: list[RankedStation]
    next: str | None


class Backlog(NamedTuple):
    """`waiting` includes `failed`. `since` is when the oldest of the others became stale."""

    stations: int
    waiting: int
    failed: int
    since: datetime | None


def totals(connection: sa.Connection) -> Totals:
    stored = Counter(state.get(connection, store.TOTALS).value)
    return Totals(**{name: stored[name] for name in Totals.model_fields})


def ranked_stations(connection: sa.Connection, limit: int, cursor: str | None = None) -> Page:
    """Our stations that are in an exposed or undecided pair, most at risk first."""
    if cursor and not re.fullmatch("[0-9]{1,9}", cursor):
        raise InputError(Problem("not a cursor that this service gave", "cursor"))
    offset = int(cursor or 0)
    column = stations.c
    query = stations.select().where(column.at_risk + column.protected + column.undecided > 0)
    query = query.order_by(
        column.over_limit.desc(), column.at_risk_24h.desc(), column.at_risk.desc(), column.station
    )
    # One row more than is asked for shows whether there is a next page.
    rows = connection.execute(query.limit(limit + 1).offset(offset)).all()
    next_cursor = str(offset + limit) if len(rows) > limit else None
    rows = rows[:limit]

    lowest = sa.select(pairs.c.interferer, sa.func.min(pairs.c.max_height_m))
    lowest = lowest.where(pairs.c.interferer.in_([row.station for row in rows]))
    heights_m = dict(connection.execute(lowest.group_by(pairs.c.interferer)).all())
    found = [
        RankedStation(**row._asdict(), max_height_m=heights_m.get(row.station)) for row in rows
    ]
    return Page(found, next_cursor)


def backlog(connection: sa.Connection) -> Backlog:
    count = sa.select(sa.func.count()).select_from(stations)
    oldest = sa.func.min(sa.case((~leases.HAS_FAILED, stations.c.stale_since)))
    waiting, since = connection.execute(count.add_columns(oldest).where(leases.IS_STALE)).one()
    failed = connection.execute(count.where(leases.HAS_FAILED)).scalar_one()
    return Backlog(connection.execute(count).scalar_one(), waiting, failed, since)


def unplaced(connection: sa.Connection, limit: int) -> list[str]:
    """The first few operating stations that have no coordinates."""
    return _names(connection, stations.c.unplaced.is_not(None), limit)


def waiting(connection: sa.Connection, limit: int) -> list[str]:
    """A few of the stations that are next in line."""
    query = sa.select(stations.c.station).where(leases.IS_STALE, ~leases.HAS_FAILED)
    return list(connection.execute(query.order_by(stations.c.turn.desc()).limit(limit)).scalars())


def failed(connection: sa.Connection, limit: int) -> list[str]:
    """The first few stations on which screening failed, even when each was tried alone."""
    return _names(connection, leases.HAS_FAILED, limit)


def _names(connection: sa.Connection, which: sa.ColumnElement[bool], limit: int) -> list[str]:
    query = sa.select(stations.c.station).where(which).order_by(stations.c.station)
    return list(connection.execute(query.limit(limit)).scalars())
