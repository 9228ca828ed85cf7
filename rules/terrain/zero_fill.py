"""Telling the sea from the zeros that a GIS writes outside a clipped area, and does not declare.

The sea meets the land at beaches and river mouths, so even a rugged coast has low ground along
some of its length. Fill meets the land wherever the cut fell, as a wall.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Heights = NDArray[np.float32]

_LOWEST_WALL_M = 40
# A coarse pixel on a real coast takes in some of the hillside behind it.
_COASTAL_SLOPE = 0.1
_LOW_SHORE_PERCENTILE = 10


def shore_heights(meters: Heights) -> Heights:
    """The height of each pixel of known ground that lies beside a zero."""
    zero = meters == 0
    beside_zero = np.zeros_like(zero)
    beside_zero[1:] |= zero[:-1]
    beside_zero[:-1] |= zero[1:]
    beside_zero[:, 1:] |= zero[:, :-1]
    beside_zero[:, :-1] |= zero[:, 1:]
    shore: Heights = meters[beside_zero & ~zero]
    return shore[~np.isnan(shore)]


def is_wall(shore: Heights, pixel_m: float) -> bool:
    """Whether nearly all of this shore is too far from sea level to be a coast."""
    too_high = np.abs(shore) > _LOWEST_WALL_M + _COASTAL_SLOPE * pixel_m
    return bool(100 * too_high.mean() > 100 - _LOW_SHORE_PERCENTILE)
