"""Loading what the boundary check needs around some stations: every area, and who is in it."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from weakref import WeakKeyDictionary

import sqlalchemy as sa

from models import subjects
from models.database import batches, select_in
from models.events import catalog
from models.events.load import LATEST, effective_events
from models.tables import events, station_areas
from rules.boundary.fields import Predictor
from rules.boundary.holdings import reach_box
from rules.facts import Facts
from rules.network.positions import Position
from rules.network.shapes import shape_of
from rules.terrain.sources import Bounds
from worker.runtime.process import Runtime
from worker.watch.neighborhood import View, load_views

_AREAS_AT_ONCE = 50

# The box around each area that was ever defined, by the event's number. Events never change.
_BOXES: WeakKeyDictionary[Runtime, dict[int, Bounds]] = WeakKeyDictionary()


def make_predictor(runtime: Runtime) -> Predictor:
    settings = runtime.settings
    return Predictor(runtime.terrain(), settings.screen_within_km, settings.clutter_db)


def by_surroundings(sites: Mapping[str, Position | None], within_km: float) -> list[list[str]]:
    """These stations, in groups that need the same areas and neighbors."""
    groups = defaultdict(list)
    for name, site in sorted(sites.items(), key=lambda each: each[1] or Position(0, 0)):
        groups[reach_box(site, within_km) if site else None].append(name)
    return list(groups.values())


def load_surroundings(
    runtime: Runtime,
    stations: Collection[str],
    sites: Iterable[Position | None],
    views: Sequence[View],
    as_of: int = LATEST,
) -> list[Facts]:
    """These stations, the areas within reach of these sites, and the stations in those areas."""
    within_km = runtime.settings.screen_within_km
    reaches = {reach_box(site, within_km) for site in sites if site}
    with runtime.database.read() as connection:
        near = set()
        for area, box in area_boxes(runtime, connection):
            if any(box.meets(reach) for reach in reaches):
                near.add(area)
        others = catalog.stations_of(connection, "area", near)
        others.update(_stations_without_area(connection))
    names = subjects.names("station", others).union(stations)
    return load_views(runtime, names, views, as_of, areas=near)


def load_everything(runtime: Runtime) -> Facts:
    """Every station and every area, since an area that no station names has a boundary too."""
    with runtime.database.read() as connection:
        stations = catalog.names(connection, "station")
        areas = catalog.names(connection, "area")
    return load_views(runtime, stations, [effective_events], areas=areas)[0]


def area_boxes(runtime: Runtime, connection: sa.Connection) -> list[tuple[str, Bounds]]:
    """Each area's name, with the box around each shape that it has ever had."""
    query = sa.select(events.c.seq, events.c.subject).where(
        events.c.subject > "area:", events.c.subject < "area;", events.c.type == "area.defined"
    )
    rows = connection.execute(query).all()
    boxes = _BOXES.setdefault(runtime, {})
    bodies = sa.select(events.c.seq, events.c.body)
    for new in batches((row.seq for row in rows if row.seq not in boxes), _AREAS_AT_ONCE):
        for seq, body in select_in(connection, bodies, events.c.seq, new):
            boxes[seq] = Bounds(*shape_of(json.loads(body)["geometry"]).bounds)
    return [(subjects.split(row.subject)[1], boxes[row.seq]) for row in rows]


def _stations_without_area(connection: sa.Connection) -> Sequence[str]:
    """A neighbor's station counts for the area that it stands in, even if it names none."""
    query = sa.select(events.c.subject).where(
        events.c.licensee.is_not(None),
        events.c.area.is_(None),
        events.c.type == "station.registered",
        events.c.subject.not_in(sa.select(station_areas.c.subject)),
    )
    return connection.execute(query).scalars().all()
