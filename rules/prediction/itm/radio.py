"""The model's inputs other than terrain, § 1.1, and what is prepared from them all, § 3.2."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rules.network.geometry import Floats
from rules.prediction.itm.climates import CONTINENTAL_TEMPERATE, Climate
from rules.prediction.itm.geometry import Geometry, irregularity_share, smooth_horizon_m

MHZ_PER_WAVE_NUMBER = 47.7  # f_0 of (1.1)


@dataclass(frozen=True, slots=True)
class Conditions:
    """The air, the ground and the polarization. The defaults are those of every prediction."""

    climate: Climate = CONTINENTAL_TEMPERATE
    sea_level_refractivity: float = 301  # N_0
    permittivity: float = 25
    conductivity: float = 0.02  # Siemens per meter
    vertical: bool = True
    confidence_percent: float = 50  # q_S, the share of situations


class RadioPaths:
    """Paths at their frequencies, with the figures that all three ranges of § 4 use."""

    def __init__(self, geometry: Geometry, mhz: Floats, conditions: Conditions) -> None:
        self.geometry = geometry
        self.mhz = mhz
        self.wave_number: Floats = mhz / MHZ_PER_WAVE_NUMBER  # k, (1.1)

        permittivity = conditions.permittivity + 18_000j * conditions.conductivity / mhz  # (1.5)
        self.ground_impedance = np.sqrt(permittivity - 1)  # Z_g, (1.4)
        if conditions.vertical:
            self.ground_impedance /= permittivity

        curvature = geometry.curvature
        smooth_m = smooth_horizon_m(geometry.effective_height_m, curvature)
        self.smooth_horizons_m: Floats = smooth_m.sum(axis=0)  # d_Ls, (3.6)
        self.horizons_m: Floats = geometry.horizon_m.sum(axis=0)  # d_L, (3.7)
        angles = geometry.horizon_angle.sum(axis=0)
        self.bending: Floats = np.maximum(angles, -self.horizons_m * curvature)  # theta_e, (3.8)
        self.diffraction_scale_m: Floats = 1 / np.cbrt(self.wave_number * curvature**2)  # (4.2)

    def angular_distance(self, distance_m: Floats) -> Floats:
        """Theta, the angle between the two horizon rays, (4.12) and (4.60)."""
        return self.bending + distance_m * self.geometry.curvature

    def irregularity_m(self, distance_m: Floats) -> Floats:
        """Delta h(s), (3.9)."""
        return irregularity_share(distance_m) * self.geometry.irregularity_m

    def roughness_m(self, distance_m: Floats) -> Floats:
        """sigma_h(s), (3.10)."""
        irregularity_m = self.irregularity_m(distance_m)
        return 0.78 * irregularity_m * np.exp(-((irregularity_m / 16) ** 0.25))


class Line(NamedTuple):
    """An attenuation that rises evenly with distance."""

    intercept_db: Floats
    db_per_m: Floats

    @classmethod
    def through(cls, near_m: Floats, near_db: Floats, far_m: Floats, far_db: Floats) -> Line:
        db_per_m = (far_db - near_db) / (far_m - near_m)
        return cls(near_db - db_per_m * near_m, db_per_m)

    def at(self, distance_m: Floats) -> Floats:
        return self.intercept_db + self.db_per_m * distance_m
