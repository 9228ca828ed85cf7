"""The scatter range, § 4.3: far enough beyond the horizons that the troposphere carries more."""

from __future__ import annotations

import numpy as np

from rules.network.geometry import Floats
from rules.prediction.itm.radio import Line, RadioPaths

_STEP_M = 200_000  # D_s
_MOST_TRUSTED_GAIN_DB = 15

# Of r⁻² and r⁻⁴ in (6.13), for scatter efficiencies of 1 to 5.
_GAIN_CURVES = ((24, 25), (45, 80), (68, 177), (80, 395), (105, 705))


def beyond_horizon_db(paths: RadioPaths, diffraction: Line) -> Floats:
    """The last two lines of (4.1): diffraction as far as d_x, and scatter from there on."""
    scatter = _scatter_line(paths)
    # (4.58), with the program's factor and natural logarithm.
    least_m = paths.horizons_m + 0.3 * paths.diffraction_scale_m * np.log(paths.mhz)
    apart_db = scatter.intercept_db - diffraction.intercept_db
    crossing_m = apart_db / (diffraction.db_per_m - scatter.db_per_m)
    start_m = np.max([paths.smooth_horizons_m, least_m, crossing_m], axis=0)

    # Where scatter is undefined, `start_m` is NaN and no distance is beyond it, (4.56).
    distance_m = paths.geometry.distance_m
    scatter_db = diffraction.at(start_m) + scatter.db_per_m * (distance_m - start_m)  # (4.59)
    return np.where(distance_m > start_m, scatter_db, diffraction.at(distance_m))


def _scatter_line(paths: RadioPaths) -> Line:
    """Through the attenuation at d_5 and d_6, (4.52) to (4.57). NaN where that is undefined."""
    near_m = paths.horizons_m + _STEP_M
    far_m = near_m + _STEP_M
    near_gain_db = _frequency_gain_db(paths, near_m)
    far_gain_db = _frequency_gain_db(paths, far_m)
    # The precaution at the end of § 4.3.1. The program takes it if either gain is large.
    is_large = (near_gain_db > _MOST_TRUSTED_GAIN_DB) | (far_gain_db > _MOST_TRUSTED_GAIN_DB)
    near_gain_db = np.where(is_large, far_gain_db, near_gain_db)
    near_db = _attenuation_db(paths, near_m) + near_gain_db
    far_db = _attenuation_db(paths, far_m) + far_gain_db
    return Line.through(near_m, near_db, far_m, far_db)


def _attenuation_db(paths: RadioPaths, distance_m: Floats) -> Floats:
    """A_scat(s) of (4.63) without the frequency gain. F is (6.8) and (6.9)."""
    angle = paths.angular_distance(distance_m)
    arc_m = angle * distance_m
    short_db = 133.4 + 0.332e-3 * arc_m - 10 * np.log10(arc_m)
    middle_db = 104.6 + 0.212e-3 * arc_m - 2.5 * np.log10(arc_m)
    long_db = 71.8 + 0.157e-3 * arc_m + 5 * np.log10(arc_m)
    standard_db = np.select([arc_m <= 10_000, arc_m <= 70_000], [short_db, middle_db], long_db)
    refraction_db = 0.1 * (paths.geometry.refractivity - 301) * np.exp(-arc_m / 40_000)
    attenuation_db: Floats = 10 * np.log10(paths.mhz * angle**4) + standard_db - refraction_db
    return attenuation_db


def _frequency_gain_db(paths: RadioPaths, distance_m: Floats) -> Floats:
    """H_0, (6.10) to (6.14). NaN where both antennas are too low for it to be defined."""
    geometry = paths.geometry
    angle = geometry.horizon_angle.sum(axis=0) + distance_m * geometry.curvature  # (4.61)
    heights = 2 * paths.wave_number * angle * geometry.effective_height_m  # r, (4.62)

    # The rays are taken to cross midway between the horizons, (4.64) to (4.66).
    offset_m = geometry.horizon_m[0] - geometry.horizon_m[1]
    asymmetry = (distance_m - offset_m) / (distance_m + offset_m)  # s_s
    crossover_m = asymmetry * distance_m * angle / (1 + asymmetry) ** 2  # z_0
    efficiency = _scatter_efficiency(crossover_m, geometry.refractivity)

    whole_efficiency = np.maximum(efficiency, 1)
    symmetric_db = _gain_curve_db(heights, whole_efficiency).mean(axis=0)  # H_00, (6.12)
    height_ratio = heights[1] / (asymmetry * heights[0])  # q
    skew = np.log10(asymmetry.clip(0.1, 10)) * np.log10(height_ratio.clip(0.1, 10))
    correction_db = 6 * (0.6 - np.log10(whole_efficiency)) * skew  # (6.11)
    gain_db = np.maximum(symmetric_db + np.minimum(correction_db, symmetric_db), 0)

    # Below an efficiency of 1, it is interpolated toward that for an efficiency of 0, (6.14).
    total = heights.sum(axis=0)
    terminals = (1 + np.sqrt(2) / heights).prod(axis=0) ** 2
    inefficient_db = 10 * np.log10(terminals * total / (total + 2 * np.sqrt(2)))
    blended_db = efficiency * gain_db + (1 - efficiency) * inefficient_db
    gain_db = np.where(efficiency < 1, blended_db, gain_db)
    return np.where(heights.max(axis=0) < 0.2, np.nan, gain_db)


def _scatter_efficiency(crossover_m: Floats, refractivity: Floats) -> Floats:
    """eta_s, (4.67)."""
    air = 0.031 - 2.32e-3 * refractivity + 5.67e-6 * refractivity**2
    thinning = np.exp(-(np.minimum(crossover_m / 8000, 1.7) ** 6))
    efficiency: Floats = crossover_m / 1755.6 * (1 + air * thinning)
    return efficiency


def _gain_curve_db(heights: Floats, efficiency: Floats) -> Floats:
    """H_01, interpolated linearly between the curves for whole efficiencies, (6.13)."""
    gain_db = np.zeros_like(heights)
    for whole, (square, fourth) in enumerate(_GAIN_CURVES, 1):
        weight = np.maximum(1 - np.abs(np.minimum(efficiency, 5) - whole), 0)
        gain_db += weight * 10 * np.log10(1 + square / heights**2 + fourth / heights**4)
    return gain_db
