"""One path seen from the side: whether the ground comes between its two antennas."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rules.eirp import EFFECTIVE_EARTH_RADIUS_M
from rules.network.geometry import Floats
from rules.prediction.paths import Path, Paths
from rules.prediction.profiles import read_profiles
from rules.terrain.mosaic import Terrain

_LIGHT_M_PER_MICROSECOND = 299.792


class Obstacle(NamedTuple):
    """Where the ground reaches highest above the direct ray."""

    distance_m: float
    above_ray_m: float


class SideView(NamedTuple):
    """The ground at the points that the model reads, from the transmitter on. NaN is unknown."""

    path: Path
    distances_m: Floats
    ground_m: Floats

    @classmethod
    def of(cls, path: Path, terrain: Terrain) -> SideView:
        profiles = read_profiles(terrain, Paths.of([path]).geodesics())
        (ground_m,) = profiles.elevations_m
        return cls(path, np.linspace(0, profiles.distance_m[0], len(ground_m)), ground_m)

    @property
    def is_whole(self) -> bool:
        return not np.isnan(self.ground_m).any()

    @property
    def curved_ground_m(self) -> Floats:
        """The ground with the bulge of a 4/3 earth, over which a ray is straight."""
        return self.ground_m + self._both_ways_m2 / (2 * EFFECTIVE_EARTH_RADIUS_M)

    @property
    def ray_m(self) -> Floats:
        start_m = self.ground_m[0] + self.path.tx_height_m
        end_m = self.ground_m[-1] + self.path.rx_height_m
        return np.linspace(start_m, end_m, len(self.ground_m), dtype=np.float64)

    @property
    def fresnel_radius_m(self) -> Floats:
        """Of the first Fresnel zone."""
        wavelength_m = _LIGHT_M_PER_MICROSECOND / self.path.mhz
        return np.sqrt(wavelength_m * self._both_ways_m2 / float(self.distances_m[-1]))

    def obstacle(self) -> Obstacle | None:
        """None if no ground that is known reaches the ray."""
        above_m = np.nan_to_num(self.curved_ground_m - self.ray_m)
        worst = above_m.argmax()
        if above_m[worst] <= 0:
            return None
        return Obstacle(float(self.distances_m[worst]), float(above_m[worst]))

    @property
    def _both_ways_m2(self) -> Floats:
        """The product of each point's distances to the two ends."""
        return self.distances_m * self.distances_m[::-1]
