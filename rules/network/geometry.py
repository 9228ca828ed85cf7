"""Radials and distances to a boundary, for arrays of positions on the GRS80 ellipsoid."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from rules.memo import Memo
from rules.network.positions import Position, bearing_and_range, ellipsoid
from rules.network.shapes import shape_of
from rules.terrain.radials import RADIAL_END_M, RADIAL_POINTS, RADIAL_START_M

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

GEOD = ellipsoid()

# The weights that turn a radial's start, middle and end into its 50 points, along a parabola.
_ANCHORS_M = np.linspace(RADIAL_START_M, RADIAL_END_M, 3)
_THROUGH_ANCHORS = np.linalg.inv(np.vander([0.0, 0.5, 1.0])).T @ (
    np.vander(np.linspace(0, 1, RADIAL_POINTS), 3).T
)

# Edges are straight in longitude and latitude. Cut this short, they are straight in space too.
_SEGMENT_DEG = 0.02
_SEGMENTS_IN_RUN = 32
_COMPARISONS_AT_ONCE = 250_000


def known(value: float | np.float64) -> float | None:
    """The value, or None for NaN."""
    return None if math.isnan(value) else float(value)


def radial_points(lats: Floats, lons: Floats, bearings: Floats) -> tuple[Floats, Floats]:
    """Latitudes and longitudes of § 24.53(c)'s points, one row for each radial.

    A radial is so short that a parabola through three exact points follows it to a millimeter.
    """
    ranges_m = _ANCHORS_M[None].repeat(len(lats), axis=0).ravel()
    anchor_lons, anchor_lats, _ = GEOD.fwd(
        lons.repeat(3), lats.repeat(3), bearings.repeat(3), ranges_m, inplace=True
    )
    # Measured east of the site, so that a radial may cross the 180th meridian.
    east = (anchor_lons.reshape(-1, 3) - lons[:, None] + 180) % 360 - 180
    along = (east + lons[:, None]) @ _THROUGH_ANCHORS
    if np.abs(lons).max() > 179:
        along = (along + 180) % 360 - 180
    return anchor_lats.reshape(-1, 3) @ _THROUGH_ANCHORS, along


def cartesian(lats: Floats, lons: Floats) -> Floats:
    """Earth-centered coordinates in meters, one row for each position."""
    lat, lon = np.radians(lats), np.radians(lons)
    normal = GEOD.a / np.sqrt(1 - GEOD.es * np.sin(lat) ** 2)
    ring = normal * np.cos(lat)
    return np.array(
        [ring * np.cos(lon), ring * np.sin(lon), normal * (1 - GEOD.es) * np.sin(lat)]
    ).T


class Boundary:
    """Every ring of every part of a service area."""

    def __init__(self, geojson: Mapping[str, Any]) -> None:
        self.shape = shapely.force_2d(shape_of(geojson))
        shapely.prepare(self.shape)
        self.distance_km = Memo(self._distance_km, size=4096)
        self.distance_toward_km = lru_cache(maxsize=4096)(self._distance_toward_km)

    def distances_km(self, lats: Floats, lons: Floats) -> Floats:
        """To the nearest point of the boundary; NaN for a position inside it."""
        nearest = self._segments.nearest(cartesian(lats, lons))
        meters = GEOD.inv(lons.tolist(), lats.tolist(), *nearest.T.tolist())[2]
        inside = shapely.contains_xy(self.shape, lons, lats)
        return np.where(inside, np.nan, np.array(meters) / 1000)

    def measure_ahead(self, positions: Iterable[Position]) -> None:
        """Work out `distance_km` for these together, which is several times as fast."""
        wanted = self.distance_km.unknown(positions)
        if not wanted:
            return
        distances_km = self.distances_km(*np.array(wanted).T)
        for position, distance_km in zip(wanted, distances_km.tolist(), strict=True):
            self.distance_km.remember(position, known(distance_km))

    def nearest(self, position: Position) -> Position:
        point = cartesian(np.array([position.lat]), np.array([position.lon]))
        lon, lat = self._segments.nearest(point)[0]
        return Position(float(lat), float(lon))

    def _distance_km(self, position: Position) -> float | None:
        """To the nearest point of the boundary; None for a position inside it."""
        if shapely.contains_xy(self.shape, position.lon, position.lat):
            return None
        _, meters = bearing_and_range(position, self.nearest(position))
        return meters / 1000

    def _distance_toward_km(self, start: Position, toward: Position) -> float | None:
        """Along the geodesic through both, to where it first meets the boundary, if it does."""
        lats = np.array([start.lat, toward.lat])
        lons = np.array([start.lon, toward.lon])
        origin, target = cartesian(lats, lons)
        crossing = self._segments.first_crossing(origin, target - origin)
        if crossing is None:
            return None
        _, meters = bearing_and_range(start, crossing)
        return meters / 1000

    @cached_property
    def _segments(self) -> _Segments:
        return _Segments(self.shape)


class _Segments:
    """A boundary's segments in runs, each with a bounding sphere that rules most of them out."""

    def __init__(self, area: shapely.Geometry) -> None:
        rings = shapely.segmentize(shapely.get_rings(shapely.get_parts(area)), _SEGMENT_DEG)
        vertices, ring = shapely.get_coordinates(rings, return_index=True)
        # A segment is known by its first vertex. The last is repeated to fill the last run.
        firsts = np.flatnonzero(ring[:-1] == ring[1:])
        firsts = np.pad(firsts, (0, -len(firsts) % _SEGMENTS_IN_RUN), mode="edge")
        self.firsts = firsts.reshape(-1, _SEGMENTS_IN_RUN)
        self.vertices = vertices
        in_space = cartesian(vertices[:, 1], vertices[:, 0])
        self.starts = in_space[self.firsts]
        self.steps = in_space[self.firsts + 1] - self.starts
        self.squared_lengths = np.maximum(_dot(self.steps, self.steps), 1e-12)
        self.centers = self.starts[:, _SEGMENTS_IN_RUN // 2]
        spokes = np.hstack([self.starts, self.starts + self.steps]) - self.centers[:, None]
        self.radii = np.sqrt(_dot(spokes, spokes).max(axis=1))

    def nearest(self, points: Floats) -> Floats:
        """Longitude and latitude of the boundary point nearest to each point in space."""
        size = max(1, _COMPARISONS_AT_ONCE // (len(self.centers) * _SEGMENTS_IN_RUN) * 8)
        if len(points) <= size:
            return self._nearest(points)
        chunks = (points[start : start + size] for start in range(0, len(points), size))
        return np.concatenate([self._nearest(chunk) for chunk in chunks])

    def first_crossing(self, origin: Floats, forward: Floats) -> Position | None:
        """Where a path over the ground, from a point in space, first meets a segment."""
        # At these ranges a geodesic keeps within a meter of the upright plane through its ends.
        sideways = _level_normal(origin, forward)
        runs = np.flatnonzero(np.abs((self.centers - origin) @ sideways) <= self.radii)

        offsets = self.starts[runs] - origin
        steps = self.steps[runs]
        start_side = offsets @ sideways
        end_side = (offsets + steps) @ sideways
        crosses = (start_side * end_side <= 0) & (start_side != end_side)
        along = start_side[crosses] / (start_side - end_side)[crosses]
        ahead = (offsets[crosses] + along[:, None] * steps[crosses]) @ forward
        if not (ahead >= 0).any():
            return None

        nearest = np.where(ahead >= 0, ahead, np.inf).argmin()
        first = self.firsts[runs][crosses][nearest]
        start, end = self.vertices[first], self.vertices[first + 1]
        lon, lat = start + along[nearest] * (end - start)
        return Position(float(lat), float(lon))

    def _nearest(self, points: Floats) -> Floats:
        # A run can hold the nearest point only if its sphere reaches nearer than some center.
        spokes = points[:, None] - self.centers
        to_center = np.sqrt(_dot(spokes, spokes))
        point, run = np.nonzero(to_center - self.radii <= to_center.min(axis=1, keepdims=True))

        # Project each point onto every segment of the runs that are left.
        offsets = points[point, None] - self.starts[run]
        steps = self.steps[run]
        along = (_dot(offsets, steps) / self.squared_lengths[run]).clip(0, 1)
        gaps = offsets - along[..., None] * steps
        squared = _dot(gaps, gaps)

        # Keep each point's best run, then that run's best segment.
        ranked = np.lexsort((squared.min(axis=1), point))
        best = ranked[np.searchsorted(point, np.arange(len(points)))]
        segment = squared[best].argmin(axis=1)
        first = self.firsts[run[best], segment]
        start, end = self.vertices[first], self.vertices[first + 1]
        nearest: Floats = start + along[best, segment, None] * (end - start)
        return nearest


def _level_normal(origin: Floats, forward: Floats) -> Floats:
    """The unit vector that is level at a point on the ground, and square to a direction."""
    # A cross product with the vertical, written out since `np.cross` is slow on one vector.
    x, y, z = origin.tolist()
    z /= 1 - GEOD.es
    dx, dy, dz = forward.tolist()
    normal = (y * dz - z * dy, z * dx - x * dz, x * dy - y * dx)
    unit: Floats = np.array(normal) / math.hypot(*normal)
    return unit


def _dot(one: Floats, other: Floats) -> Floats:
    product: Floats = np.einsum("...k,...k->...", one, other)
    return product
