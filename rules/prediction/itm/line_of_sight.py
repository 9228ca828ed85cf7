"""The line-of-sight range, § 4.2: shorter than the smooth earth's horizons, clear or not."""

from __future__ import annotations

import numpy as np

from rules.network.geometry import Floats
from rules.prediction.itm.radio import Line, RadioPaths


def line_of_sight_db(paths: RadioPaths, diffraction: Line) -> Floats:
    """The first line of (4.1): a curve that meets the diffraction line at the smooth horizons."""
    near_m, middle_m = _fitting_distances_m(paths, diffraction)
    far_m = paths.smooth_horizons_m  # (4.26)
    near_db = _attenuation_db(paths, diffraction, near_m)
    middle_db = _attenuation_db(paths, diffraction, middle_m)
    far_db = diffraction.at(far_m)  # (4.27)

    # K_1 and K_2 of the curve through all three points, (4.32) and (4.33).
    rise_db = far_db - near_db
    log_span = np.log(far_m / near_m)
    bend = (far_m - near_m) * (middle_db - near_db) - (middle_m - near_m) * rise_db
    log_bend = (far_m - near_m) * np.log(middle_m / near_m) - (middle_m - near_m) * log_span
    logarithmic = np.maximum(bend / log_bend, 0)
    linear = (rise_db - logarithmic * log_span) / (far_m - near_m)
    is_curved = (near_m < middle_m) & ((diffraction.intercept_db > 0) | (logarithmic > 0))

    # Neither may be negative. The first of these that holds gives both, (4.34) to (4.41).
    straight = (far_db - middle_db) / (far_m - middle_m)
    through_all = is_curved & (linear >= 0)
    through_near = is_curved & (rise_db > 0)
    through_middle = ~is_curved & (straight > 0)
    fits = [through_all, through_near, through_middle]
    linear = np.select(fits, [linear, 0, straight], diffraction.db_per_m)
    logarithmic = np.select(fits, [logarithmic, rise_db / log_span, 0], 0)

    distance_m = paths.geometry.distance_m
    change_db: Floats = linear * (distance_m - far_m) + logarithmic * np.log(distance_m / far_m)
    return far_db + change_db


def _fitting_distances_m(paths: RadioPaths, diffraction: Line) -> tuple[Floats, Floats]:
    """d_0 and d_1: (4.28) and (4.29), or (4.38) and (4.39) where A_ed is negative."""
    horizons_m = paths.horizons_m
    starts_in_loss = diffraction.intercept_db >= 0
    two_ray_m = 1.908 * paths.wave_number * paths.geometry.effective_height_m.prod(axis=0)
    near_m = np.where(starts_in_loss, np.minimum(two_ray_m, horizons_m / 2), two_ray_m)
    no_loss_m = -diffraction.intercept_db / diffraction.db_per_m
    middle_m = np.where(
        starts_in_loss, 0.75 * near_m + horizons_m / 4, np.maximum(no_loss_m, horizons_m / 4)
    )
    return near_m, middle_m


def _attenuation_db(paths: RadioPaths, diffraction: Line, distance_m: Floats) -> Floats:
    """A_los(s), (4.43) to (4.45)."""
    reach_m = np.maximum(paths.smooth_horizons_m, 10_000)
    weight = 1 / (1 + paths.mhz * paths.geometry.irregularity_m / reach_m)
    return (1 - weight) * diffraction.at(distance_m) + weight * _two_ray_db(paths, distance_m)


def _two_ray_db(paths: RadioPaths, distance_m: Floats) -> Floats:
    """A_t: the direct ray together with one reflected from rough ground, (4.46) to (4.51)."""
    effective_m = paths.geometry.effective_height_m
    heights_m = effective_m.sum(axis=0)
    grazing = heights_m / np.hypot(distance_m, heights_m)  # sin psi

    scattered = np.minimum(paths.wave_number * paths.roughness_m(distance_m) * grazing, 10)
    impedance = paths.ground_impedance
    reflection = (grazing - impedance) / (grazing + impedance) * np.exp(-scattered)
    power = np.abs(reflection) ** 2
    is_weak = power < np.maximum(grazing, 0.25)
    reflection = np.where(is_weak, reflection * np.sqrt(grazing / power), reflection)

    delay = 2 * paths.wave_number * effective_m.prod(axis=0) / distance_m  # delta
    delay = np.where(delay > np.pi / 2, np.pi - (np.pi / 2) ** 2 / delay, delay)
    two_ray_db: Floats = -20 * np.log10(np.abs(1 + reflection * np.exp(1j * delay)))
    return two_ray_db
