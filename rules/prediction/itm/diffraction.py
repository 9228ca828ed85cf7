"""The diffraction range, § 4.1: between two knife edges and a rounded earth."""

from __future__ import annotations

import numpy as np

from rules.network.geometry import Floats
from rules.prediction.itm.radio import Line, RadioPaths

# A of (4.18). The paper has 151.03. NTIA's program scales by an earth of 4/3 × 6,370 km instead,
# which comes to this, and to a few hundredths of a decibel less.
_VOGLER_CONSTANT = 150.97


def diffraction_line(paths: RadioPaths) -> Line:
    """A_ed and m_d, from the attenuation at two distances beyond the horizons, (4.3) to (4.8)."""
    scale_m = paths.diffraction_scale_m
    near_m = np.maximum(paths.smooth_horizons_m, paths.horizons_m + 1.3787 * scale_m)
    far_m = near_m + 2.7574 * scale_m
    near_db = _attenuation_db(paths, near_m)
    far_db = _attenuation_db(paths, far_m)
    return Line.through(near_m, near_db, far_m, far_db)


def _attenuation_db(paths: RadioPaths, distance_m: Floats) -> Floats:
    """A_diff(s), (4.11)."""
    weight = _rounded_earth_weight(paths, distance_m)
    knife_edges_db = _knife_edges_db(paths, distance_m)
    rounded_earth_db = _rounded_earth_db(paths, distance_m)
    return (1 - weight) * knife_edges_db + weight * rounded_earth_db + _clutter_db(paths)


def _rounded_earth_weight(paths: RadioPaths, distance_m: Floats) -> Floats:
    """w, (4.9). The smoother the ground, the nearer it is to 1."""
    geometry = paths.geometry
    effective = geometry.effective_height_m.prod(axis=0) + 10
    structural = geometry.structural_height_m.prod(axis=0) + 10
    horizons = (paths.horizons_m + paths.bending / geometry.curvature) / distance_m
    # The program has 2 pi Q, in which the ground's irregularity is a phase, and 25.1 for 10 √2π.
    phase = np.minimum(paths.wave_number * paths.irregularity_m(distance_m), 6283.2)
    weight: Floats = 25.1 / (25.1 + np.sqrt(phase * (np.sqrt(effective / structural) + horizons)))
    return weight


def _clutter_db(paths: RadioPaths) -> Floats:
    """A_fo, (4.10)."""
    heights = paths.geometry.structural_height_m.prod(axis=0)
    roughness_m = paths.roughness_m(paths.smooth_horizons_m)
    clutter_db: Floats = 5 * np.log10(1 + 4.77e-4 * paths.wave_number * heights * roughness_m)
    return np.minimum(clutter_db, 15)


def _knife_edges_db(paths: RadioPaths, distance_m: Floats) -> Floats:
    """A_k, (4.13) and (4.14), with the Fresnel integral of (6.1)."""
    horizon_m = paths.geometry.horizon_m
    between_m = distance_m - paths.horizons_m
    reduced_m = horizon_m * between_m / (horizon_m + between_m)
    half_angle = paths.angular_distance(distance_m) / 2
    obstruction = half_angle * np.sqrt(paths.wave_number / np.pi * reduced_m)  # v
    shallow_db = 6.02 + 9.11 * obstruction - 1.27 * obstruction**2
    deep_db = 12.953 + 20 * np.log10(obstruction)
    both_db: Floats = np.where(obstruction < 2.4, shallow_db, deep_db).sum(axis=0)
    return both_db


def _rounded_earth_db(paths: RadioPaths, distance_m: Floats) -> Floats:
    """A_r, by three radii: one to each horizon, and one between the two, (4.15) to (4.20)."""
    geometry = paths.geometry
    between_m = distance_m - paths.horizons_m
    between_curvature = paths.angular_distance(distance_m) / between_m
    terminal_curvature = 2 * geometry.effective_height_m / geometry.horizon_m**2
    between, _ = _normalized_arc(paths, between_m, between_curvature)
    terminals, admittance = _normalized_arc(paths, geometry.horizon_m, terminal_curvature)
    whole = between + terminals.sum(axis=0)
    height_gains_db: Floats = _height_gain_db(terminals, admittance).sum(axis=0)
    return _distance_term_db(whole) - height_gains_db - 20


def _normalized_arc(
    paths: RadioPaths, length_m: Floats, curvature: Floats
) -> tuple[Floats, Floats]:
    """An arc's length x, and the size of its surface admittance K, (4.16) to (4.18) and (6.2)."""
    scale = np.cbrt(paths.wave_number / curvature)  # alpha
    admittance = 1 / (scale * np.abs(paths.ground_impedance))
    length = _VOGLER_CONSTANT * (1.607 - admittance) * scale * curvature * length_m
    return length, admittance


def _distance_term_db(length: Floats) -> Floats:
    """G(x), (6.3)."""
    term_db: Floats = 0.05751 * length - 10 * np.log10(length)
    return term_db


def _height_gain_db(length: Floats, admittance: Floats) -> Floats:
    """F(x, K), (6.4) to (6.6)."""
    low_db = 40 * np.log10(np.maximum(length, 1)) - 117  # F_1
    ground_db = 2.5e-5 * length**2 / admittance + 20 * np.log10(admittance) - 15
    ground_is_slight = (admittance < 1e-5) | (length * (-np.log(admittance)) ** 3 > 5495)
    short_db = np.where(ground_is_slight, low_db, ground_db)  # F_2

    long_db = _distance_term_db(length)
    middle_db = long_db + 0.0134 * length * np.exp(-length / 200) * (low_db - long_db)
    gain_db: Floats = np.select([length < 200, length < 2000], [short_db, middle_db], long_db)
    return gain_db
