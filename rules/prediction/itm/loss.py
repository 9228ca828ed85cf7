"""Basic transmission loss: that of free space, and the model's attenuation on top of it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rules.network.geometry import Floats
from rules.prediction.itm.diffraction import diffraction_line
from rules.prediction.itm.geometry import Geometry
from rules.prediction.itm.line_of_sight import line_of_sight_db
from rules.prediction.itm.radio import Conditions, RadioPaths
from rules.prediction.itm.scatter import beyond_horizon_db
from rules.prediction.itm.variability import quantile_db


def free_space_loss_db(distance_m: Floats, mhz: Floats) -> Floats:
    loss_db: Floats = 32.45 + 20 * np.log10(mhz) + 20 * np.log10(distance_m / 1000)
    return loss_db


def transmission_loss_db(
    geometry: Geometry, mhz: Floats, time_percents: Sequence[float], conditions: Conditions
) -> Floats:
    """The loss that is not exceeded for each share of the time, with a row for each share."""
    # Every branch is worked out for every path, also where it has no meaning and is not chosen.
    with np.errstate(all="ignore"):
        paths = RadioPaths(geometry, mhz, conditions)
        reference_db = _reference_attenuation_db(paths)
        rows = [quantile_db(paths, reference_db, percent, conditions) for percent in time_percents]
        return free_space_loss_db(geometry.distance_m, mhz) + np.array(rows)


def _reference_attenuation_db(paths: RadioPaths) -> Floats:
    """A_ref, the median in a standard atmosphere, (4.1)."""
    diffraction = diffraction_line(paths)
    near_db = line_of_sight_db(paths, diffraction)
    far_db = beyond_horizon_db(paths, diffraction)
    is_near = paths.geometry.distance_m < paths.smooth_horizons_m
    return np.maximum(np.where(is_near, near_db, far_db), 0)
