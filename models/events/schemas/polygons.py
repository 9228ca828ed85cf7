"""What makes an area's GeoJSON impossible."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from models import limits
from models.errors import excerpt
from rules.network.shapes import shape_of


def check_polygons(geojson: dict[str, Any]) -> dict[str, Any]:
    """Raise ValueError with the cause, or return only the type and the coordinates."""
    if geojson.get("type") not in ("Polygon", "MultiPolygon"):
        given = excerpt(geojson.get("type"))
        raise ValueError(f"must be a GeoJSON Polygon or MultiPolygon, not {given}")
    if unknown := geojson.keys() - {"type", "coordinates", "bbox"}:
        raise ValueError(f"unknown field {excerpt(min(unknown))}")
    try:
        coordinates = geojson["coordinates"]
        _check_rings([coordinates] if geojson["type"] == "Polygon" else coordinates)
        area = shape_of(geojson)
    except (KeyError, TypeError, IndexError, OverflowError, ShapelyError):
        raise ValueError("coordinates must be rings of [longitude, latitude] positions") from None
    if area.is_empty:
        raise ValueError("has no coordinates")
    if area.length > limits.PERIMETER_DEG:
        raise ValueError(
            f"its boundary is longer than the limit of {limits.PERIMETER_DEG:,} degrees"
        )
    if not area.is_valid:
        raise ValueError(f"is not a valid polygon: {shapely.is_valid_reason(area)}")
    return {"type": geojson["type"], "coordinates": coordinates}


def _check_rings(polygons: list[list[list[list[float]]]]) -> None:
    """Raises TypeError for what is not a ring at all, and ValueError for an impossible one."""
    rings = [ring for polygon in polygons for ring in polygon]
    if sum(map(len, rings)) > limits.VERTICES:
        raise ValueError(f"has more than the limit of {limits.VERTICES:,} vertices")
    for number, ring in enumerate(rings, 1):
        if {type(each) for position in ring for each in position} - {int, float}:
            raise TypeError
        if {len(position) for position in ring} not in ({2}, {3}):
            raise TypeError
        if len(ring) < 4 or list(ring[0]) != list(ring[-1]):
            raise ValueError(
                f"ring {number} must have four positions or more, and end where it starts"
            )
        positions = np.array(ring, np.float64)
        on_earth = (np.abs(positions[:, :2]) <= (180, 90)).all()
        if not on_earth or not np.isfinite(positions).all():
            raise ValueError(
                f"ring {number} is not in degrees of [longitude, latitude], in that order"
            )
