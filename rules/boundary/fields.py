"""The field that a station makes at test points, by § 27.55(a)(4)(ii)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from rules.boundary.outline import BoundaryPoints, Outline
from rules.eirp import direction_to
from rules.network.antennas import Pattern, loss_db
from rules.network.geometry import Floats, Mask, known
from rules.network.spectrum import CHANNELS, scaled_share
from rules.network.stations import Station
from rules.prediction.itm.loss import free_space_loss_db
from rules.prediction.levels import center_mhz, ground_heights
from rules.prediction.paths import Paths, median_loss_by_frequency
from rules.terrain.mosaic import Terrain

RECEIVER_HEIGHT_M = 1.5  # § 27.55(a)(4)(ii)
# From dBm at an isotropic antenna to dBµV/m, together with 20 log10(MHz).
_TO_FIELD_DB = 77.2
# The model never has less loss than free space, but for its median's climate term. In this climate
# that gives back at most 1.9 dB.
_MOST_GAIN_OVER_FREE_SPACE_DB = 3


class Predictor:
    """The ground and the settings, and the losses that were last worked out with them.

    Loss does not depend on power or aim. So it serves every station on one mast, and a station
    both before and after most changes.
    """

    def __init__(self, terrain: Terrain, within_km: float, clutter_db: float) -> None:
        self.terrain = terrain
        self.within_km = within_km
        self.clutter_db = clutter_db
        self.points_near = lru_cache(maxsize=64)(Outline.points_near)
        self.losses = lru_cache(maxsize=64)(self._new_losses)

    def _new_losses(
        self, points: BoundaryPoints, height_m: float, channels: tuple[str, ...]
    ) -> _Losses:
        return _Losses(self.terrain, points, height_m, channels)


class _Losses:
    """The losses from one antenna, each worked out when it is first wanted."""

    def __init__(
        self, terrain: Terrain, points: BoundaryPoints, height_m: float, channels: Sequence[str]
    ) -> None:
        self._terrain = terrain
        self._points = points
        self._height_m = height_m
        self.mhz = np.array([center_mhz(channel) for channel in channels])
        self._loss_db = np.full((len(channels), len(points)), np.nan)
        self._done = np.zeros(len(points), np.bool_)

    def at(self, wanted: Mask) -> Floats:
        """A row for each channel. NaN where the terrain is unknown, or the point is not wanted."""
        new = wanted & ~self._done
        if new.any():
            points = self._points
            ends = (points.lats[new], points.lons[new], RECEIVER_HEIGHT_M)
            paths = Paths(*np.broadcast_arrays(*points.site, self._height_m, *ends, self.mhz[0]))
            self._loss_db[:, new] = median_loss_by_frequency(self._terrain, paths, self.mhz)
            self._done |= new
        return np.where(wanted, self._loss_db, np.nan)


class Fields:
    """Some of a station's channels that have the same test points and antenna height.

    Each array has a row for each channel and a column for each point, in dBµV/m.
    """

    def __init__(
        self,
        predictor: Predictor,
        station: Station,
        patterns: Mapping[str, Pattern],
        points: BoundaryPoints,
        height_m: float,
        channels: tuple[str, ...],
    ) -> None:
        self._clutter_db = predictor.clutter_db
        self._losses = predictor.losses(points, height_m, channels)
        mhz = self._losses.mhz[:, None]
        eirp_dbm = _eirp_dbm(station, patterns, predictor.terrain, points, height_m, channels)
        self._without_loss = eirp_dbm + 20 * np.log10(mhz) + _TO_FIELD_DB
        self.free_space = self._without_loss - free_space_loss_db(points.distances_m, mhz)

    def could_exceed(self, limits: Floats) -> Mask:
        """The points that any terrain at all could put over a limit, on some channel."""
        ceiling = self.free_space - self._clutter_db + _MOST_GAIN_OVER_FREE_SPACE_DB
        return np.asarray((ceiling > limits).any(axis=0))

    def predicted(self, wanted: Mask) -> Floats:
        """NaN where the terrain is unknown, or the point is not wanted."""
        field: Floats = self._without_loss - self._losses.at(wanted) - self._clutter_db
        return field


def _eirp_dbm(
    station: Station,
    patterns: Mapping[str, Pattern],
    terrain: Terrain,
    points: BoundaryPoints,
    height_m: float,
    channels: Sequence[str],
) -> Floats:
    """EIRP in 5.5 MHz toward each point, summed over the sectors whose power is known."""
    (ground_m,) = ground_heights([station], terrain)
    antenna_m = None if ground_m is None else ground_m + height_m
    elevations_m, _ = terrain.elevations(points.lats, points.lons)
    directions = []
    for index, receiver_m in enumerate(elevations_m + RECEIVER_HEIGHT_M):
        toward = direction_to(points.site, points.position(index), antenna_m, known(receiver_m))
        directions.append(toward)

    total_mw = np.zeros((len(channels), len(points)))
    for sector in station.sectors or ():
        if sector.eirp_dbm is None or sector.spectrum is None:
            continue
        shares = np.array([scaled_share(sector.spectrum, CHANNELS[name]) for name in channels])
        if not shares.any():
            continue
        losses_db = [loss_db(sector, toward, patterns) if toward else 0 for toward in directions]
        total_mw += shares[:, None] * 10 ** ((sector.eirp_dbm - np.array(losses_db)) / 10)
    # Edges that overlap by less than a hertz share no power, and zero has no logarithm.
    eirp_dbm: Floats = 10 * np.log10(np.maximum(total_mw, math.ulp(0)))
    return eirp_dbm
