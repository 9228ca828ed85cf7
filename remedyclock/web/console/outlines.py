"""A sketch of an area among its neighbors, as the figures that its SVG is drawn from."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from rules.facts import Area
from rules.network.geometry import Floats
from rules.network.positions import LEAST_KM_PER_DEGREE
from rules.network.stations import Station

WIDTH = 480
HEIGHT = 360
# The share of the sketch that the area itself fills.
_FILLED = 0.7


class Mark(NamedTuple):
    name: str
    x: float
    y: float


class Sketch:
    """North is up, and lengths are true at the area's middle. Paths are SVG path data."""

    width = WIDTH
    height = HEIGHT

    def __init__(self, area: Area, neighbors: Iterable[Area], stations: Iterable[Station]) -> None:
        west, south, east, north = area.boundary.shape.bounds
        self._middle = np.array([west + east, south + north]) / 2
        shrink = math.cos(math.radians(self._middle[1]))
        across = WIDTH / ((east - west) * shrink)
        per_degree = _FILLED * min(across, HEIGHT / (north - south))
        self._scale = np.array([per_degree * shrink, -per_degree])
        self.width_km = WIDTH / per_degree * LEAST_KM_PER_DEGREE

        self.path = self._path(area.boundary.shape)
        self.neighbors = {each.name: self._path(each.boundary.shape) for each in neighbors}
        self.stations = []
        for station in stations:
            if station.position:
                x, y = self._project(np.array([station.lon, station.lat])).round(1)
                self.stations.append(Mark(station.name or "", x, y))

    def _project(self, lons_and_lats: Floats) -> Floats:
        points: Floats = (lons_and_lats - self._middle) * self._scale + (WIDTH / 2, HEIGHT / 2)
        return points

    def _path(self, shape: BaseGeometry) -> str:
        projected = shapely.transform(shape, self._project)
        # An outline may have half a million vertices, and few of them can be told apart here.
        visible = shapely.clip_by_rect(projected.simplify(0.3), -5, -5, WIDTH + 5, HEIGHT + 5)
        rings = []
        for ring in shapely.get_rings(shapely.get_parts(visible)):
            points = " ".join(f"{x:.1f},{y:.1f}" for x, y in ring.coords)
            rings.append(f"M{points}Z")
        return "".join(rings)
