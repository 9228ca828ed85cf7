"""Quantiles of attenuation, § 5. Both terminals are fixed, so nothing varies with location."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from rules.network.geometry import Floats
from rules.prediction.itm.climates import Climate
from rules.prediction.itm.radio import Conditions, RadioPaths


def quantile_db(
    paths: RadioPaths, reference_db: Floats, time_percent: float, conditions: Conditions
) -> Floats:
    """The attenuation that is not exceeded for this much of the time, (5.1) and (5.2)."""
    effective_km = _effective_distance_km(paths)
    median_db = conditions.climate.median.at(effective_km)
    time_db = _time_deviation_db(paths, effective_km, _deviate(time_percent), conditions.climate)

    confidence = _deviate(conditions.confidence_percent)
    spread_db = 5 + 3 * np.exp(-effective_km / 100)  # (5.10)
    situation_db = confidence * np.sqrt(spread_db**2 + time_db**2 / (7.8 + confidence**2))  # (5.11)

    attenuation_db: Floats = reference_db - median_db - time_db - situation_db
    # A signal is seldom much stronger than in free space.
    softened_db: Floats = attenuation_db * (29 - attenuation_db) / (29 - 10 * attenuation_db)
    return np.where(attenuation_db < 0, softened_db, attenuation_db)


def _deviate(percent: float) -> float:
    """z(q): what a standard normal variable exceeds this often."""
    return -NormalDist().inv_cdf(percent / 100)


def _effective_distance_km(paths: RadioPaths) -> Floats:
    """d_e, (5.3) and (5.4)."""
    horizons_m = np.sqrt(2 * 9_000_000 * paths.geometry.effective_height_m).sum(axis=0)
    knee_m: Floats = horizons_m + np.cbrt(575.7e12 / paths.wave_number)  # d_ex
    distance_m = paths.geometry.distance_m
    within_km = 130 * distance_m / knee_m
    beyond_km = 130 + (distance_m - knee_m) / 1000
    return np.where(distance_m < knee_m, within_km, beyond_km)


def _time_deviation_db(
    paths: RadioPaths, effective_km: Floats, deviate: float, climate: Climate
) -> Floats:
    """Y_T, (5.6) to (5.8)."""
    wave_number = paths.wave_number
    if deviate < 0:
        return deviate * climate.fading.at(effective_km) * climate.fading_factor.at(wave_number)
    slope_db = climate.enhancement.at(effective_km) * climate.enhancement_factor.at(wave_number)
    ducting = max(deviate - climate.ducting_deviate, 0)
    return slope_db * (deviate - ducting + climate.ducting_ratio * ducting)
