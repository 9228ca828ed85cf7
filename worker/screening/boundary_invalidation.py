"""Marking the stations whose result for the boundary limit a change may have touched.

Marking too many costs little, since a result whose inputs are the same is not worked out again.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection

import shapely
import sqlalchemy as sa

from models import licensees, subjects
from models.database import Row, batches, select_in
from models.events import catalog
from models.events.load import affected_subjects
from models.screening import boundary_results
from models.tables import events, screened_stations, station_areas
from rules.boundary.holdings import reach_box
from rules.network.positions import Position
from rules.terrain.sources import Bounds
from worker.runtime.process import Runtime
from worker.screening.writing import ROWS_AT_ONCE, politely
from worker.watch.surroundings import area_boxes

# What a modification can change about who is in service where, and who operates on whose license.
_STATION_PRESENCE = {"licensee", "area", "areas", "lat", "lon"}
_SECTOR_PRESENCE = {"channels", "low_mhz", "high_mhz", "removed"}


def mark_changes(runtime: Runtime, touched: Collection[str], since: int, as_of: int) -> None:
    """Mark ours among the touched stations, and ours whose surroundings have changed."""
    with runtime.database.read() as connection:
        our_licensees = [each.licensee for each in licensees.defined(connection) if each.ours]
        ours = subjects.names("station", catalog.stations_of(connection, "licensee", our_licensees))
        # A station that is no longer ours is marked too, so that its result is dropped.
        candidates = ours | boundary_results.stations(connection)
        marked = candidates.intersection(touched)
        if marked != candidates:
            marked |= candidates & _with_other_surroundings(runtime, connection, since, as_of)
    for names in batches(sorted(marked), ROWS_AT_ONCE):
        with politely(runtime.database) as transaction:
            boundary_results.mark_stale(transaction, names)


def _with_other_surroundings(
    runtime: Runtime, connection: sa.Connection, since: int, as_of: int
) -> set[str]:
    # The bodies of areas are large, and only those of modifications are needed.
    body = sa.case((events.c.type == "station.modified", events.c.body)).label("body")
    query = sa.select(events.c.subject, events.c.type, events.c.supersedes, body)
    rows = connection.execute(query.where(events.c.seq > since, events.c.seq <= as_of))
    changed = affected_subjects(connection, [row for row in rows if _may_matter_to_others(row)])

    areas, sites = _places_of(connection, subjects.names("station", changed))
    areas |= subjects.names("area", changed)
    boxes = []
    if areas or sites:
        for name, box in area_boxes(runtime, connection):
            if name in areas or any(box.meets(site) for site in sites):
                boxes.append(box)
    near = _ours_in_reach(connection, boxes, runtime.settings.screen_within_km)
    return near | _under_agreed_limits(connection, changed)


def _may_matter_to_others(event: Row) -> bool:
    """False for a modification of only power, aim or height."""
    if event.body is None or event.supersedes:
        return True
    given = json.loads(event.body)
    if _STATION_PRESENCE & given.keys():
        return True
    sectors = given.get("sectors", ())
    return sectors is None or any(_SECTOR_PRESENCE & sector.keys() for sector in sectors)


def _places_of(connection: sa.Connection, names: set[str]) -> tuple[set[str], list[Bounds]]:
    """The areas that these stations have ever listed, and the sites of those that listed none."""
    keys = [subjects.key("station", name) for name in names]
    query = sa.select(events.c.subject, events.c.area, events.c.lat, events.c.lon)
    rows = select_in(connection, query, events.c.subject, keys)
    listed = select_in(connection, station_areas.select(), station_areas.c.subject, keys)
    with_area = [row for row in (*rows, *listed) if row.area]
    placed = {row.subject for row in with_area}
    sites = []
    for row in rows:
        if row.subject not in placed and None not in (row.lat, row.lon):
            sites.append(Bounds(row.lon, row.lat, row.lon, row.lat))
    return {row.area for row in with_area}, sites


def _ours_in_reach(connection: sa.Connection, boxes: list[Bounds], within_km: float) -> set[str]:
    if not boxes:
        return set()
    place = screened_stations.c
    query = sa.select(place.station, place.lat, place.lon).where(place.ours, place.lat.is_not(None))
    by_reach = defaultdict(list)
    for station, lat, lon in connection.execute(query):
        by_reach[reach_box(Position(lat, lon), within_km)].append(station)
    tree = shapely.STRtree([shapely.box(*box) for box in boxes])
    near = set()
    for reach, stations in by_reach.items():
        if len(tree.query(shapely.box(*reach))):
            near.update(stations)
    return near


def _under_agreed_limits(connection: sa.Connection, changed: set[str]) -> set[str]:
    """The stations of the parties whose agreements changed, if they ever agreed on a field."""
    agreements = [each for each in changed if subjects.split(each)[0] == "agreement"]
    parties = set()
    for row in select_in(connection, sa.select(events.c.body), events.c.subject, agreements):
        given = json.loads(row.body)
        if given.get("boundary_dbuv_m") is not None:
            parties.update(given["licensees"])
    return subjects.names("station", catalog.stations_of(connection, "licensee", parties))
