"""Reading the stored exposed pairs, riskiest first, a page at a time."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import sqlalchemy as sa
from pydantic import Field, FiniteFloat, TypeAdapter

from models.database import Row
from models.errors import InputError, Problem
from models.tables import screened_pairs as table
from models.tables import screened_stations as stations
from rules.verdicts import Result
from rules.windows import Window

Side = Literal["at_risk", "protected"]
Condition = sa.ColumnElement[bool]

# Up to this many stations, it is quicker to sort all their pairs than to go down the ranking.
_FEW_STATIONS = 60
_ORDER = (table.c.rank_db, table.c.interferer, table.c.victim)
_CURSOR = TypeAdapter(tuple[FiniteFloat, str, str])


class RankedPair(Result):
    """An exposed pair, with the signal that is predicted at the victim. A prediction is advice."""

    interferer: str = Field(description="The station that a notice would complain of.")
    victim: str = Field(description="The station whose receiver would hear it.")
    position: Side = Field(description="`at_risk` if the interferer is ours, else `protected`.")
    separation_km: float = Field(description="The distance between the two.")
    interferer_margin_m: float = Field(description="How far the interferer is above its benchmark.")
    victim_margin_m: float = Field(description="The same for the victim, so zero or less.")
    max_height_m: float = Field(
        description="The interferer's height above ground that would clear the pair."
    )
    window: Window = Field(description="What a notice would allow.")
    waived: bool = Field(description="Whether an agreement waives the duty.")
    channel: str | None = Field(
        description="The strongest shared channel. Null if a sector's EIRP is unknown."
    )
    level_dbm: float | None = Field(
        description="The predicted level in 5.5 MHz, for 50% of the time. Null if unknown."
    )
    level_10_dbm: float | None = Field(description="The level that is reached 10% of the time.")
    free_space_dbm: float | None = Field(description="The level if nothing were in the way.")
    limit_dbm: float = Field(description="-107, or the limit that the two licensees agreed on.")
    over_limit: bool | None = Field(
        description="Whether `level_dbm` is over the limit. Null if that is unknown."
    )
    gain_assumed: bool | None = Field(
        description="Whether the victim's antenna gain is taken as 17 dBi, for want of `gain_dbi`."
    )


@dataclass(frozen=True)
class Filter:
    """Which pairs to list. Every field that is given must hold.

    A station, a licensee or a box may be at either end. A box is west, south, east and north.
    A pair of two of our own stations has both positions.
    """

    position: Side | None = None
    window: Window | None = None
    over_limit: bool = False
    station: str | None = None
    licensee: str | None = None
    box: tuple[float, float, float, float] | None = None

    def conditions(self) -> Iterator[Condition]:
        yield table.c.rank_db.is_not(None)
        if self.position == "at_risk":
            yield table.c.interferer_ours == sa.true()
        elif self.position == "protected":
            yield table.c.victim_ours == sa.true()
        if self.window:
            yield table.c.window == self.window
        if self.over_limit:
            yield table.c.rank_db < 0

    def ends(self) -> Iterator[Condition]:
        """The conditions on `screened_stations`, each of which one end must meet."""
        if self.station:
            yield stations.c.station == self.station
        if self.licensee:
            yield stations.c.licensee == self.licensee
        if self.box:
            west, south, east, north = self.box
            yield stations.c.lat.between(south, north) & stations.c.lon.between(west, east)


class Page(NamedTuple):
    pairs: list[RankedPair]
    next: str | None


def ranked(
    connection: sa.Connection, wanted: Filter, limit: int, cursor: str | None = None
) -> Page:
    """Pairs over the limit come first, then those that may be, and then the rest."""
    # Only the keys at first, which SQLite can pass over in an index without reading the rows.
    query = sa.select(table.c.interferer, table.c.victim).where(*wanted.conditions())
    order: list[sa.ColumnElement[object]] = list(_ORDER)
    for condition in wanted.ends():
        named = sa.select(stations.c.station).where(condition)
        few = connection.execute(named.limit(_FEW_STATIONS + 1)).scalars().all()
        if len(few) <= _FEW_STATIONS:
            query = query.where(table.c.interferer.in_(few) | table.c.victim.in_(few))
            # An order that no index has keeps the database from going down the whole ranking.
            order[0] = table.c.rank_db + 0
        else:
            query = query.where(_either_end_meets(condition))
    if cursor:
        query = query.where(sa.tuple_(*order) > _decode_cursor(cursor))

    # One row more than is asked for shows whether there is a next page.
    keys = query.order_by(*order).limit(limit + 1).subquery()
    same_pair = (table.c.interferer == keys.c.interferer) & (table.c.victim == keys.c.victim)
    found = connection.execute(table.select().join(keys, same_pair))
    rows = sorted(found, key=lambda row: (row.rank_db, row.interferer, row.victim))
    next_cursor = None
    if len(rows) > limit:
        next_cursor = _encode_cursor(rows[limit - 1])
    return Page([_from_row(row) for row in rows[:limit]], next_cursor)


def between(connection: sa.Connection, interferer: str, victim: str) -> RankedPair | None:
    """None unless these two are stored as an exposed pair."""
    query = table.select().filter_by(interferer=interferer, victim=victim)
    row = connection.execute(query.where(table.c.rank_db.is_not(None))).first()
    return _from_row(row) if row else None


def _either_end_meets(condition: Condition) -> Condition:
    interferer = sa.exists().where(stations.c.station == table.c.interferer, condition)
    victim = sa.exists().where(stations.c.station == table.c.victim, condition)
    return interferer | victim


def _from_row(row: Row) -> RankedPair:
    figures = row._asdict()
    figures["position"] = "at_risk" if row.interferer_ours else "protected"
    figures["over_limit"] = None if row.level_dbm is None else row.rank_db < 0
    return RankedPair.model_validate(figures)


def _encode_cursor(last: Row) -> str:
    place = _CURSOR.dump_json((last.rank_db, last.interferer, last.victim))
    return base64.urlsafe_b64encode(place).decode().rstrip("=")


def _decode_cursor(cursor: str) -> sa.Tuple:
    try:
        rank_db, *names = _CURSOR.validate_json(base64.urlsafe_b64decode(cursor + "=="))
    except ValueError:
        raise InputError(Problem("not a cursor that this service gave", "cursor")) from None
    # PostgreSQL refuses a NUL in a query, and no name holds one.
    return sa.tuple_(sa.literal(rank_db), *(sa.literal(name.replace("\0", "")) for name in names))
