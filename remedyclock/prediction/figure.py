"""The drawing of the whole path from the interferer to the victim."""

from __future__ import annotations

import numpy as np

from remedyclock.evidence.canvas import ALARM, INK, MUTED, Canvas, Figure, Point, round_step
from remedyclock.evidence.figure_style import AXIS_MARGINS, LINE_COLORS
from rules.network.geometry import Floats
from rules.prediction.clearance import SideView

_SIZE = (380, 220)
_GROUND_COLOR = "#cfc7b3"
_CAPTION = (
    "The ground is raised by the bulge of a 4/3 earth. The solid line is the direct ray, and the "
    "dashed one the bottom of the first Fresnel zone."
)


def draw_path(view: SideView, interferer: str, victim: str) -> Figure | None:
    """None if the ground at either end is unknown, since the antennas stand on it."""
    ray_m = view.ray_m
    if np.isnan(ray_m).any():
        return None
    km = view.distances_m / 1000
    ground_m = view.curved_ground_m
    fresnel_m = ray_m - view.fresnel_radius_m
    canvas = _canvas(float(km[-1]), np.concatenate([ground_m, ray_m, fresnel_m]))

    canvas.fill_below(_points(km, ground_m), _GROUND_COLOR)
    canvas.line(_points(km, fresnel_m), MUTED, 0.8, dashed=True)
    ends = [0, -1]
    feet = _points(km[ends], ground_m[ends])
    antennas = _points(km[ends], ray_m[ends])
    canvas.line(antennas, INK, 1.2)
    if obstacle := view.obstacle():
        at_km = obstacle.distance_m / 1000
        on_ray_m = float(np.interp(at_km, km, ray_m))
        canvas.line([(at_km, on_ray_m), (at_km, on_ray_m + obstacle.above_ray_m)], ALARM, 1.5)

    for side, (role, name) in enumerate({"interferer": interferer, "victim": victim}.items()):
        color = LINE_COLORS[role]
        canvas.line([feet[side], antennas[side]], color, 2.2)
        canvas.dot(antennas[side], color)
        canvas.label(antennas[side], name, color, anchor=side, nudge=(0, 9), bold=True, widest=130)
    return Figure("The whole path", _CAPTION, canvas.drawing)


def _canvas(length_km: float, heights_m: Floats) -> Canvas:
    lowest_m = float(np.nanmin(heights_m))
    highest_m = float(np.nanmax(heights_m))
    spread_m = max(highest_m - lowest_m, 10)
    # The masts stand clear of the edges, and their names have room above them.
    x_limits = (-0.03 * length_km, 1.03 * length_km)
    y_limits = (lowest_m - 0.1 * spread_m, highest_m + 0.2 * spread_m)
    canvas = Canvas(_SIZE, x_limits, y_limits, AXIS_MARGINS)

    step_km = round_step(length_km / 6)
    places_km = [index * step_km for index in range(int(length_km / step_km) + 1)]
    ticks = {km: f"{km:g}" for km in places_km}
    ticks[places_km[-1]] += " km"
    canvas.axes(ticks, "meters")
    return canvas


def _points(km: Floats, meters: Floats) -> list[Point]:
    return list(zip(km.tolist(), meters.tolist(), strict=True))
