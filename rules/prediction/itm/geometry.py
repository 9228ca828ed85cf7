"""What the model takes from a terrain profile: horizons, effective heights and irregularity.

The paper leaves these procedures to listing sections 43 to 48, and 53. They truncate distances to
whole points, so a rounding error can move the loss by a decibel. Where that is so, the arithmetic
is in the same order as in NTIA's program.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rules.network.geometry import Floats, Indices


class Profiles(NamedTuple):
    """Evenly spaced ground, a row for each path. A short row is padded with any finite value."""

    elevations_m: Floats
    intervals: Indices
    spacing_m: Floats

    @property
    def distance_m(self) -> Floats:
        return self.intervals * self.spacing_m

    @property
    def terminal_ground_m(self) -> Floats:
        return np.stack([self.elevations_m[:, 0], _pick(self.elevations_m, self.intervals)])

    def take(self, rows: Indices) -> Profiles:
        return Profiles(self.elevations_m[rows], self.intervals[rows], self.spacing_m[rows])


class Geometry(NamedTuple):
    distance_m: Floats  # d
    refractivity: Floats  # N_s
    curvature: Floats  # gamma_e, the reciprocal of the earth's effective radius
    irregularity_m: Floats  # Delta h
    structural_height_m: Floats  # h_g, of each terminal
    effective_height_m: Floats  # h_e, of each terminal
    horizon_m: Floats  # d_L, of each terminal
    horizon_angle: Floats  # theta_e, of each terminal

    @classmethod
    def joined(cls, batches: Sequence[Geometry]) -> Geometry:
        return cls(*(np.concatenate(field, axis=-1) for field in zip(*batches, strict=True)))


def measure(profiles: Profiles, heights_m: Floats, sea_level_refractivity: float) -> Geometry:
    """The geometry of each path, given the height of each terminal above the ground."""
    distance_m = profiles.distance_m
    refractivity = sea_level_refractivity * np.exp(-_general_elevation_m(profiles) / 9460)  # (1.2)
    curvature = 157e-9 * (1 - 0.04665 * np.exp(refractivity / 179.3))  # (1.3)
    horizon_m, horizon_angle = _horizons(profiles, heights_m, curvature)

    # The ground at the foot of each antenna is left out of every fit.
    foreground_m = np.minimum(15 * heights_m, 0.1 * horizon_m)
    start_m = foreground_m[0]
    end_m = distance_m - foreground_m[1]
    irregularity_m = _irregularity_m(profiles, start_m, end_m)

    # An antenna stands above a line fitted to the whole path, or else to its own side of it.
    in_sight = horizon_m.sum(axis=0) > 1.5 * distance_m
    transmitter_until_m = np.where(in_sight, end_m, 0.9 * horizon_m[0])
    receiver_from_m = np.where(in_sight, start_m, distance_m - 0.9 * horizon_m[1])
    transmitter_side = _fit(profiles, start_m, transmitter_until_m)
    receiver_side = _fit(profiles, receiver_from_m, end_m)
    fitted_m = np.stack([transmitter_side.at_start_m, receiver_side.at_end_m])
    effective_m = heights_m + np.maximum(profiles.terminal_ground_m - fitted_m, 0)

    # A path in sight has no horizons, so they are estimated. If they fall short of each other,
    # both antennas are raised by a common factor, § 1.3.
    reach_m = _estimated_horizon_m(effective_m, irregularity_m, curvature).sum(axis=0)
    falls_short = in_sight & (reach_m <= distance_m)
    effective_m = np.where(falls_short, effective_m * (distance_m / reach_m) ** 2, effective_m)
    estimated_m = _estimated_horizon_m(effective_m, irregularity_m, curvature)
    smooth_m = smooth_horizon_m(effective_m, curvature)
    rise_m = 0.65 * irregularity_m * (smooth_m / estimated_m - 1)
    estimated_angle = (rise_m - 2 * effective_m) / smooth_m  # (3.4)

    return Geometry(
        distance_m=distance_m,
        refractivity=refractivity,
        curvature=curvature,
        irregularity_m=irregularity_m,
        structural_height_m=heights_m,
        effective_height_m=effective_m,
        horizon_m=np.where(in_sight, estimated_m, horizon_m),
        horizon_angle=np.where(in_sight, estimated_angle, horizon_angle),
    )


def smooth_horizon_m(effective_height_m: Floats, curvature: Floats) -> Floats:
    """d_Ls of each terminal, (3.5)."""
    return np.sqrt(2 * effective_height_m / curvature)


def irregularity_share(distance_m: Floats) -> Floats:
    """How much of the terrain's irregularity shows within this distance, (3.9)."""
    return 1 - 0.8 * np.exp(-distance_m / 50_000)


def _estimated_horizon_m(effective_m: Floats, irregularity_m: Floats, curvature: Floats) -> Floats:
    """(3.3)"""
    shortening = np.exp(-0.07 * np.sqrt(irregularity_m / np.maximum(effective_m, 5)))
    return smooth_horizon_m(effective_m, curvature) * shortening


def _horizons(profiles: Profiles, heights_m: Floats, curvature: Floats) -> tuple[Floats, Floats]:
    """The distance and angle to what each terminal sees highest: the ground, or the other one."""
    distance_m = profiles.distance_m
    antennas_m = profiles.terminal_ground_m + heights_m
    direct_angle = (antennas_m[::-1] - antennas_m) / distance_m - distance_m * curvature / 2

    # Counted in steps from each terminal. The two ends, and any padding, are no horizon.
    points = np.arange(profiles.elevations_m.shape[1], dtype=np.float64)
    steps_back = profiles.intervals[:, None] - points
    is_not_between = steps_back <= 0
    is_not_between[:, 0] = True
    spacing_m = profiles.spacing_m
    drop_m = (spacing_m**2 * curvature / 2)[:, None]

    highest = np.empty(heights_m.shape, np.intp)
    ground_angle = np.empty(heights_m.shape)
    for terminal, steps in enumerate([points, steps_back]):
        # An angle, as its rise in one step.
        rise_m = profiles.elevations_m - antennas_m[terminal, :, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            rise_m /= steps
        rise_m -= steps * drop_m
        rise_m[is_not_between] = -np.inf
        highest[terminal] = rise_m.argmax(axis=1)
        ground_angle[terminal] = _pick(rise_m, highest[terminal]) / spacing_m

    is_blocked = ground_angle > direct_angle
    horizon_m = np.where(is_blocked, _distances_to(profiles, highest), distance_m)
    return horizon_m, np.maximum(ground_angle, direct_angle)


def _distances_to(profiles: Profiles, points: Indices) -> Floats:
    """From each terminal to a point of its own, rounded as in NTIA's program where it matters."""
    steps = np.stack([points[0], profiles.intervals - points[1]])
    distances_m: Floats = steps * profiles.spacing_m
    # A tenth of these falls exactly on a point, so the last digit decides how it is truncated.
    # The program goes step by step from the transmitter, adding to one and taking from the other.
    for terminal, path in np.argwhere(steps % 10 == 0):
        walk_m = np.full(points[terminal, path] + 1, profiles.spacing_m[path])
        if terminal == 0:
            walk_m[0] = 0
            distances_m[0, path] = np.add.accumulate(walk_m)[-1]
        else:
            walk_m[0] = profiles.distance_m[path]
            distances_m[1, path] = np.subtract.accumulate(walk_m)[-1]
    return distances_m


def _irregularity_m(profiles: Profiles, start_m: Floats, end_m: Floats) -> Floats:
    """Delta h: the interdecile range of the ground about a straight line, between two distances."""
    start = start_m / profiles.spacing_m
    span = end_m / profiles.spacing_m - start

    # The stretch is sampled afresh at 35 to 245 points, a number whose deciles fall on samples.
    decile = (0.1 * (span + 8)).astype(np.intp).clip(4, 25)
    intervals = 10 * decile - 6
    samples = np.arange(intervals.max() + 1)
    positions = start[:, None] + samples * (span / intervals)[:, None]
    before = np.minimum(positions.astype(np.intp), profiles.intervals[:, None] - 1)
    before_in_all = before + _row_starts(profiles.elevations_m)[:, None]
    before_m = profiles.elevations_m.take(before_in_all)
    after_m = profiles.elevations_m.take(before_in_all + 1)
    sampled_m = before_m + (positions - before) * (after_m - before_m)

    sampled = Profiles(sampled_m, intervals, spacing_m=np.ones_like(span))
    line = _fit(sampled, np.zeros_like(span), sampled.distance_m)
    slope = (line.at_end_m - line.at_start_m) / intervals
    residuals_m = sampled_m - samples * slope[:, None]
    # The padding sorts last.
    residuals_m[samples > intervals[:, None]] = np.inf
    residuals_m.sort(axis=1)
    range_m = _pick(residuals_m, intervals - (decile - 1)) - _pick(residuals_m, decile - 1)
    return np.where(span < 2, 0, range_m / irregularity_share(end_m - start_m))


class _FittedLine(NamedTuple):
    """A line's elevation at the two ends of the whole profile."""

    at_start_m: Floats
    at_end_m: Floats


def _general_elevation_m(profiles: Profiles) -> Floats:
    """z_s of (1.2): the mean of the path, without a tenth at each end."""
    first = (0.1 * profiles.intervals).astype(np.intp)
    last = profiles.intervals - first
    total_m = _sums(profiles.elevations_m, first, last) + _pick(profiles.elevations_m, last)
    mean_m: Floats = total_m / (last - first + 1)
    return mean_m


def _fit(profiles: Profiles, start_m: Floats, end_m: Floats) -> _FittedLine:
    """Least squares over a stretch, widened to whole points. Its two ends count for half."""
    elevations_m, intervals, spacing_m = profiles
    # Every stretch has some length, so `last` comes after `first`.
    first = (start_m / spacing_m).astype(np.intp)
    last = intervals - np.maximum(intervals - end_m / spacing_m, 0).astype(np.intp)
    length = last - first
    middle = (first + last) / 2

    def with_half_ends(values: Floats) -> Floats:
        return _sums(values, first, last) + (_pick(values, last) - _pick(values, first)) / 2

    points = np.arange(elevations_m.shape[1], dtype=np.float64)
    total = with_half_ends(elevations_m)
    moment = with_half_ends(elevations_m * points)
    mean_m = total / length
    slope = 12 * (moment - middle * total) / (length * (length**2 + 2))
    return _FittedLine(mean_m - slope * middle, mean_m + slope * (intervals - middle))


def _sums(rows: Floats, first: Indices, last: Indices) -> Floats:
    """The sum in each row from `first` up to, but not including, `last`."""
    starts = _row_starts(rows)
    cuts = np.column_stack([starts + first, starts + last])
    # Every second piece lies between one row's stretch and the next one's.
    return np.add.reduceat(rows.ravel(), cuts.ravel())[::2]


def _row_starts(rows: Floats) -> Indices:
    """Where each row begins, with all of them laid end to end."""
    return np.arange(0, rows.size, rows.shape[1])


def _pick(rows: Floats, columns: Indices) -> Floats:
    """One value from each row."""
    picked: Floats = rows[np.arange(len(rows)), columns]
    return picked
