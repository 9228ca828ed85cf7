"""The ground along geodesics, at the points that WInnForum's reference model for CBRS reads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rules.geometry import GEOD, Floats, Indices
from rules.prediction.itm.geometry import Profiles
from rules.terrain import Terrain

SPACING_M = 30
MOST_INTERVALS = 1500

# Exact points cost more than all the rest of a prediction. A polynomial through five of them
# follows a geodesic to a centimeter at worst, within these limits.
_ANCHORS = (1 - np.cos(np.linspace(0, np.pi, 5))) / 2
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_ANCHORS))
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
        # As lists, since pyproj takes an array of one for a number.
        ends = (lons.tolist(), lats.tolist(), end_lons.tolist(), end_lats.tolist())
        bearings, _, lengths_m = GEOD.inv(*ends)
        return cls(lats, lons, np.array(bearings), np.array(lengths_m))

    @property
    def intervals(self) -> Indices:
        return np.minimum(np.ceil(self.lengths_m / SPACING_M), MOST_INTERVALS).astype(np.intp)

    def take(self, rows: Indices) -> Geodesics:
        return Geodesics(*(column[rows] for column in self))


def read_profiles(terrain: Terrain, geodesics: Geodesics) -> Profiles:
    """The ground under geodesics that have some length, with NaN where it is unknown."""
    intervals = geodesics.intervals
    # A shorter row repeats its last point.
    fractions = np.minimum(np.arange(intervals.max() + 1) / intervals[:, None], 1)
    elevations_m, _ = terrain.elevations(*points_along(geodesics, fractions))
    return Profiles(elevations_m, intervals, geodesics.lengths_m / intervals)


def points_along(geodesics: Geodesics, fractions: Floats) -> tuple[Floats, Floats]:
    """Latitudes and longitudes at these fractions of the way, with a row for each geodesic."""
    anchor_lats, anchor_lons = _exact_points(geodesics, np.tile(_ANCHORS, (len(fractions), 1)))
    lats = _through_anchors(anchor_lats, fractions)
    lons = _through_anchors(anchor_lons, fractions)
    unfitted = np.flatnonzero(
        (geodesics.lengths_m > _LONGEST_FITTED_M)
        | (np.abs(geodesics.lats) > _HIGHEST_FITTED_LAT)
        | (np.abs(geodesics.lons) > _HIGHEST_FITTED_LON)
    )
    if len(unfitted):
        exact = _exact_points(geodesics.take(unfitted), fractions[unfitted])
        lats[unfitted], lons[unfitted] = exact
    return lats, lons


def _exact_points(geodesics: Geodesics, fractions: Floats) -> tuple[Floats, Floats]:
    lats, lons, bearings, lengths_m = (column.repeat(fractions.shape[1]) for column in geodesics)
    lons, lats, _ = GEOD.fwd(lons, lats, bearings, lengths_m * fractions.ravel())
    return lats.reshape(fractions.shape), lons.reshape(fractions.shape)


def _through_anchors(anchors: Floats, fractions: Floats) -> Floats:
    """Each row's polynomial at its fractions, by Horner's rule and in place."""
    start = anchors[:, :1]
    coefficients = np.einsum("ca,pa->cp", _TO_COEFFICIENTS, anchors - start)
    values = np.zeros_like(fractions)
    # Measured from its start, the polynomial has no constant term.
    for coefficient in coefficients[:-1]:
        values += coefficient[:, None]
        values *= fractions
    values += start
    return values
