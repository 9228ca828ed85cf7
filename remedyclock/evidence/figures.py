"""The drawings of a case: a map, two terrain profiles, and the history of EIRP."""

from __future__ import annotations

import math
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely

from models.times import instant
from remedyclock.evidence.canvas import ALARM, CALM, INK, MUTED, Canvas, Figure, Point, round_step
from rules.benchmark import BenchmarkResult
from rules.cases import CaseFacts
from rules.facts import Area
from rules.geometry import GEOD
from rules.positions import Position, bearing_and_range
from rules.terrain import Terrain
from rules.terrain.radials import RADIAL_END_M, RADIAL_START_M
from rules.windows import local_date

# Orange and blue stay apart for people who confuse red and green.
_LINE_COLORS = {"interferer": "#a84a05", "victim": "#1f4e79"}
_FILL_COLORS = {"interferer": "#fdebd7", "victim": "#dfeaf6"}
_GROUND_COLOR = "#e8e4da"
_AVERAGED_GROUND_COLOR = "#cfc7b3"

_WIDTH, _HEIGHT = 380, 250
_SIZE = (_WIDTH, _HEIGHT)
# Room for the axes' labels: left, bottom, right and top.
_AXIS_MARGINS = (38, 22, 10, 22)
_KM_PER_DEGREE = 111.2
_START_KM = RADIAL_START_M / 1000
_END_KM = RADIAL_END_M / 1000
# A profile starts a little behind the station, so that its mast stands clear of the axis.
_BEHIND_KM = -0.5


def draw_figures(case: CaseFacts, terrain: Terrain) -> list[Figure]:
    """Draw as many of the figures as the known facts allow."""
    interferer, victim = case.at_receipt
    start, end = interferer.station.position, victim.station.position
    if start is None or end is None or start == end:
        return []
    figures = [
        _map(case, {"interferer": start, "victim": end}),
        _eirp_history(case),
        _profile(terrain, "interferer", interferer, start, end),
        _profile(terrain, "victim", victim, end, start),
    ]
    return [figure for figure in figures if figure]


def _map(case: CaseFacts, sites: dict[str, Position]) -> Figure:
    results = case.at_receipt._asdict()
    # For each station, the nearest point of the other's area, from which its benchmark comes.
    nearest = {}
    for role, result in results.items():
        if result.other_area and result.distance_km is not None:
            nearest[role] = result.other_area.boundary.nearest(sites[role])
    canvas, km_across = _map_canvas([*sites.values(), *nearest.values()])

    for role, other in (("interferer", "victim"), ("victim", "interferer")):
        if area := results[other].other_area:
            _draw_area(canvas, area, role)
    canvas.line([(site.lon, site.lat) for site in sites.values()], MUTED, 0.7)
    northern = max(sites, key=lambda role: sites[role].lat)
    for role, site in sites.items():
        color = _LINE_COLORS[role]
        point = (site.lon, site.lat)
        subtitle = role
        if edge := nearest.get(role):
            canvas.line([point, (edge.lon, edge.lat)], color, 1.4, dashed=True)
            canvas.dot((edge.lon, edge.lat), color, 3, hollow=True)
            subtitle += f", {results[role].distance_km:.2f} km"
        canvas.dot(point, color, 5)
        # One label goes above its station and the other below, so that they cannot collide.
        rise = 21 if role == northern else -17
        canvas.label(point, results[role].station.name, color, nudge=(0, rise), bold=True)
        canvas.label(point, subtitle, color, nudge=(0, rise - 11))
    _draw_scale(canvas, km_across)
    caption = "At receipt. Each dashed line runs to the nearest point of the other station's area."
    return Figure("Stations and service areas", caption, canvas.drawing)


def _map_canvas(points: list[Position]) -> tuple[Canvas, float]:
    """A canvas in degrees that holds these points, and its width in kilometers."""
    lats, lons = zip(*points, strict=True)
    mid_lat = (min(lats) + max(lats)) / 2
    mid_lon = (min(lons) + max(lons)) / 2
    # A degree of longitude is this much of a degree of latitude.
    squeeze = math.cos(math.radians(mid_lat))
    aspect = _WIDTH / _HEIGHT
    height_for_lats = max(lats) - min(lats)
    height_for_lons = (max(lons) - min(lons)) * squeeze / aspect
    half_height = 0.85 * max(height_for_lats, height_for_lons, 0.02)
    half_width = half_height * aspect / squeeze
    x_limits = (mid_lon - half_width, mid_lon + half_width)
    y_limits = (mid_lat - half_height, mid_lat + half_height)
    km_across = 2 * half_height * aspect * _KM_PER_DEGREE
    return Canvas(_SIZE, x_limits, y_limits, (0, 0, 0, 0)), km_across


def _draw_area(canvas: Canvas, area: Area, role: str) -> None:
    west, east = canvas.x_limits
    south, north = canvas.y_limits
    view = shapely.box(west, south, east, north)
    # A boundary may have far more vertices than the drawing can show.
    shape = area.boundary.shape.simplify((north - south) / 600)
    parts = [part for part in shapely.get_parts(shape & view) if part.area]
    if not parts:
        return
    canvas.fill([list(ring.coords) for ring in shapely.get_rings(parts)], _FILL_COLORS[role])
    for edge in shapely.get_parts(shape.boundary & view):
        canvas.line(edge.coords, _LINE_COLORS[role], 0.8)
    # The name goes at the top of the view if it can, since the stations are not there.
    largest = max(parts, key=lambda part: part.area)
    upper = largest & shapely.box(west, north - (north - south) / 6, east, north)
    room_for_name = upper if upper.area else largest
    spot = room_for_name.representative_point()
    canvas.label((spot.x, spot.y), area.name.upper(), _LINE_COLORS[role])


def _draw_scale(canvas: Canvas, km_across: float) -> None:
    west, east = canvas.x_limits
    south, north = canvas.y_limits
    km = round_step(km_across / 8)
    x = west + (east - west) * 0.03
    y = south + (north - south) * 0.04
    canvas.line([(x, y), (x + (east - west) * km / km_across, y)], INK, 2)
    canvas.label((x, y), f"{km:g} km; north is up", INK, anchor=0, nudge=(0, 5))


def _profile(
    terrain: Terrain, role: str, result: BenchmarkResult, site: Position, toward: Position
) -> Figure | None:
    """The terrain toward the other station, with the antenna and its benchmark."""
    ground, antenna, average = result.ground_m, result.above_sea_m, result.radial.average_m
    if ground is None or antenna is None or average is None:
        return None
    profile = _terrain_along(terrain, site, toward)
    heights = [ground, antenna, average]
    heights += [meters for _, meters in profile if not math.isnan(meters)]
    ceiling = None
    if result.benchmark_m is not None:
        ceiling = average + result.benchmark_m
        heights.append(ceiling)
    spread = max(max(heights) - min(heights), 10)
    floor = min(heights) - 0.2 * spread
    top = max(heights) + 0.18 * spread
    canvas = Canvas(_SIZE, (_BEHIND_KM, _END_KM), (floor, top), _AXIS_MARGINS)
    canvas.axes({0: "0", 3: "3", 8: "8", 12: "12", 16: "16 km"}, "meters above sea level")

    _draw_ground(canvas, profile, _GROUND_COLOR)
    averaged = [(km, meters) for km, meters in profile if km >= _START_KM]
    _draw_ground(canvas, averaged, _AVERAGED_GROUND_COLOR)
    canvas.line([(_START_KM, average), (_END_KM, average)], INK, 1)
    text = f"solid line: average elevation, {average:.1f} m"
    canvas.label((_END_KM, floor), text, INK, anchor=1, nudge=(-4, 5))

    if ceiling is not None:
        color = ALARM if result.exceeds else CALM
        canvas.line([(_BEHIND_KM, ceiling), (_END_KM, ceiling)], color, 1.3, dashed=True)
        text = f"benchmark: {result.benchmark_m:.1f} m above average"
        canvas.label((_END_KM, ceiling), text, color, anchor=1, nudge=(-2, 5))

    color = _LINE_COLORS[role]
    canvas.line([(0, ground), (0, antenna)], color, 2.2)
    canvas.dot((0, antenna), color)
    # The label goes on the side away from the benchmark's line.
    rise = 5 if ceiling is None or antenna > ceiling else -12
    text = f"HAAE {result.haae_m:.1f} m"
    canvas.label((0, antenna), text, color, anchor=0, nudge=(8, rise), bold=True)
    title = f"{result.station.name} ({role}) against its benchmark"
    return Figure(title, _profile_caption(result), canvas.drawing)


def _terrain_along(terrain: Terrain, site: Position, toward: Position) -> list[Point]:
    """Kilometers from the site and meters above sea level, every 100 m. A void is NaN."""
    km = np.linspace(0, _END_KM, 161).round(3)
    bearing, _ = bearing_and_range(site, toward)
    ones = np.ones(len(km))
    lons, lats, _ = GEOD.fwd(site.lon * ones, site.lat * ones, bearing * ones, km * 1000)
    meters = terrain.elevations(lats, lons)[0]
    return list(zip(km.tolist(), meters.tolist(), strict=True))


def _draw_ground(canvas: Canvas, terrain: list[Point], color: str) -> None:
    """Fill below the terrain, leaving a gap at each void."""
    floor = canvas.y_limits[0]
    for is_void, points in groupby(terrain, lambda point: math.isnan(point[1])):
        if not is_void:
            run = list(points)
            first_km, last_km = run[0][0], run[-1][0]
            canvas.fill([[(first_km, floor), *run, (last_km, floor)]], color)


def _profile_caption(result: BenchmarkResult) -> str:
    shown = "Terrain toward the other station, at receipt."
    if result.margin_m is None:
        return f"{shown} The benchmark is unknown."
    side = "above" if result.exceeds else "within"
    return f"{shown} The antenna is {abs(result.margin_m):.1f} m {side} its benchmark."


class _Step(NamedTuple):
    """The EIRP toward the victim from one moment on. None is unknown, and -inf is silence."""

    since: datetime
    dbm: float | None


def _eirp_history(case: CaseFacts) -> Figure | None:
    marks = {"notice": case.notice.at}
    if victim_commenced := case.at_receipt.victim.station.commenced:
        marks["victim commenced"] = instant(victim_commenced, case.zone)
    start, steps = _eirp_steps(case, min(marks.values()))
    levels = [step.dbm for step in steps if step.dbm is not None and math.isfinite(step.dbm)]
    if not levels:
        return None

    span = max(case.now - start, timedelta(days=1)) * 1.04
    end = start + span
    bottom, top = min(levels) - 3, max(levels) + 4
    canvas = Canvas(_SIZE, (start.timestamp(), end.timestamp()), (bottom, top), _AXIS_MARGINS)
    ticks = [start + span * share for share in (0.08, 0.5, 0.92)]
    canvas.axes({tick.timestamp(): str(local_date(tick, case.zone)) for tick in ticks}, "dBm")
    color = _LINE_COLORS["victim"]
    for row, (text, moment) in enumerate(marks.items()):
        x = moment.timestamp()
        canvas.line([(x, bottom), (x, top)], color, 0.9, dashed=True)
        canvas.label((x, bottom), text, color, anchor=1, nudge=(-3, 5 + 12 * row))
    _draw_steps(canvas, steps, set(case.increases), end)
    caption = (
        "In the victim's strongest channel. A red dot is an increase, which resets the start date."
    )
    return Figure("EIRP toward the victim", caption, canvas.drawing)


def _eirp_steps(case: CaseFacts, first_mark: datetime) -> tuple[datetime, list[_Step]]:
    """Where the time axis starts, and the EIRP at first and after each change."""
    changes = [change.at for change in case.changes]
    start = min([first_mark, *changes])
    on_air = None
    if commenced := case.at_receipt.interferer.station.commenced:
        on_air = instant(commenced, case.zone)
        start = min(start, on_air)
    # Leave room to show the level that came before the first change.
    if on_air is None or start in changes:
        start -= max((case.now - start) / 10, timedelta(days=1))
    first = start
    if on_air is not None and all(on_air < change for change in changes):
        first = on_air
    steps = []
    for moment in (first, *changes):
        steps.append(_Step(moment, case.path.strongest_dbm(case.interferer.at(moment))))
    return start, steps


def _draw_steps(
    canvas: Canvas, steps: list[_Step], increases: set[datetime], end: datetime
) -> None:
    """Draw the EIRP as a stepped line. Silence and unknown power both leave a gap."""
    ends = [step.since for step in steps[1:]] + [end]
    runs: list[list[Point]] = [[]]
    for (since, dbm), until in zip(steps, ends, strict=True):
        if dbm is None or not math.isfinite(dbm):
            runs.append([])
        else:
            runs[-1] += [(since.timestamp(), dbm), (until.timestamp(), dbm)]
    for run in runs:
        if run:
            canvas.line(run, _LINE_COLORS["interferer"], 2)

    bottom = canvas.y_limits[0]
    for since, dbm in steps:
        if since in increases:
            # An increase to an unknown power is marked on the axis.
            level = bottom if dbm is None else max(dbm, bottom)
            canvas.dot((since.timestamp(), level), ALARM)
