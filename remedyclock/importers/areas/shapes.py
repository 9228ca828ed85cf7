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
from remedyclock.importers.places import check_position
from remedyclock.importers.plans import Draft

_GRID_DEG = 1e-7
_THINNEST_DEG = 1e-6
_USUAL_DATUM = re.compile(r"1983|NAD83|1984|WGS.?84")
_NAMES_A_FILE = re.compile(r"PARAMETERFILE|grids\s*=\s*(?!@null\s)|(init|file|model)\s*=", re.I)


class Feature(NamedTuple):
    """In the file's own coordinates. Attributes are text, so that 06113 keeps its zero."""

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


class Projection:
    def __init__(self, draft: Draft, declared: str | None) -> None:
        self._draft = draft
        if not (given := draft.options.crs.strip() or declared):
            draft.refuse("it names no coordinate system; add its .prj, or give --crs EPSG:CODE")
        if _NAMES_A_FILE.search(given):
            draft.refuse("its coordinate system refers to another file; give --crs EPSG:CODE")
        try:
            self._crs = CRS.from_user_input(given).to_2d()
            self._transformer = Transformer.from_crs(self._crs, "EPSG:4326", always_xy=True)
        except ProjError:
            draft.refuse("its coordinate system is not known; give --crs EPSG:CODE")

    def to_degrees(self, shape: BaseGeometry, what: str) -> BaseGeometry | None:
        positions = np.column_stack(self._transformer.transform(*shapely.get_coordinates(shape).T))
        if not (np.abs(positions) <= 360).all():
            cause = f"its coordinates are not in {self._crs.name}; give --crs EPSG:CODE"
            self._draft.fault(cause, what)
            return None
        lon, lat = positions[0]
        if not check_position(self._draft, float(lat), float(lon), what, None):
            return None
        self._warn_of_datum()
        return shapely.transform(shape, lambda _: positions)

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


def repair(draft: Draft, shape: BaseGeometry, what: str) -> BaseGeometry | None:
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
    if fits := bool(shapely.get_num_coordinates(shapes).sum() <= limits.VERTICES):
        return fits
    draft.fault(f"it has more than the limit of {limits.VERTICES:,} vertices", what)
    return False


def without_slivers(shape: BaseGeometry) -> shapely.MultiPolygon:
    """Where two outlines nearly coincide, a hairline is left, and it would count as boundary."""
    return shapely.MultiPolygon(
        [
            shapely.Polygon(
                part.exterior, [r for r in part.interiors if _is_wide(shapely.Polygon(r))]
            )
            for part in polygons_of(shape)
            if _is_wide(part)
        ]
    )


def _is_wide(polygon: shapely.Polygon) -> bool:
    return polygon.area > _THINNEST_DEG * polygon.length


def finish(shape: BaseGeometry) -> BaseGeometry:
    parts = polygons_of(shapely.set_precision(shape, _GRID_DEG))
    whole = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    rounded = shapely.transform(whole, lambda positions: positions.round(7))
    return shapely.orient_polygons(shapely.normalize(rounded))
