"""Finding subjects without reading their events.

A station is found wherever it has ever been, so callers check what they load.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import sqlalchemy as sa

from models import subjects
from models.database import select_in
from models.tables import events, station_areas
from rules.network.positions import LEAST_KM_PER_DEGREE
from rules.terrain.sources import Bounds


def names(
    connection: sa.Connection,
    kind: str,
    search: str = "",
    after: str = "",
    limit: int | None = None,
) -> list[str]:
    """The names of one kind of subject that contain `search` and come after `after`, in order."""
    subject = events.c.subject
    # ";" is the character after ":", which ends the range of this kind's keys.
    query = (
        sa.select(subject)
        .distinct()
        .where(subject > subjects.key(kind, after), subject < f"{kind};")
    )
    if search:
        name = sa.func.substr(subject, len(kind) + 2)
        query = query.where(name.icontains(search, autoescape=True))
    found = connection.execute(query.order_by(subject).limit(limit)).scalars()
    return [subjects.split(each)[1] for each in found]


def stations_of(connection: sa.Connection, column: str, values: Iterable[str]) -> set[str]:
    """The subjects of the stations of these licensees, or in these areas."""
    values = list(values)
    rows = select_in(connection, sa.select(events.c.subject), events.c[column], values)
    found = {row.subject for row in rows}
    if column == "area":
        listed = select_in(connection, station_areas.select(), station_areas.c.area, values)
        found.update(row.subject for row in listed)
    return found


def stations_near(connection: sa.Connection, box: Bounds, within_km: float) -> set[str]:
    """The subjects of the stations that may ever have stood within this distance of the box."""
    north_south = within_km / LEAST_KM_PER_DEGREE
    latitude = min(89.0, max(abs(box.south), abs(box.north)) + north_south)
    east_west = north_south / math.cos(math.radians(latitude))
    subject = sa.select(events.c.subject)
    # Latitude and longitude are searched apart, because a modification may give only one.
    query = sa.intersect(
        subject.where(events.c.lat.between(box.south - north_south, box.north + north_south)),
        subject.where(events.c.lon.between(box.west - east_west, box.east + east_west)),
    )
    return set(connection.execute(query).scalars())


def stations_near_changed_files(
    connection: sa.Connection, before: list[list[Any]], after: list[list[Any]], reach_km: float
) -> set[str]:
    """The subjects of the stations near a terrain file that came, went or changed."""
    near: set[str] = set()
    for _address, _stamp, *bounds in set(map(tuple, before)) ^ set(map(tuple, after)):
        near |= stations_near(connection, Bounds(*bounds), reach_km)
    return near
