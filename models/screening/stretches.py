"""The stored stretches of boundary that are over the limit of § 27.55(a)(4), for the map."""

from __future__ import annotations

from collections.abc import Iterable

import sqlalchemy as sa

from models.database import Transaction
from models.tables import boundary_stretches as stretches
from rules.boundary.results import Stretch as Stretch


def stretches_in(
    connection: sa.Connection,
    west: float,
    south: float,
    east: float,
    north: float,
    limit: int = 2_000,
    station: str | None = None,
) -> list[Stretch]:
    """The stretches that may reach into this box, worst first."""
    query = (
        sa.select(*(stretches.c[name] for name in Stretch._fields))
        .where(stretches.c.south <= north, stretches.c.north >= south)
        .where(stretches.c.west <= east, stretches.c.east >= west)
        .order_by(stretches.c.excess_db.desc(), stretches.c.station, stretches.c.number)
        .limit(limit)
    )
    if station:
        query = query.where(stretches.c.station == station)
    return [Stretch(*row) for row in connection.execute(query)]


def replace_stretches(transaction: Transaction, station: str, found: Iterable[Stretch]) -> None:
    transaction.connection.execute(stretches.delete().where(stretches.c.station == station))
    rows = []
    for number, stretch in enumerate(found):
        lons, lats = zip(*stretch.line, strict=True)
        box = {"west": min(lons), "south": min(lats), "east": max(lons), "north": max(lats)}
        rows.append({**stretch._asdict(), **box, "number": number})
    transaction.insert(stretches, rows)
