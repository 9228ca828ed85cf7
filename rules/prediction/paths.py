"""The loss on any number of paths over the terrain. It does not depend on power or antennas."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rules.network.geometry import Floats, Indices
from rules.prediction.itm.geometry import Geometry, measure
from rules.prediction.itm.loss import free_space_loss_db, transmission_loss_db
from rules.prediction.itm.radio import Conditions
from rules.prediction.profiles import Geodesics, read_profiles
from rules.terrain.mosaic import Terrain

# The least that the model takes. An antenna on the ground is raised to it.
LOWEST_ANTENNA_M = 0.5

_CONDITIONS = Conditions()
# The equations need many paths to be quick, but profiles must fit in the processor's cache.
_PATHS_AT_ONCE = 8192
_POINTS_AT_ONCE = 50_000
# However short a profile is, it may be sampled afresh at this many points.
_LEAST_POINTS = 245


class Path(NamedTuple):
    """Heights are above the ground."""

    tx_lat: float
    tx_lon: float
    tx_height_m: float
    rx_lat: float
    rx_lon: float
    rx_height_m: float
    mhz: float


class Paths(NamedTuple):
    """The fields of `Path`, as arrays of one length."""

    tx_lat: Floats
    tx_lon: Floats
    tx_height_m: Floats
    rx_lat: Floats
    rx_lon: Floats
    rx_height_m: Floats
    mhz: Floats

    @classmethod
    def of(cls, paths: Iterable[Path]) -> Paths:
        rows = np.array(list(paths), np.float64).reshape(-1, len(cls._fields))
        return cls(*rows.T)

    def take(self, rows: Indices) -> Paths:
        return Paths(*(column[rows] for column in self))

    def geodesics(self) -> Geodesics:
        return Geodesics.between(self.tx_lat, self.tx_lon, self.rx_lat, self.rx_lon)


class PathLoss(NamedTuple):
    """NaN is unknown. So is the loss on a path of no length."""

    loss_db: Floats  # A row for each share of the time, and a column for each path
    free_space_db: Floats
    distance_m: Floats


def path_loss(terrain: Terrain, paths: Paths, time_percents: Sequence[float] = (50,)) -> PathLoss:
    """The loss that is not exceeded for each share of the time, so 10 gives a stronger signal."""
    paths = Paths(*(np.asarray(column, np.float64) for column in paths))
    geodesics = paths.geodesics()
    loss_db = np.full((len(time_percents), len(paths.mhz)), np.nan)
    # Whatever is unknown or impossible comes out as NaN, which is the answer and no fault.
    with np.errstate(all="ignore"):
        for rows, geometry in _geometries(terrain, paths, geodesics):
            mhz = paths.mhz[rows]
            loss_db[:, rows] = transmission_loss_db(geometry, mhz, time_percents, _CONDITIONS)
        free_space_db = free_space_loss_db(geodesics.lengths_m, paths.mhz)
    return PathLoss(_finite(loss_db), _finite(free_space_db), geodesics.lengths_m)


def loss_at_own_percent(terrain: Terrain, paths: Paths, time_percents: Floats) -> PathLoss:
    """The same with one row, for paths that each have their own share of the time."""
    count = len(time_percents)
    losses = PathLoss(np.empty((1, count)), np.empty(count), np.empty(count))
    for percent in np.unique(time_percents):
        rows = np.flatnonzero(time_percents == percent)
        some_losses = path_loss(terrain, paths.take(rows), [percent])
        for whole, part in zip(losses, some_losses, strict=True):
            whole[..., rows] = part
    return losses


def median_loss_by_frequency(terrain: Terrain, paths: Paths, frequencies_mhz: Floats) -> Floats:
    """A row for each of these, in place of the paths' own. Each profile is read only once."""
    loss_db = np.full((len(frequencies_mhz), len(paths.mhz)), np.nan)
    with np.errstate(all="ignore"):
        for rows, geometry in _geometries(terrain, paths, paths.geodesics()):
            for tuned_db, mhz in zip(loss_db, frequencies_mhz, strict=True):
                each_mhz = np.full(len(rows), mhz)
                (tuned_db[rows],) = transmission_loss_db(geometry, each_mhz, [50], _CONDITIONS)
    return _finite(loss_db)


def _geometries(
    terrain: Terrain, paths: Paths, geodesics: Geodesics
) -> Iterator[tuple[Indices, Geometry]]:
    """Some of the paths at a time, leaving out those whose ground is not all known."""
    heights_m = np.maximum([paths.tx_height_m, paths.rx_height_m], LOWEST_ANTENNA_M)
    in_order = _in_reading_order(paths, geodesics)
    for start in range(0, len(in_order), _PATHS_AT_ONCE):
        rows = _with_known_ends(terrain, paths, in_order[start : start + _PATHS_AT_ONCE])
        measured_rows = []
        measured = []
        for batch in _in_batches(rows, geodesics):
            profiles = read_profiles(terrain, geodesics.take(batch))
            is_whole = ~np.isnan(profiles.elevations_m).any(axis=1)
            if not is_whole.all():
                profiles = profiles.take(np.flatnonzero(is_whole))
            if is_whole.any():
                whole = batch[is_whole]
                measured_rows.append(whole)
                refractivity = _CONDITIONS.sea_level_refractivity
                measured.append(measure(profiles, heights_m[:, whole], refractivity))
        if measured:
            yield np.concatenate(measured_rows), Geometry.joined(measured)


def _in_reading_order(paths: Paths, geodesics: Geodesics) -> Indices:
    """The paths whose figures make sense, by the tiles that they cross and then by length.

    Terrain is then read from disk only once, and a batch needs few files and little padding.
    """
    is_sound = np.isfinite(paths).all(axis=0) & (geodesics.lengths_m > 0) & (paths.mhz > 0)
    rows = np.flatnonzero(is_sound & (paths.tx_height_m >= 0) & (paths.rx_height_m >= 0))
    south, north = np.sort(np.floor([paths.tx_lat[rows], paths.rx_lat[rows]]), axis=0)
    west, east = np.sort(np.floor([paths.tx_lon[rows], paths.rx_lon[rows]]), axis=0)
    _, boxes = np.unique(((west * 360 + south) * 360 + east) * 360 + north, return_inverse=True)
    # Every second box runs from long to short, so that a batch which spans two is still even.
    lengths_m = geodesics.lengths_m[rows] * (-1) ** boxes
    return rows[np.lexsort((lengths_m, boxes))]


def _with_known_ends(terrain: Terrain, paths: Paths, rows: Indices) -> Indices:
    """Where there is no terrain at all, this spares the work of a profile."""
    for lats, lons in ((paths.tx_lat, paths.tx_lon), (paths.rx_lat, paths.rx_lon)):
        ground_m, _ = terrain.elevations(lats[rows], lons[rows])
        rows = rows[~np.isnan(ground_m)]
    return rows


def _in_batches(rows: Indices, geodesics: Geodesics) -> list[Indices]:
    if not len(rows):
        return []
    points = np.maximum(geodesics.take(rows).intervals, _LEAST_POINTS)
    batch_numbers = points.cumsum() // _POINTS_AT_ONCE
    return np.split(rows, np.flatnonzero(np.diff(batch_numbers)) + 1)


def _finite(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)
