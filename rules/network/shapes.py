"""GeoJSON as Shapely's polygons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

Ring = Sequence[Sequence[float]]


def shape_of(geojson: Mapping[str, Any]) -> shapely.Polygon | shapely.MultiPolygon:
    """What `shapely.geometry.shape` gives for an area, without its loop over every vertex."""
    coordinates = geojson["coordinates"]
    if geojson["type"] == "Polygon":
        return shapely.Polygon() if coordinates == [] else _polygon(coordinates)
    if all(rings == [] for rings in coordinates):
        return shapely.MultiPolygon()
    return shapely.MultiPolygon([_polygon(rings) for rings in coordinates])


def _polygon(rings: Sequence[Ring]) -> shapely.Polygon:
    """Raises IndexError if there is no ring."""
    outlines = [shapely.linearrings(np.array(ring, np.float64)) for ring in rings]
    return shapely.Polygon(outlines[0], outlines[1:])
