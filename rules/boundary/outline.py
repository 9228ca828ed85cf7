"""The outline of several areas taken together, and the test points on it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from rules.network.geometry import GEOD, Boundary, Floats, Mask
from rules.network.positions import LEAST_KM_PER_DEGREE, Position

SPACING_M = 250
# Boundaries from different sources do not quite meet. Two that come this near are one border.
GAP_M = 200

_TOUCHING_M = 1
_METERS_PER_DEGREE = 111_000
# Edges are straight in longitude and latitude. Cut this short, their length grows evenly too.
_SEGMENT_DEG = 0.01
# A vertex that stands out by about 100 m is a corner.
_CORNER_DEG = 0.001


@dataclass(frozen=True, eq=False)
class BoundaryPoints:
    """The test points within reach of one site, in order along the outline.

    `joined` says of each whether the outline runs on to the next without leaving the reach.
    """

    outline: Outline
    site: Position
    lats: Floats
    lons: Floats
    distances_m: Floats
    joined: Mask

    def __len__(self) -> int:
        return len(self.lats)

    def position(self, index: int) -> Position:
        return Position(float(self.lats[index]), float(self.lons[index]))

    def facing(self, area: Boundary) -> tuple[Mask, Mask]:
        """The points that this area lies across, and those of them at which it leaves no gap."""
        if area not in self._facing:
            beyond = self.outline.beyond(area)
            near = shapely.dwithin(beyond, self._on_plane, GAP_M)
            touching = near.copy()
            touching[near] = shapely.dwithin(beyond, self._on_plane[near], _TOUCHING_M)
            self._facing[area] = near, touching
        return self._facing[area]

    @cached_property
    def _facing(self) -> dict[Boundary, tuple[Mask, Mask]]:
        return {}

    @cached_property
    def _on_plane(self) -> NDArray[np.object_]:
        places = np.column_stack([self.lons, self.lats]) * self.outline.scale
        return np.asarray(shapely.points(places))


class Outline:
    """Every ring around what some areas cover between them, holes included.

    Shapes are worked on in a plane whose unit is about a meter. It only stretches longitude and
    latitude, so edges that are straight in those stay straight.
    """

    def __init__(self, areas: Iterable[Boundary]) -> None:
        shapes = [area.shape for area in areas]
        _, south, _, north = shapely.total_bounds(shapes)
        shrink = math.cos(math.radians((south + north) / 2))
        self.scale = np.array([shrink, 1]) * _METERS_PER_DEGREE
        self._territory = _merge([self._to_plane(shape) for shape in shapes])
        self._rim = self._territory.boundary
        self._lons, self._lats, self._joined = self._spaced_points()
        self._beyond: dict[Boundary, BaseGeometry] = {}

    def contains(self, site: Position) -> bool:
        return bool(self._territory.intersects(self._point(site)))

    def beyond(self, area: Boundary) -> BaseGeometry:
        """The part of another area that lies outside this outline, in the plane."""
        if area not in self._beyond:
            outside = self._to_plane(area.shape).difference(self._territory)
            shapely.prepare(outside)
            self._beyond[area] = outside
        return self._beyond[area]

    def points_near(self, site: Position, within_km: float) -> BoundaryPoints:
        """The points within reach, and the nearest point of all."""
        lons, lats, joined = self._with_nearest(site)
        distances_m = np.full(len(lats), np.inf)
        close = np.abs(lats - site.lat) * LEAST_KM_PER_DEGREE <= within_km
        distances_m[close] = _distances_m(site, lons[close], lats[close])
        # A point under the antenna itself has no path, and its neighbors say enough.
        kept = (distances_m <= within_km * 1000) & (distances_m >= _TOUCHING_M)
        joined = joined & np.append(kept[1:], False)
        return BoundaryPoints(self, site, lats[kept], lons[kept], distances_m[kept], joined[kept])

    def _with_nearest(self, site: Position) -> tuple[Floats, Floats, Mask]:
        """Beside a station, the field changes by several decibels from one point to the next."""
        line = shapely.shortest_line(self._rim, self._point(site))
        nearest = shapely.get_coordinates(line)[0]
        spaced = np.column_stack([self._lons, self._lats]) * self.scale
        to_nearest = np.linalg.norm(spaced - nearest, axis=1)
        detours = np.where(self._joined[:-1], to_nearest[:-1] + to_nearest[1:], np.inf)
        place = int(detours.argmin()) + 1
        lon, lat = nearest / self.scale
        return (
            np.insert(self._lons, place, lon),
            np.insert(self._lats, place, lat),
            np.insert(self._joined, place, True),
        )

    def _spaced_points(self) -> tuple[Floats, Floats, Mask]:
        points = []
        joined = []
        for ring in shapely.get_rings(shapely.get_parts(self._territory)):
            on_ring = _points_along(shapely.transform(ring, lambda xy: xy / self.scale))
            points.append(on_ring)
            # A ring ends where it began, and does not run on to the next.
            joined.append(np.arange(len(on_ring)) < len(on_ring) - 1)
        lons, lats = np.concatenate(points).T
        return lons, lats, np.concatenate(joined)

    def _to_plane(self, shape: BaseGeometry) -> BaseGeometry:
        stretched = shapely.transform(shape, lambda xy: xy * self.scale)
        # Rounding can make a ring cross itself where it only came close.
        return shapely.make_valid(stretched, method="structure", keep_collapsed=False)

    def _point(self, site: Position) -> shapely.Point:
        return shapely.Point(np.array([site.lon, site.lat]) * self.scale)


@lru_cache(maxsize=16)
def outline_of(areas: frozenset[Boundary]) -> Outline:
    """Stations near each other share an outline, and so do most of a station's channels."""
    return Outline(areas)


def _merge(shapes: list[BaseGeometry]) -> BaseGeometry:
    """The union, with narrow gaps between two parts filled. A narrow inlet in one part stays."""
    # Licenses for different channels often have the same shape. Sorting makes the result the same
    # in whatever order they come.
    distinct = {part.wkb: part for part in shapely.normalize(shapely.get_parts(shapes))}
    parts = [distinct[key] for key in sorted(distinct)]
    whole = shapely.union_all(parts)

    first, second = shapely.STRtree(parts).query(parts, "dwithin", distance=GAP_M)
    once = first < second
    if once.any():
        grown = shapely.buffer(parts, GAP_M, quad_segs=2)
        seams = shapely.union_all(shapely.intersection(grown[first[once]], grown[second[once]]))
        # Growing a shape and shrinking it again closes every gap narrower than twice the step.
        closed = whole.buffer(GAP_M / 2, join_style="mitre").buffer(-GAP_M / 2, join_style="mitre")
        whole = whole.union(closed.intersection(seams))
    polygons = [part for part in shapely.get_parts(whole) if part.area > 0]
    return shapely.normalize(shapely.MultiPolygon(polygons))


def _points_along(ring: BaseGeometry) -> Floats:
    """Longitudes and latitudes at most `SPACING_M` apart, from the ring's start round to it.

    The worst point is often a corner, so each is a test point. The rest are spread between them.
    """
    vertices = shapely.get_coordinates(shapely.segmentize(ring, _SEGMENT_DEG))
    lons, lats = vertices.T
    along_m = np.append(0, np.cumsum(GEOD.line_lengths(lons, lats)))
    corners = set(map(tuple, shapely.get_coordinates(ring.simplify(_CORNER_DEG))))
    is_corner = np.array([tuple(vertex) in corners for vertex in vertices])
    is_corner[[0, -1]] = True

    places_m = []
    for start_m, end_m in pairwise(along_m[is_corner]):
        # The meter to spare covers what interpolation can add to a step.
        steps = math.ceil((end_m - start_m) / (SPACING_M - 1))
        places_m += np.linspace(start_m, end_m, steps, endpoint=False).tolist()
    places_m.append(along_m[-1])
    return np.column_stack([np.interp(places_m, along_m, lons), np.interp(places_m, along_m, lats)])


def _distances_m(site: Position, lons: Floats, lats: Floats) -> Floats:
    # As lists, because pyproj takes an array of one for a scalar.
    count = len(lats)
    meters = GEOD.inv([site.lon] * count, [site.lat] * count, lons.tolist(), lats.tolist())[2]
    return np.array(meters, np.float64)
