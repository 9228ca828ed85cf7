"""What a survey comes to: the worst point, the cut that clears it, and the stretches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from rules.boundary import sentences
from rules.boundary.outline import BoundaryPoints
from rules.boundary.results import (
    LIMIT_DBUV_M,
    MISSING,
    BindingPoint,
    Neighbor,
    StationBoundary,
    Stretch,
)
from rules.boundary.survey import ChannelSurvey, Survey
from rules.network.geometry import Floats, Indices
from rules.network.positions import bearing_and_range
from rules.wording import ceil_to

# About a decimeter.
_DEGREE_PLACES = 6


class Spot(NamedTuple):
    """One test point on one channel."""

    survey: ChannelSurvey
    point: int

    @property
    def field_dbuv_m(self) -> float:
        return float(self.survey.predicted[self.point])

    @property
    def neighbor(self) -> Neighbor | None:
        return self.survey.neighbor_at(self.point)

    def figures(self, limit_dbuv_m: float) -> dict[str, Any]:
        points = self.survey.points
        place = points.position(self.point)
        bearing_deg, distance_m = bearing_and_range(points.site, place)
        excess_db = self.field_dbuv_m - limit_dbuv_m
        return {
            "channel": self.survey.channel,
            "field_dbuv_m": round(self.field_dbuv_m, 3),
            "free_space_dbuv_m": round(float(self.survey.free_space[self.point]), 3),
            "excess_db": round(excess_db, 3),
            "cut_db": ceil_to(max(excess_db, 0), 1),
            "lat": round(place.lat, _DEGREE_PLACES),
            "lon": round(place.lon, _DEGREE_PLACES),
            "distance_km": round(distance_m / 1000, 3),
            "bearing_deg": round(bearing_deg % 360, 1),
            "across": self.neighbor,
        }

    def as_binding(self) -> BindingPoint:
        return BindingPoint(**self.figures(float(self.survey.limits[self.point])))


def highest(channels: list[ChannelSurvey], score: Callable[[ChannelSurvey], Floats]) -> Spot | None:
    """The spot with the highest score that is a number. Of equals, the lowest channel's."""
    best = None
    best_score = -np.inf
    for survey in channels:
        scores = np.nan_to_num(score(survey), nan=-np.inf, neginf=-np.inf)
        point = int(scores.argmax())
        if scores[point] > best_score:
            best, best_score = Spot(survey, point), scores[point]
    return best


def conclude(survey: Survey, within_km: float) -> StationBoundary:
    """A missing fact can leave a station over the limit, but never within it."""
    worst = highest(survey.channels, lambda each: each.predicted)
    found: dict[str, Any] = {"status": "not_applicable"}
    if worst and worst.field_dbuv_m > LIMIT_DBUV_M:
        found = {"status": "over", **worst.figures(LIMIT_DBUV_M)}
    elif survey.missing:
        found = {"status": "unknown"}
    elif worst:
        found = {"status": "within", **worst.figures(LIMIT_DBUV_M)}

    result = StationBoundary(
        station=survey.station.name or "",
        binding=_binding(survey),
        missing=[code for code in MISSING if code in survey.missing],
        leased_areas=sorted(survey.leased),
        text="",
        **found,
    )
    if result.status == "not_applicable":
        text = sentences.not_applicable(survey.station, within_km)
    elif result.status == "unknown":
        known_dbuv_m = worst.field_dbuv_m if worst else None
        text = sentences.unknown(result, known_dbuv_m, _free_space_where_unknown(survey))
    else:
        text = sentences.worst_point(result)
    return result.model_copy(update={"text": " ".join([text, *sentences.caveats(result)])})


def _binding(survey: Survey) -> BindingPoint | None:
    spot = highest(survey.channels, lambda each: each.predicted - each.limits)
    if spot is None or spot.field_dbuv_m <= spot.survey.limits[spot.point]:
        return None
    return spot.as_binding()


def _free_space_where_unknown(survey: Survey) -> float | None:
    spot = highest(survey.channels, lambda each: np.where(each.unknown, each.free_space, np.nan))
    return float(spot.survey.free_space[spot.point]) if spot else None


def stretches(survey: Survey) -> list[Stretch]:
    """The runs of test points that are over the limit, cut wherever the neighbor changes."""
    by_points = defaultdict(list)
    for channel in survey.channels:
        by_points[channel.points].append(channel)
    found = []
    for points, channels in by_points.items():
        for run in _runs(points, channels):
            found.append(_stretch(survey.station.name or "", points, run))
    return found


def _runs(points: BoundaryPoints, channels: list[ChannelSurvey]) -> Iterator[list[Spot]]:
    fields = np.nan_to_num([each.predicted for each in channels], nan=-np.inf)
    is_over = fields > LIMIT_DBUV_M
    binds = is_over & (fields > [each.limits for each in channels])
    # Each point stands for its strongest channel, of those on which the limit binds if any does.
    rows = np.where(binds | ~binds.any(axis=0), fields, -np.inf).argmax(axis=0)
    # This goes up by one after each break, so it is the same all along a run.
    runs_on = points.joined & is_over.any(axis=0)
    run_numbers: Indices = np.cumsum(~runs_on) - ~runs_on

    spots = [Spot(channels[rows[each]], int(each)) for each in np.flatnonzero(is_over.any(axis=0))]
    for _, run in groupby(
        spots,
        key=lambda spot: (run_numbers[spot.point], spot.neighbor, binds[:, spot.point].any()),
    ):
        yield list(run)


def _stretch(station: str, points: BoundaryPoints, run: list[Spot]) -> Stretch:
    worst = max(run, key=lambda spot: spot.field_dbuv_m)
    neighbor = worst.neighbor
    line = []
    for spot in run:
        lat, lon = points.position(spot.point)
        line.append([round(lon, _DEGREE_PLACES), round(lat, _DEGREE_PLACES)])
    if len(line) == 1:
        line *= 2
    return Stretch(
        station=station,
        channel=worst.survey.channel,
        excess_db=ceil_to(worst.field_dbuv_m - LIMIT_DBUV_M, 3),
        area=neighbor.area if neighbor else None,
        licensee=neighbor.licensee if neighbor else None,
        binds=bool(worst.field_dbuv_m > worst.survey.limits[worst.point]),
        line=line,
    )
