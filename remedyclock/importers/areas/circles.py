"""The 35-mile circles of § 27.1206, from a table with one row for each license."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from shapely.affinity import rotate
from shapely.geometry.base import BaseGeometry

from remedyclock.importers.areas.shapes import Outline, authorized
from remedyclock.importers.places import check_position
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.tables import Record, read_table
from remedyclock.importers.tables.fields import CHANNELS, LICENSEE, POSITION, key, name
from rules.network.geometry import GEOD, Floats
from rules.network.spectrum import CHANNEL_NAMES, Spectrum
from rules.wording import channel_list, count

RADIUS_M = 35 * 1609.344  # § 27.1206(a)(1) and (b)(1)(ii)
MOST_CIRCLES = 5_000

_FIELDS = (
    key("area", "area gsa"),
    name("call_sign", "callsign"),
    name("name", "areaname name"),
    LICENSEE,
    *POSITION,
    CHANNELS,
)
# The columns that may name a license, with the best first.
_NAMING = ("area", "call_sign", "name")
# With a vertex for each degree, the polygon strays from the circle by about 2 m.
_DISK = shapely.Point(0, 0).buffer(RADIUS_M, quad_segs=90)
_LONGEST_EDGE_M = 1_000
# Two outlines that differ by less are the same, but for rounding.
_NOISE_M2 = 1


class _Rival(NamedTuple):
    """Another row whose circle overlaps, and where its center lies from this one's."""

    row: Record
    bearing: float
    meters: float


class _Cut(NamedTuple):
    """A circle as it is cut on some channels, in meters east and north of its center."""

    channels: list[str]
    rivals: list[_Rival]
    plane: BaseGeometry


def circles(draft: Draft) -> list[Outline]:
    """Each row's circle, cut by its chords with co-channel rows: an area for each distinct cut."""
    table = read_table(draft, _FIELDS, required=["lat", "lon"])
    if table.columns.keys().isdisjoint(_NAMING):
        mapping = draft.option("columns", '"HEADING=area"')
        draft.refuse(f"there is no column for area or call sign; name one with {mapping}")
    if any(draft.options.where) or draft.options.name or draft.options.name_by:
        options = some(map(draft.option, ("where", "name", "name_by")))
        draft.refuse(f"{options} are for maps; in a table, each row is an area")
    if len(table.records) > MOST_CIRCLES:
        draft.refuse(f"more than the limit of {MOST_CIRCLES:,} circles at once")
    rows = _distinct(draft, table.records)
    lats = np.array([row.values["lat"] for row in rows])
    lons = np.array([row.values["lon"] for row in rows])
    outlines = []
    for row in draft.track(rows):
        bearings, _, meters = GEOD.inv(*_center(row, len(rows)), lons, lats)
        rivals = []
        for index in np.flatnonzero(meters < 2 * RADIUS_M):
            other = rows[index]
            if other is not row and _spectrum(other) & _spectrum(row):
                rivals.append(_Rival(other, bearings[index], meters[index]))
        outlines += _outlines(draft, row, rivals)
    _require_distinct_names(draft, outlines)
    return outlines


def part_name(license_name: str, channels: list[str]) -> str:
    """The name of one of several areas that a license is cut into, such as "WAA001 A1-A3"."""
    return f"{license_name} {channel_list(channels)}"


def _distinct(draft: Draft, records: list[Record]) -> list[Record]:
    rows: dict[str, Record] = {}
    for row in records:
        if row.faulty:
            continue
        license_name = _license_name(row)
        if not license_name:
            draft.fault("required, but empty", "area", row.line)
            continue
        what = f"area {license_name}"
        if not check_position(draft, row.values["lat"], row.values["lon"], what, row.line):
            continue
        first = rows.setdefault(license_name, row)
        if first is not row:
            draft.fault(f"{license_name} is also on line {first.line}", "area", row.line)
    return list(rows.values())


def _require_distinct_names(draft: Draft, outlines: list[Outline]) -> None:
    by_name: dict[str, Outline] = {}
    for outline in outlines:
        first = by_name.setdefault(outline.name, outline)
        if first is not outline:
            cause = f"{outline.name} would also be made from line {first.line}; rename one"
            draft.fault(cause, "area", outline.line)


def _license_name(row: Record) -> str:
    for field in _NAMING:
        if row.values.get(field):
            return str(row.values[field])
    return ""


def _center(row: Record, times: int) -> tuple[Floats, Floats]:
    return np.full(times, row.values["lon"]), np.full(times, row.values["lat"])


def _spectrum(row: Record) -> Spectrum:
    return authorized(row.values.get("channels"))


def _outlines(draft: Draft, row: Record, rivals: list[_Rival]) -> list[Outline]:
    license_name = _license_name(row)
    for rival in rivals:
        if rival.meters < 1:
            cause = f"it has the same center and channels as line {rival.row.line}"
            draft.fault(f"{cause}, so there is no chord", f"area {license_name}", row.line)
    cuts = _cuts(row.values.get("channels") or [], rivals)
    outlines = []
    for cut in cuts:
        outline = Outline(
            name=license_name,
            shape=_on_the_map(draft, row, cut.plane),
            made_of=f"a 35-mile circle with {count(len(cut.rivals), 'co-channel neighbor')}",
            licensee=row.values.get("licensee"),
            channels=cut.channels or None,
            estimated=True,
            line=row.line,
            call_sign=row.values.get("call_sign"),
            license_name=license_name,
        )
        if len(cuts) > 1:
            # The call sign holds the parts together, so that a station need name only the license.
            call_sign = outline.call_sign or license_name
            outline = outline._replace(
                name=part_name(license_name, cut.channels), call_sign=call_sign
            )
        outlines.append(outline)
    return outlines


def _cuts(channels: list[str], rivals: list[_Rival]) -> list[_Cut]:
    """Channels whose circles come out the same stay together."""
    if not channels:
        return [_Cut([], rivals, _cut_by(rivals))]
    cuts: list[_Cut] = []
    for channel in channels:
        on_channel = [rival for rival in rivals if _spectrum(rival.row) & CHANNEL_NAMES[channel]]
        _cut_for(on_channel, cuts).channels.append(channel)
    return cuts


def _cut_for(rivals: list[_Rival], cuts: list[_Cut]) -> _Cut:
    """The cut that these rivals make, which is added to `cuts` if it is a new one."""
    for cut in cuts:
        if cut.rivals == rivals:
            return cut
    # Other rivals may make the same cut, as when several licenses have one center.
    plane = _cut_by(rivals)
    for cut in cuts:
        if cut.plane.symmetric_difference(plane).area < _NOISE_M2:
            return cut
    cuts.append(_Cut([], rivals, plane))
    return cuts[-1]


def _cut_by(rivals: list[_Rival]) -> BaseGeometry:
    """The chord of two equal circles lies halfway between their centers."""
    plane: BaseGeometry = _DISK
    for rival in rivals:
        if rival.meters >= 1:
            beyond = shapely.box(-2 * RADIUS_M, rival.meters / 2, 2 * RADIUS_M, 2 * RADIUS_M)
            plane = plane.difference(rotate(beyond, -rival.bearing, origin=(0, 0)))
    return plane


def _on_the_map(draft: Draft, row: Record, plane: BaseGeometry) -> shapely.Polygon:
    east, north = shapely.get_coordinates(shapely.segmentize(plane, _LONGEST_EDGE_M)).T
    bearings = np.degrees(np.arctan2(east, north))
    lons, lats, _ = GEOD.fwd(*_center(row, len(east)), bearings, np.hypot(east, north))
    if np.ptp(lons) > 180:
        cause = "its circle crosses the 180° meridian; give it as a map that is split there"
        draft.refuse(cause, f"area {_license_name(row)}", row.line)
    return shapely.Polygon(np.column_stack([lons, lats]))
