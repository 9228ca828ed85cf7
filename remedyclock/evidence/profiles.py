"""The terrain from each station toward the other, with its antenna and its benchmark."""

from __future__ import annotations

import math

import numpy as np

from remedyclock.evidence.canvas import ALARM, CALM, INK, Canvas, Figure, Point
from remedyclock.evidence.figure_style import AXIS_MARGINS, LINE_COLORS, SIZE, RoleNames
from rules.benchmark import BenchmarkResult
from rules.cases import CaseFacts
from rules.network.geometry import GEOD
from rules.network.positions import Position, bearing_and_range
from rules.terrain.mosaic import Terrain
from rules.terrain.radials import RADIAL_END_M, RADIAL_START_M
from rules.wording import channel_list, meters

_GROUND_COLOR = "#e8e4da"
_AVERAGED_GROUND_COLOR = "#cfc7b3"
_START_KM = RADIAL_START_M / 1000
_END_KM = RADIAL_END_M / 1000
# A profile starts a little behind the station, so that its mast stands clear of the axis.
_BEHIND_KM = -0.5


def draw_profile(
    case: CaseFacts, terrain: Terrain, role: str, names: RoleNames, *, one_of_several: bool
) -> Figure | None:
    result, other = case.at_receipt
    if role == "victim":
        result, other = other, result
    site, toward = result.station.position, other.station.position
    ground, antenna, average = result.ground_m, result.above_sea_m, result.radial.average_m
    if site is None or toward is None or ground is None or antenna is None or average is None:
        return None
    profile = _terrain_along(terrain, site, toward)
    heights = [ground, antenna, average]
    heights += [height for _, height in profile if not math.isnan(height)]
    ceiling = None
    if result.benchmark_m is not None:
        ceiling = average + result.benchmark_m
        heights.append(ceiling)
    spread = max(max(heights) - min(heights), 10)
    floor = min(heights) - 0.2 * spread
    top = max(heights) + 0.18 * spread
    canvas = Canvas(SIZE, (_BEHIND_KM, _END_KM), (floor, top), AXIS_MARGINS)
    canvas.axes({0: "0", 3: "3", 8: "8", 12: "12", 16: "16 km"}, "meters above sea level")

    canvas.fill_below(profile, _GROUND_COLOR)
    averaged = [(km, height) for km, height in profile if km >= _START_KM]
    canvas.fill_below(averaged, _AVERAGED_GROUND_COLOR)
    canvas.line([(_START_KM, average), (_END_KM, average)], INK, 1)
    benchmark_color = ALARM if result.exceeds else CALM
    if ceiling is not None:
        canvas.line([(_BEHIND_KM, ceiling), (_END_KM, ceiling)], benchmark_color, 1.3, dashed=True)
    color = LINE_COLORS[role]
    canvas.line([(0, ground), (0, antenna)], color, 2.2)
    canvas.dot((0, antenna), color)

    # The antenna's label goes on the side away from the benchmark's line.
    rise = 5 if ceiling is None or antenna > ceiling else -12
    text = f"HAAE {meters(result.haae_m)}"
    canvas.label((0, antenna), text, color, anchor=0, nudge=(8, rise), bold=True)
    if ceiling is not None:
        text = f"benchmark: {meters(result.benchmark_m)} above average"
        canvas.label((_END_KM, ceiling), text, benchmark_color, anchor=1, nudge=(-2, 5))
    text = f"solid line: average elevation, {meters(average)}"
    canvas.label((_END_KM, floor), text, INK, anchor=1, nudge=(-4, 5))

    title = f"{result.station.name} ({names[role]}) against its benchmark"
    if one_of_several:
        title += f" on {channel_list(case.group.channels)}"
    return Figure(title, _caption(result), canvas.drawing)


def _terrain_along(terrain: Terrain, site: Position, toward: Position) -> list[Point]:
    """Kilometers from the site and meters above sea level, every 100 m. A void is NaN."""
    km = np.linspace(0, _END_KM, 161).round(3)
    bearing, _ = bearing_and_range(site, toward)
    ones = np.ones(len(km))
    lons, lats, _ = GEOD.fwd(site.lon * ones, site.lat * ones, bearing * ones, km * 1000)
    heights = terrain.elevations(lats, lons)[0]
    return list(zip(km.tolist(), heights.tolist(), strict=True))


def _caption(result: BenchmarkResult) -> str:
    shown = "Terrain toward the other station, at receipt."
    if result.margin_m is None:
        return f"{shown} The benchmark is unknown."
    side = "above" if result.exceeds else "within"
    return f"{shown} The antenna is {meters(abs(result.margin_m))} {side} its benchmark."
