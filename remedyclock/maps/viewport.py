"""Web Mercator, and the part of it that a browser shows.

In *world* coordinates the whole map is a square from 0 to 1, with y running south. *Pixels* are
counted from the viewport's top left corner.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rules.network.geometry import Floats
from rules.terrain.sources import Bounds

# As in Leaflet: the world's width at zoom 0, and the latitude at which the square ends.
_WORLD_PIXELS = 256
_LAST_LATITUDE = 85.0511287798
# This much is drawn past each edge, so that a short drag shows no blank.
_MARGIN_PIXELS = 150


def to_world(lons_and_lats: Floats) -> Floats:
    """Project positions, given one a row."""
    lons, lats = lons_and_lats.reshape(-1, 2).T
    lats = np.radians(lats.clip(-_LAST_LATITUDE, _LAST_LATITUDE))
    return np.column_stack([0.5 + lons / 360, 0.5 - np.arcsinh(np.tan(lats)) / (2 * np.pi)])


def bounds_of(points: Floats) -> Bounds:
    """The longitudes and latitudes between which these world points lie."""
    lons = (points[:, 0] - 0.5) * 360
    lats = np.degrees(np.arctan(np.sinh((0.5 - points[:, 1]) * 2 * np.pi)))
    return Bounds(float(lons.min()), float(lats.min()), float(lons.max()), float(lats.max()))


def pixel_size(zoom: float) -> float:
    """In world coordinates."""
    return 1 / (_WORLD_PIXELS * 2**zoom)


@dataclass(frozen=True)
class Viewport:
    """`lat` and `lon` are at its middle. `width` and `height` are in pixels."""

    lat: float
    lon: float
    zoom: float
    width: int
    height: int

    @cached_property
    def pixel(self) -> float:
        return pixel_size(self.zoom)

    @cached_property
    def drawn(self) -> Floats:
        """The top left and bottom right corners of what is drawn, in world coordinates."""
        corners = np.array([[0, 0], [self.width, self.height]])
        return self.from_pixels(corners + np.array([[-_MARGIN_PIXELS], [_MARGIN_PIXELS]]))

    def to_pixels(self, points: Floats) -> Floats:
        return (points - self._origin) / self.pixel

    def from_pixels(self, pixels: Floats) -> Floats:
        points: Floats = pixels * self.pixel + self._origin
        return points

    @cached_property
    def _origin(self) -> Floats:
        middle = to_world(np.array([self.lon, self.lat]))[0]
        origin: Floats = middle - np.array([self.width, self.height]) / 2 * self.pixel
        return origin
