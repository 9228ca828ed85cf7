"""The loss on any number of paths over the terrain. It does not depend on power or antennas."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rules.geometry import Floats, Indices
from rules.prediction.itm.geometry import Geometry, measure
from rules.prediction.itm.loss import free_space_loss_db, transmission_loss_db
from rules.prediction.itm.radio import Conditions
from rules.prediction.profiles import Geodesics, read_profiles
from rules.terrain import Terrain

# The least that the model takes. An antenna on the ground is raised to it.
LOWEST_ANTENNA_M = 0.5

_CONDITIONS = Conditions()
# So few profiles stay in the processor's cache. The equations need many paths to be quick.
_PROFILES_AT_ONCE = 64
_PATHS_AT_ONCE = 8192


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
    count = len(paths.mhz)
    loss_db = np.full((len(time_percents), count), np.nan)
    distance_m = np.empty(count)
    # Whatever is unknown or impossible comes out as NaN, which is the answer and no fault.
    with np.errstate(all="ignore"):
        for rows in _in_batches(_by_place(paths), _PATHS_AT_ONCE):
            batch = paths.take(rows)
            geodesics = batch.geodesics()
            distance_m[rows] = geodesics.lengths_m
            loss_db[:, rows] = _loss_db(terrain, batch, geodesics, [batch.mhz], time_percents)[0]
        free_space_db = free_space_loss_db(distance_m, paths.mhz)
    free_space_db[np.isinf(free_space_db)] = np.nan
    loss_db[np.isinf(loss_db)] = np.nan
    return PathLoss(loss_db, free_space_db, distance_m)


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
        for rows in _in_batches(_by_place(paths), _PATHS_AT_ONCE):
            batch = paths.take(rows)
            tunings = [np.full(len(rows), mhz) for mhz in frequencies_mhz]
            loss_db[:, rows] = _loss_db(terrain, batch, batch.geodesics(), tunings, (50,))[:, 0]
    loss_db[np.isinf(loss_db)] = np.nan
    return loss_db


def _loss_db(
    terrain: Terrain,
    paths: Paths,
    geodesics: Geodesics,
    tunings: Sequence[Floats],
    time_percents: Sequence[float],
) -> Floats:
    """By tuning, share of the time and path. A tuning gives each path a frequency."""
    loss_db = np.full((len(tunings), len(time_percents), len(paths.mhz)), np.nan)
    rows = _worth_profiling(terrain, paths, geodesics)
    # Paths of a like length need little padding.
    rows = rows[np.lexsort((geodesics.take(rows).intervals, *_squares(paths.take(rows))))]
    heights_m = np.maximum([paths.tx_height_m, paths.rx_height_m], LOWEST_ANTENNA_M)

    measured = []
    has_void = np.zeros(len(paths.mhz), bool)
    for batch in _in_batches(rows, _PROFILES_AT_ONCE):
        profiles = read_profiles(terrain, geodesics.take(batch))
        voids = np.isnan(profiles.elevations_m)
        has_void[batch] = voids.any(axis=1)
        # Any number will do here, since these paths' losses are thrown away.
        profiles.elevations_m[voids] = 0
        measured.append(measure(profiles, heights_m[:, batch], _CONDITIONS.sea_level_refractivity))
    if measured:
        geometry = Geometry.joined(measured)
        for tuned, mhz in zip(loss_db, tunings, strict=True):
            tuned[:, rows] = transmission_loss_db(geometry, mhz[rows], time_percents, _CONDITIONS)
    loss_db[..., has_void] = np.nan
    return loss_db


def _worth_profiling(terrain: Terrain, paths: Paths, geodesics: Geodesics) -> Indices:
    """The paths whose figures make sense, and whose two ends are on known ground."""
    is_sound = np.isfinite(paths).all(axis=0) & (geodesics.lengths_m > 0) & (paths.mhz > 0)
    rows = np.flatnonzero(is_sound & (paths.tx_height_m >= 0) & (paths.rx_height_m >= 0))
    for lats, lons in ((paths.tx_lat, paths.tx_lon), (paths.rx_lat, paths.rx_lon)):
        ground_m, _ = terrain.elevations(lats[rows], lons[rows])
        rows = rows[~np.isnan(ground_m)]
    return rows


def _by_place(paths: Paths) -> Indices:
    """An order in which neighbors come together, so that terrain is read from disk only once."""
    return np.lexsort(_squares(paths))


def _squares(paths: Paths) -> tuple[Floats, Floats]:
    """The whole degrees of the middle of each path."""
    return (paths.tx_lat + paths.rx_lat) // 2, (paths.tx_lon + paths.rx_lon) // 2


def _in_batches(rows: Indices, size: int) -> Iterator[Indices]:
    for start in range(0, len(rows), size):
        yield rows[start : start + size]
