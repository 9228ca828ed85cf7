"""Polygons: into degrees, into good repair, and into one form however they were drawn."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from shapely.geometry.base import BaseGeometry

from models import limits
from remedyclock.importers.areas.vertices import check_vertices
from remedyclock.importers.places import check_position
from remedyclock.importers.plans import Draft
from rules.network.spectrum import BAND, Spectrum, of_channels

DEGREES = "EPSG:4326"

_GRID_DEG = 1e-7
_THINNEST_DEG = 1e-6
_USUAL_DATUM = re.compile(r"1983|NAD83|1984|WGS.?84")
_NAMES_A_FILE = re.compile(r"PARAMETERFILE|grids\s*=\s*(?!@null\s)|(init|file|model)\s*=", re.I)


class Feature(NamedTuple):
    """A shape in the file's own coordinates. Attributes are text, so 06113 keeps its zero."""

    number: int
    attributes: dict[str, str]
    shape: BaseGeometry | None


class Layer(NamedTuple):
    features: list[Feature]
    crs: str | None


class Outline(NamedTuple):
    """An area that is about to be defined."""

    name: str
    shape: BaseGeometry
    made_of: str
    licensee: str | None = None
    channels: list[str] | None = None
    estimated: bool = False
    line: int | None = None
    call_sign: str | None = None
    # For a 35-mile circle, the row that it was cut from.
    license_name: str | None = None


def authorized(channels: list[str] | None) -> Spectrum:
    """An area that lists no channels may have any of them."""
    return of_channels(tuple(channels)) if channels else BAND


class Projection:
    """Converts a layer's shapes to WGS84, and checks that they land somewhere sensible."""

    def __init__(self, draft: Draft, declared: str | None) -> None:
        self._draft = draft
        self._advice = f"give {draft.option('crs', 'EPSG:CODE')}"
        given = draft.options.crs.strip() or declared
        if not given:
            draft.refuse(f"it names no coordinate system; add its .prj, or {self._advice}")
        if _NAMES_A_FILE.search(given):
            draft.refuse(f"its coordinate system refers to another file; {self._advice}")
        try:
            self._crs = CRS.from_user_input(given).to_2d()
            self._transformer = Transformer.from_crs(self._crs, DEGREES, always_xy=True)
        except ProjError:
            draft.refuse(f"its coordinate system is not known; {self._advice}")

    def to_degrees(self, shape: BaseGeometry, what: str) -> BaseGeometry | None:
        positions = np.column_stack(self._transformer.transform(*shapely.get_coordinates(shape).T))
        if not (np.abs(positions) <= 360).all():
            cause = f"its coordinates are not in {self._crs.name}; {self._advice}"
            self._draft.fault(cause, what)
            return None
        in_degrees = shapely.transform(shape, lambda _: positions)
        if not check_vertices(self._draft, polygons_of(in_degrees), what):
            return None
        lon, lat = positions[0]
        if not check_position(self._draft, float(lat), float(lon), what, None):
            return None
        self._warn_of_datum()
        return in_degrees

    def _warn_of_datum(self) -> None:
        datum = self._crs.datum.name if self._crs.datum else "an unknown datum"
        if _USUAL_DATUM.search(datum):
            return
        try:
            accuracy = self._transformer.get_last_used_operation().accuracy
        except ProjError:
            accuracy = self._transformer.accuracy
        stated = f"a stated accuracy of {accuracy:g} m" if accuracy > 0 else "no stated accuracy"
        self._draft.warn(f"Coordinates were converted from {datum} to WGS84, with {stated}.")


def polygons_of(shape: BaseGeometry | None) -> list[shapely.Polygon]:
    if isinstance(shape, shapely.Polygon):
        return [] if shape.is_empty else [shape]
    return [polygon for part in getattr(shape, "geoms", ()) for polygon in polygons_of(part)]


def enclosed(shape: BaseGeometry | None) -> list[shapely.Polygon]:
    """The shape's polygons or, if it has none, those that its closed lines draw."""
    if polygons := polygons_of(shape):
        return polygons
    lines = _lines_of(shape)
    if not lines or not np.isfinite(shapely.get_coordinates(lines)).all():
        return []
    closed = [line for line in lines if line.is_closed]
    # An outline may come in several pieces, end to end.
    pieces = shapely.MultiLineString([line for line in lines if not line.is_closed])
    closed += _lines_of(shapely.line_merge(pieces))
    # Part of an outline would give part of an area, so one loose end spoils the feature.
    if not all(line.is_closed for line in closed):
        return []
    return _nest([shapely.Polygon(line.coords) for line in closed if len(line.coords) > 3])


def _lines_of(shape: BaseGeometry | None) -> list[shapely.LineString]:
    if isinstance(shape, shapely.LineString):
        return [] if shape.is_empty else [shape]
    return [line for part in getattr(shape, "geoms", ()) for line in _lines_of(part)]


def _nest(rings: list[shapely.Polygon]) -> list[shapely.Polygon]:
    """Make a hole of each ring that lies inside another, and an island of one inside a hole."""
    distinct = {ring.normalize().wkb: ring for ring in rings}
    rings = sorted(distinct.values(), key=lambda ring: ring.area, reverse=True)
    filled = shapely.make_valid(rings, method="structure")
    tree = shapely.STRtree(filled)
    holes: dict[int, list[shapely.LinearRing]] = {}
    for index, ring in enumerate(rings):
        around = [each for each in tree.query(filled[index], "covered_by").tolist() if each < index]
        if len(around) % 2:
            holes.setdefault(max(around), []).append(ring.exterior)
        else:
            holes[index] = []
    return [shapely.Polygon(rings[index].exterior, inside) for index, inside in holes.items()]


def repair(draft: Draft, shape: BaseGeometry, what: str) -> BaseGeometry | None:
    """The shape made valid, with a warning. None, and a fault, if nothing is left of it."""
    if shape.is_valid:
        return shape
    reason = re.sub(
        r"\[(\S+) (\S+)\]", r" at longitude \1, latitude \2", shapely.is_valid_reason(shape)
    )
    parts = polygons_of(shapely.make_valid(shape, method="structure", keep_collapsed=False))
    if not parts:
        draft.fault(f"not a valid polygon, and beyond repair: {reason.lower()}", what)
        return None
    draft.warn(f"Repaired {what}, which was not a valid polygon: {reason.lower()}.")
    return shapely.MultiPolygon(parts)


def check_size(draft: Draft, shapes: list[BaseGeometry], what: str) -> bool:
    if shapely.get_num_coordinates(shapes).sum() <= limits.VERTICES:
        return True
    draft.fault(f"it has more than the limit of {limits.VERTICES:,} vertices", what)
    return False


def without_slivers(shape: BaseGeometry) -> shapely.MultiPolygon:
    """Drop the hairlines left where two outlines nearly coincide, which would count as boundary."""
    parts = []
    for part in filter(_is_wide, polygons_of(shape)):
        holes = [ring for ring in part.interiors if _is_wide(shapely.Polygon(ring))]
        parts.append(shapely.Polygon(part.exterior, holes))
    return shapely.MultiPolygon(parts)


def _is_wide(polygon: shapely.Polygon) -> bool:
    return polygon.area > _THINNEST_DEG * polygon.length


def finish(shape: BaseGeometry) -> BaseGeometry:
    """One form for equal shapes: on a 1 cm grid, and with the rings in a fixed order."""
    parts = polygons_of(shapely.set_precision(shape, _GRID_DEG))
    whole = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    rounded = shapely.transform(whole, lambda positions: positions.round(7))
    return shapely.orient_polygons(shapely.normalize(rounded))
