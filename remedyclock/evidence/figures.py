"""The drawings of a case: a map, two terrain profiles, and the history of EIRP."""

from __future__ import annotations

import math
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np
import shapely

from models.times import instant
from remedyclock.evidence.canvas import ALARM, CALM, INK, MUTED, Canvas, Figure, Point, round_step
from rules.benchmark import BenchmarkResult
from rules.cases import CaseFacts
from rules.facts import Area
from rules.geometry import GEOD, RADIAL_END_M, RADIAL_START_M, Position, bearing_and_range
from rules.windows import local_date

# Line and fill colors. Orange and blue stay apart for people who confuse red and green.
_COLORS = {"interferer": ("#a84a05", "#fdebd7"), "victim": ("#1f4e79", "#dfeaf6")}
_GROUND, _AVERAGED_GROUND = "#e8e4da", "#cfc7b3"
_SIZE, _AXES = (380, 250), (38, 22, 10, 22)
_KM_PER_DEGREE = 111.2
_START_KM, _END_KM = RADIAL_START_M / 1000, RADIAL_END_M / 1000


def draw_figures(record: CaseFacts) -> list[Figure]:
    """Those that the known facts allow."""
    interferer, victim = record.at_receipt
    start, end = interferer.station.position, victim.station.position
    if start is None or end is None or start == end:
        return []
    figures = [
        _map(record, {"interferer": start, "victim": end}),
        _eirp_history(record),
        _profile(record, "interferer", interferer, start, end),
        _profile(record, "victim", victim, end, start),
    ]
    return [figure for figure in figures if figure]


def _map(record: CaseFacts, sites: dict[str, Position]) -> Figure:
    standings = record.at_receipt._asdict()
    nearest = {
        role: standing.other_area.boundary.nearest(sites[role])
        for role, standing in standings.items()
        if standing.other_area and standing.distance_km is not None
    }
    canvas, km_across = _map_canvas([*sites.values(), *nearest.values()])
    for role, other in (("interferer", "victim"), ("victim", "interferer")):
        if area := standings[other].other_area:
            _draw_area(canvas, area, *_COLORS[role])
    canvas.line([(site.lon, site.lat) for site in sites.values()], MUTED, 0.7)
    northern = max(sites, key=lambda role: sites[role].lat)
    for role, (lat, lon) in sites.items():
        color, rise = _COLORS[role][0], 21 if role == northern else -17
        if edge := nearest.get(role):
            canvas.line([(lon, lat), (edge.lon, edge.lat)], color, 1.4, dashed=True)
            canvas.dot((edge.lon, edge.lat), color, 3, hollow=True)
        canvas.dot((lon, lat), color, 5)
        distance = f", {standings[role].distance_km:.2f} km" if edge else ""
        canvas.label((lon, lat), standings[role].station.name, color, nudge=(0, rise), bold=True)
        canvas.label((lon, lat), role + distance, color, nudge=(0, rise - 11))
    _draw_scale(canvas, km_across)
    caption = "At receipt. Each dashed line runs to the nearest point of the other station's area."
    return Figure("Stations and service areas", caption, canvas.drawing)


def _map_canvas(points: list[Position]) -> tuple[Canvas, float]:
    lats, lons = zip(*points, strict=True)
    lat, lon = (min(lats) + max(lats)) / 2, (min(lons) + max(lons)) / 2
    squeeze, aspect = math.cos(math.radians(lat)), _SIZE[0] / _SIZE[1]
    half = 0.85 * max(max(lats) - min(lats), (max(lons) - min(lons)) * squeeze / aspect, 0.02)
    half_across = half * aspect / squeeze
    canvas = Canvas(
        _SIZE, (lon - half_across, lon + half_across), (lat - half, lat + half), (0, 0, 0, 0)
    )
    return canvas, 2 * half * aspect * _KM_PER_DEGREE


def _draw_area(canvas: Canvas, area: Area, line: str, fill: str) -> None:
    (west, east), (south, north) = canvas.x_limits, canvas.y_limits
    view, whole = (
        shapely.box(west, south, east, north),
        area.boundary.shape.simplify((north - south) / 600),
    )
    parts = [part for part in shapely.get_parts(whole & view) if part.area]
    if not parts:
        return
    canvas.fill([list(ring.coords) for ring in shapely.get_rings(parts)], fill)
    for edge in shapely.get_parts(whole.boundary & view):
        canvas.line(edge.coords, line, 0.8)
    largest = max(parts, key=lambda part: part.area)
    # The top of the view, where the stations are not.
    upper = largest & shapely.box(west, north - (north - south) / 6, east, north)
    spot = (upper if upper.area else largest).representative_point()
    canvas.label((spot.x, spot.y), area.name.upper(), line)


def _draw_scale(canvas: Canvas, km_across: float) -> None:
    (west, east), (south, north) = canvas.x_limits, canvas.y_limits
    km, x, y = (
        round_step(km_across / 8),
        west + (east - west) * 0.03,
        south + (north - south) * 0.04,
    )
    canvas.line([(x, y), (x + (east - west) * km / km_across, y)], INK, 2)
    canvas.label((x, y), f"{km:g} km; north is up", INK, anchor=0, nudge=(0, 5))


def _profile(
    record: CaseFacts, role: str, standing: BenchmarkResult, site: Position, toward: Position
) -> Figure | None:
    ground, antenna, average = standing.ground_m, standing.above_sea_m, standing.radial.average_m
    if ground is None or antenna is None or average is None:
        return None
    terrain = _terrain_along(record, site, toward)
    ceiling = None if standing.benchmark_m is None else average + standing.benchmark_m
    heights = [
        ground,
        antenna,
        average,
        ceiling or average,
        *(m for _, m in terrain if not math.isnan(m)),
    ]
    spread = max(max(heights) - min(heights), 10)
    floor = min(heights) - 0.2 * spread
    canvas = Canvas(_SIZE, (-0.5, _END_KM), (floor, max(heights) + 0.18 * spread), _AXES)
    canvas.axes({0: "0", 3: "3", 8: "8", 12: "12", 16: "16 km"}, "meters above sea level")
    averaged = [point for point in terrain if point[0] >= _START_KM]
    for points, color in ((terrain, _GROUND), (averaged, _AVERAGED_GROUND)):
        for void, group in groupby(points, lambda point: math.isnan(point[1])):
            if not void and (run := list(group)):
                canvas.fill([[(run[0][0], floor), *run, (run[-1][0], floor)]], color)
    canvas.line([(_START_KM, average), (_END_KM, average)], INK, 1)
    canvas.label(
        (_END_KM, floor), f"solid line: average elevation, {average:.1f} m", INK, 1, (-4, 5)
    )
    if ceiling is not None:
        color = ALARM if standing.exceeds else CALM
        canvas.line([(-0.5, ceiling), (_END_KM, ceiling)], color, 1.3, dashed=True)
        canvas.label(
            (_END_KM, ceiling),
            f"benchmark: {standing.benchmark_m:.1f} m above average",
            color,
            1,
            (-2, 5),
        )
    color = _COLORS[role][0]
    canvas.line([(0, ground), (0, antenna)], color, 2.2)
    canvas.dot((0, antenna), color)
    rise = 5 if ceiling is None or antenna > ceiling else -12
    canvas.label((0, antenna), f"HAAE {standing.haae_m:.1f} m", color, 0, (8, rise), bold=True)
    return Figure(
        f"{standing.station.name} ({role}) against its benchmark", _margin(standing), canvas.drawing
    )


def _terrain_along(record: CaseFacts, site: Position, toward: Position) -> list[Point]:
    km = np.linspace(0, _END_KM, 161).round(3)
    bearing, same = bearing_and_range(site, toward)[0], np.ones(len(km))
    lons, lats, _ = GEOD.fwd(site.lon * same, site.lat * same, bearing * same, km * 1000)
    return list(zip(km.tolist(), record.terrain.elevations(lats, lons)[0].tolist(), strict=True))


def _margin(standing: BenchmarkResult) -> str:
    shown = "Terrain toward the other station, at receipt."
    if standing.margin_m is None:
        return f"{shown} The benchmark is unknown."
    side = "above" if standing.exceeds else "within"
    return f"{shown} The antenna is {abs(standing.margin_m):.1f} m {side} its benchmark."


def _eirp_history(record: CaseFacts) -> Figure | None:
    victim = record.at_receipt.victim.station.commenced
    marks = {"notice": record.notice.at} | (
        {"victim commenced": instant(victim, record.zone)} if victim else {}
    )
    commenced = record.at_receipt.interferer.station.commenced
    moments = [change.at for change in record.changes]
    start = min(
        [*marks.values(), *moments, *([instant(commenced, record.zone)] if commenced else [])]
    )
    if not commenced or start in moments:
        start -= max((record.now - start) / 10, timedelta(days=1))
    first = min([instant(commenced, record.zone) if commenced else start, *moments])
    steps = [
        (m, record.path.strongest_dbm(record.interferer.at(m)))
        for m in [start if first in moments else first, *moments]
    ]
    levels = [dbm for _, dbm in steps if dbm is not None and math.isfinite(dbm)]
    if not levels:
        return None
    span = max(record.now - start, timedelta(days=1)) * 1.04
    limits = start.timestamp(), (start + span).timestamp()
    canvas = Canvas(_SIZE, limits, (min(levels) - 3, max(levels) + 4), _AXES)
    ticks = (start + span * share for share in (0.08, 0.5, 0.92))
    canvas.axes({tick.timestamp(): str(local_date(tick, record.zone)) for tick in ticks}, "dBm")
    for row, (text, moment) in enumerate(marks.items()):
        x, (bottom, top) = moment.timestamp(), canvas.y_limits
        canvas.line([(x, bottom), (x, top)], _COLORS["victim"][0], 0.9, dashed=True)
        canvas.label((x, bottom), text, _COLORS["victim"][0], 1, (-3, 5 + 12 * row))
    _draw_steps(canvas, steps, set(record.increases), start + span)
    caption = (
        "In the victim's strongest channel. A red dot is an increase, which resets the start date."
    )
    return Figure("EIRP toward the victim", caption, canvas.drawing)


def _draw_steps(
    canvas: Canvas,
    steps: list[tuple[datetime, float | None]],
    increases: set[datetime],
    end: datetime,
) -> None:
    """Silence and unknown power both leave a gap."""
    runs: list[list[Point]] = [[]]
    for (since, dbm), until in zip(steps, [*(moment for moment, _ in steps[1:]), end], strict=True):
        if dbm is None or not math.isfinite(dbm):
            runs.append([])
        else:
            runs[-1] += [(since.timestamp(), dbm), (until.timestamp(), dbm)]
    for run in filter(None, runs):
        canvas.line(run, _COLORS["interferer"][0], 2)
    for moment, dbm in steps:
        if moment in increases:
            canvas.dot((moment.timestamp(), max(dbm or -math.inf, canvas.y_limits[0])), ALARM)
