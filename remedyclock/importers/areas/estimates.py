"""Areas built as § 27.1206 describes them. They are estimates: the license itself governs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.affinity import rotate
from shapely.geometry.base import BaseGeometry

from models.errors import suggest
from models.times import instant
from remedyclock.importers import names
from remedyclock.importers.areas.shapes import Outline, without_slivers
from remedyclock.importers.places import check_position
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.tables import Record, read_table
from remedyclock.importers.tables.fields import CHANNELS, LICENSEE, POSITION, key
from remedyclock.importers.text import tidy
from rules.facts import Area
from rules.geometry import GEOD, Floats
from rules.spectrum import BAND, Spectrum, of_channels
from rules.wording import count

RADIUS_M = 35 * 1609.344  # § 27.1206(a)(1) and (b)(1)(ii)
MOST_CIRCLES = 5_000

_FIELDS = (key("area", "area gsa callsign areaname name"), LICENSEE, *POSITION, CHANNELS)
# With a vertex for each degree, the polygon strays from the circle by about 2 m.
_DISK = shapely.Point(0, 0).buffer(RADIUS_M, quad_segs=90)
_LONGEST_EDGE_M = 1_000


def circles(draft: Draft) -> list[Outline]:
    """A 35-mile circle for each row, cut by its chords with other rows' co-channel circles."""
    table = read_table(draft, _FIELDS, required=["area", "lat", "lon"])
    if any(draft.options.where) or draft.options.name or draft.options.name_by:
        options = some(map(draft.option, ("where", "name", "name_by")))
        draft.refuse(f"{options} are for maps; in a table, each row is an area")
    if len(table.records) > MOST_CIRCLES:
        draft.refuse(f"more than the limit of {MOST_CIRCLES:,} circles at once")
    rows = _distinct(draft, table.records)
    lats, lons = (np.array([row.values[axis] for row in rows]) for axis in ("lat", "lon"))
    outlines = []
    for row in draft.track(rows):
        bearings, _, meters = GEOD.inv(*_center(row, len(rows)), lons, lats)
        rivals = []
        for index in np.flatnonzero(meters < 2 * RADIUS_M):
            other = rows[index]
            if other is not row and _spectrum(other) & _spectrum(row):
                rivals.append((other, bearings[index], meters[index]))
        outlines.append(_circle(draft, row, rivals))
    return outlines


def _distinct(draft: Draft, records: list[Record]) -> list[Record]:
    rows: dict[str, Record] = {}
    for row in (record for record in records if not record.faulty):
        name, lat, lon = (row.values[field] for field in ("area", "lat", "lon"))
        if not check_position(draft, lat, lon, f"area {name}", row.line):
            continue
        first = rows.setdefault(name, row)
        if first is not row:
            draft.fault(f"{name} is also on line {first.line}", "area", row.line)
    return list(rows.values())


def _center(row: Record, times: int) -> tuple[Floats, Floats]:
    return np.full(times, row.values["lon"]), np.full(times, row.values["lat"])


def _spectrum(row: Record) -> Spectrum:
    return _authorized(row.values.get("channels"))


def _authorized(channels: Sequence[str] | None) -> Spectrum:
    return of_channels(tuple(channels)) if channels else BAND


def _circle(draft: Draft, row: Record, rivals: Sequence[tuple[Record, float, float]]) -> Outline:
    """Drawn in meters east and north of the center. Equal circles' chord lies halfway between."""
    plane: BaseGeometry = _DISK
    for rival, bearing, meters in rivals:
        if meters < 1:
            cause = (
                f"it has the same center and channels as line {rival.line}, so there is no chord"
            )
            draft.fault(cause, f"area {row.values['area']}", row.line)
            continue
        beyond = shapely.box(-2 * RADIUS_M, meters / 2, 2 * RADIUS_M, 2 * RADIUS_M)
        plane = plane.difference(rotate(beyond, -bearing, origin=(0, 0)))
    east, north = shapely.get_coordinates(shapely.segmentize(plane, _LONGEST_EDGE_M)).T
    bearings = np.degrees(np.arctan2(east, north))
    lons, lats, _ = GEOD.fwd(*_center(row, len(east)), bearings, np.hypot(east, north))
    if np.ptp(lons) > 180:
        cause = "its circle crosses the 180° meridian; give it as a map that is split there"
        draft.refuse(cause, f"area {row.values['area']}", row.line)
    return Outline(
        name=row.values["area"],
        shape=shapely.Polygon(np.column_stack([lons, lats])),
        made_of=f"a 35-mile circle with {count(len(rivals), 'co-channel neighbor')}",
        licensee=row.values.get("licensee"),
        channels=row.values.get("channels"),
        estimated=True,
        line=row.line,
    )


def less_incumbents(draft: Draft, outlines: list[Outline]) -> list[Outline]:
    """§ 27.1206(a)(2) and (b)(2)(ii): a BTA or county, less the areas that the user names."""
    wanted = list(filter(None, map(tidy, draft.options.less)))
    facts = draft.load_facts("area", wanted)
    moment = instant(draft.at or draft.runtime.now(), draft.runtime.zone)
    incumbents = []
    for name in wanted:
        area = facts.area(name, moment)
        if area is None:
            hint = suggest(name, names.on_record(draft, "area"))
            draft.refuse(
                f"area {name} is not on record{hint}; import it first", draft.option("less")
            )
        incumbents.append(area)
    return [_less(draft, each, incumbents) for each in outlines] if incumbents else outlines


def _less(draft: Draft, outline: Outline, incumbents: Sequence[Area]) -> Outline:
    co_channel = [
        each for each in incumbents if (each.authorized or BAND) & _authorized(outline.channels)
    ]
    if others := [each.name for each in incumbents if each not in co_channel]:
        draft.warn(f"Not taken out of {outline.name}, for sharing no channel: {some(others)}.")
    overlapping = [each for each in co_channel if each.boundary.shape.intersects(outline.shape)]
    taken = shapely.union_all([each.boundary.shape for each in overlapping])
    rest = without_slivers(shapely.difference(outline.shape, taken))
    if rest.is_empty:
        draft.refuse("the incumbents leave nothing of it", f"area {outline.name}")
    made_of = f"{outline.made_of} less {count(len(overlapping), 'incumbent')}"
    return outline._replace(shape=rest, made_of=made_of, estimated=True)
