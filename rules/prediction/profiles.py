"""The ground along geodesics, at the points that WInnForum's reference model for CBRS reads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rules.network.geometry import GEOD, Floats, Indices
from rules.prediction.itm.geometry import Profiles
from rules.terrain.mosaic import Terrain

SPACING_M = 30
MOST_INTERVALS = 1500

# Exact points cost more than all the rest of a prediction. A polynomial through five of them
# follows a geodesic to a centimeter at worst, within these limits.
_ANCHORS = (1 - np.cos(np.linspace(0, np.pi, 5))) / 2
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_ANCHORS, increasing=True)).T
_POWERS = np.arange(MOST_INTERVALS + 1.0) ** np.arange(len(_ANCHORS))[:, None]
_LONGEST_FITTED_M = 200_000
_HIGHEST_FITTED_LAT = 65
_HIGHEST_FITTED_LON = 170


class Geodesics(NamedTuple):
    """Where each starts, its bearing there, and its length."""

    lats: Floats
    lons: Floats
    bearings: Floats
    lengths_m: Floats

    @classmethod
    def between(cls, lats: Floats, lons: Floats, end_lats: Floats, end_lons: Floats) -> Geodesics:
        bearings, _, lengths_m = GEOD.inv(lons, lats, end_lons, end_lats)
        # With an older NumPy, pyproj takes an array of one for a number.
        return cls(lats, lons, np.atleast_1d(bearings), np.atleast_1d(lengths_m))

    @property
    def intervals(self) -> Indices:
        return np.minimum(np.ceil(self.lengths_m / SPACING_M), MOST_INTERVALS).astype(np.intp)

    def take(self, rows: Indices) -> Geodesics:
        return Geodesics(*(column[rows] for column in self))


def read_profiles(terrain: Terrain, geodesics: Geodesics) -> Profiles:
    """The ground under geodesics that have some length, with NaN where it is unknown."""
    elevations_m, _ = terrain.elevations(*points_along(geodesics))
    intervals = geodesics.intervals
    return Profiles(elevations_m, intervals, geodesics.lengths_m / intervals)


def points_along(geodesics: Geodesics) -> tuple[Floats, Floats]:
    """The latitudes and longitudes of each profile. A shorter row repeats its last point."""
    intervals = geodesics.intervals
    anchor_lats, anchor_lons = _exact_points(geodesics, np.tile(_ANCHORS, (len(intervals), 1)))
    lats = _through_anchors(anchor_lats, intervals)
    lons = _through_anchors(anchor_lons, intervals)
    unfitted = np.flatnonzero(
        (geodesics.lengths_m > _LONGEST_FITTED_M)
        | (np.abs(geodesics.lats) > _HIGHEST_FITTED_LAT)
        | (np.abs(geodesics.lons) > _HIGHEST_FITTED_LON)
    )
    if len(unfitted):
        fractions = np.minimum(np.arange(lats.shape[1]) / intervals[unfitted, None], 1)
        lats[unfitted], lons[unfitted] = _exact_points(geodesics.take(unfitted), fractions)
    return lats, lons


def _exact_points(geodesics: Geodesics, fractions: Floats) -> tuple[Floats, Floats]:
    lats, lons, bearings, lengths_m = (column.repeat(fractions.shape[1]) for column in geodesics)
    lons, lats, _ = GEOD.fwd(lons, lats, bearings, lengths_m * fractions.ravel())
    return lats.reshape(fractions.shape), lons.reshape(fractions.shape)


def _through_anchors(anchors: Floats, intervals: Indices) -> Floats:
    """Each row's polynomial at each of its points."""
    start, end = anchors[:, :1], anchors[:, -1:]
    # Measured from the start for precision, and then scaled from fractions of the way to steps.
    coefficients = (anchors - start) @ _TO_COEFFICIENTS / _POWERS.T[intervals]
    coefficients[:, :1] = start
    width = intervals.max() + 1
    values: Floats = coefficients @ _POWERS[:, :width]
    np.copyto(values, end, where=np.arange(width) >= intervals[:, None])
    return values
