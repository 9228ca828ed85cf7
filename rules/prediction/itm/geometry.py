"""What the model takes from a terrain profile: horizons, effective heights and irregularity.

The paper leaves these procedures to listing sections 43 to 48, and 53. They truncate distances to
whole points, so a rounding error can move the loss by a decibel. Where that is so, the arithmetic
is in the same order as in NTIA's program.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rules.geometry import Floats, Indices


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
    ground = _Ground(profiles)
    refractivity = sea_level_refractivity * np.exp(-ground.general_elevation_m() / 9460)  # (1.2)
    curvature = 157e-9 * (1 - 0.04665 * np.exp(refractivity / 179.3))  # (1.3)
    horizon_m, horizon_angle = _horizons(profiles, heights_m, curvature)

    # The ground at the foot of each antenna is left out of every fit.
    foreground_m = np.minimum(15 * heights_m, 0.1 * horizon_m)
    start_m = foreground_m[0]
    end_m = distance_m - foreground_m[1]
    irregularity_m = _irregularity_m(profiles, start_m, end_m)

    # An antenna stands above a line fitted to the whole path, or else to its own side of it.
    in_sight = horizon_m.sum(axis=0) > 1.5 * distance_m
    transmitter_side = ground.fit(start_m, np.where(in_sight, end_m, 0.9 * horizon_m[0]))
    receiver_side = ground.fit(np.where(in_sight, start_m, distance_m - 0.9 * horizon_m[1]), end_m)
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

    # Distances are added up step by step, since their rounding decides later truncations.
    steps_m = np.empty_like(profiles.elevations_m)
    steps_m[:] = profiles.spacing_m[:, None]
    steps_m[:, 0] = 0
    from_transmitter_m = steps_m.cumsum(axis=1)
    steps_m[:, 0] = distance_m
    from_receiver_m = np.subtract.accumulate(steps_m, axis=1)

    points = np.arange(steps_m.shape[1])
    is_not_between = (points == 0) | (points >= profiles.intervals[:, None])
    horizon_m = np.empty_like(heights_m)
    horizon_angle = np.empty_like(heights_m)
    for terminal, away_m in enumerate([from_transmitter_m, from_receiver_m]):
        angles = profiles.elevations_m - antennas_m[terminal, :, None]
        # The two ends divide by zero, and are ruled out below.
        with np.errstate(divide="ignore", invalid="ignore"):
            angles /= away_m
        angles -= away_m * (curvature[:, None] / 2)
        angles[is_not_between] = -np.inf
        highest = angles.argmax(axis=1)
        ground_angle = _pick(angles, highest)
        is_blocked = ground_angle > direct_angle[terminal]
        horizon_m[terminal] = np.where(is_blocked, _pick(away_m, highest), distance_m)
        horizon_angle[terminal] = np.maximum(ground_angle, direct_angle[terminal])
    return horizon_m, horizon_angle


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
    before_m = np.take_along_axis(profiles.elevations_m, before, axis=1)
    after_m = np.take_along_axis(profiles.elevations_m, before + 1, axis=1)
    sampled_m = before_m + (positions - before) * (after_m - before_m)

    sampled = Profiles(sampled_m, intervals, spacing_m=np.ones_like(span))
    line = _Ground(sampled).fit(np.zeros_like(span), sampled.distance_m)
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


class _Ground:
    """Profiles with running sums, from which a mean or a fit of any stretch is a subtraction."""

    def __init__(self, profiles: Profiles) -> None:
        self._profiles = profiles
        elevations_m = profiles.elevations_m
        self._sums = elevations_m.cumsum(axis=1)
        self._moments = (elevations_m * np.arange(elevations_m.shape[1])).cumsum(axis=1)

    def general_elevation_m(self) -> Floats:
        """z_s of (1.2): the mean of the path, without a tenth at each end."""
        first = (0.1 * self._profiles.intervals).astype(np.intp)
        last = self._profiles.intervals - first
        total_m = _pick(self._profiles.elevations_m, first) + _after(self._sums, first, last)
        mean_m: Floats = total_m / (last - first + 1)
        return mean_m

    def fit(self, start_m: Floats, end_m: Floats) -> _FittedLine:
        """Least squares over a stretch, widened to whole points. Its two ends count for half."""
        elevations_m, intervals, spacing_m = self._profiles
        # Every stretch has some length, so `last` comes after `first`.
        first = (start_m / spacing_m).astype(np.intp)
        last = intervals - np.maximum(intervals - end_m / spacing_m, 0).astype(np.intp)
        length = last - first
        middle = (first + last) / 2

        first_m = _pick(elevations_m, first)
        last_m = _pick(elevations_m, last)
        total = _after(self._sums, first, last) + (first_m - last_m) / 2
        moment = _after(self._moments, first, last) + (first * first_m - last * last_m) / 2
        mean_m = total / length
        slope = 12 * (moment - middle * total) / (length * (length**2 + 2))
        return _FittedLine(mean_m - slope * middle, mean_m + slope * (intervals - middle))


def _after(running_sums: Floats, first: Indices, last: Indices) -> Floats:
    """The sum of the points after `first`, up to and including `last`."""
    total: Floats = _pick(running_sums, last) - _pick(running_sums, first)
    return total


def _pick(rows: Floats, columns: Indices) -> Floats:
    """One value from each row."""
    picked: Floats = rows[np.arange(len(rows)), columns]
    return picked
