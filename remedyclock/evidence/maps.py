"""A case's maps: the two stations with their areas, and a station that stands outside its own."""

from __future__ import annotations

import math
from collections.abc import Sequence

import shapely
from shapely.geometry.base import BaseGeometry

from remedyclock.evidence.canvas import ALARM, GRID, INK, MUTED, Canvas, Figure, Point, round_step
from remedyclock.evidence.figure_style import (
    FILL_COLORS,
    HEIGHT,
    LINE_COLORS,
    SIZE,
    WIDTH,
    RoleNames,
)
from remedyclock.evidence.labels import LINE_HEIGHT
from rules.benchmark import BenchmarkResult
from rules.cases import CaseFacts
from rules.facts import Area
from rules.network.positions import Position
from rules.wording import channel_list, kilometers, listing, meters

_KM_PER_DEGREE = 111.2
# Two names must fit side by side.
_WIDEST_NAME = 180


def draw_map(case: CaseFacts, names: RoleNames, *, one_of_several: bool) -> Figure | None:
    """The stations and their areas on one group of channels. Both positions must be known."""
    interferer, victim = case.at_receipt
    if interferer.station.position is None or victim.station.position is None:
        return None
    results = {"interferer": interferer, "victim": victim}
    sites = {"interferer": interferer.station.position, "victim": victim.station.position}
    own_areas = {"interferer": victim.other_area, "victim": interferer.other_area}
    # For each station, the nearest point of the other's area, from which its benchmark comes.
    nearest = {}
    for role, result in results.items():
        if result.other_area and result.distance_km is not None:
            nearest[role] = result.other_area.boundary.nearest(sites[role])

    canvas, km_across = _map_canvas([*sites.values(), *nearest.values()])
    # By name, so that an area that both stations share is drawn once.
    areas = {area.name: (area, role) for role, area in own_areas.items() if area}
    _draw_areas(canvas, list(areas.values()))
    canvas.line(map(_point, sites.values()), MUTED, 0.7)
    for role, edge in nearest.items():
        canvas.line([_point(sites[role]), _point(edge)], LINE_COLORS[role], 1.4, dashed=True)
        canvas.dot(_point(edge), LINE_COLORS[role], 3, hollow=True)
    for role, site in sites.items():
        canvas.dot(_point(site), LINE_COLORS[role], 5)

    _draw_scale(canvas, km_across)
    northern = max(sites, key=lambda role: sites[role].lat)
    for role, site in sites.items():
        lines = _station_lines(results[role], names[role])
        _label_site(canvas, site, lines, LINE_COLORS[role], above=role == northern)
    for area, role in areas.values():
        _label_area(canvas, area, role)

    title = "Stations and service areas"
    if one_of_several:
        title += f" on {channel_list(case.group.channels)}"
    caption = "At receipt."
    if nearest:
        caption += " Each dashed line runs to the nearest point of the other station's area."
    return Figure(title, caption, canvas.drawing)


def draw_doubtful_site(station: str, role: str, site: Position, areas: Sequence[Area]) -> Figure:
    """Where doubtful coordinates put a station, against the areas in which it should stand."""
    closest = min(areas, key=lambda area: area.boundary.distance_km(site) or 0)
    edge = closest.boundary.nearest(site)
    canvas, km_across = _map_canvas([site, edge])
    _draw_areas(canvas, [(area, role) for area in areas])
    canvas.line([_point(site), _point(edge)], ALARM, 1.4, dashed=True)
    canvas.dot(_point(edge), ALARM, 3, hollow=True)
    canvas.dot(_point(site), ALARM, 5)

    _draw_scale(canvas, km_across)
    lines = [station, f"{site.lat}, {site.lon}"]
    _label_site(canvas, site, lines, ALARM, above=site.lat > edge.lat)
    _label_area(canvas, closest, role)
    outside = listing([area.name for area in areas])
    caption = f"As recorded, it stands outside {outside}. Its coordinates or area may be a slip."
    return Figure(f"The doubtful position of {station}", caption, canvas.drawing)


def _point(position: Position) -> Point:
    return position.lon, position.lat


def _station_lines(result: BenchmarkResult, role_name: str) -> list[str]:
    lines = [result.station.name or "", role_name]
    if result.distance_km is not None:
        lines.append(f"{kilometers(result.distance_km)}: benchmark {meters(result.benchmark_m)}")
    return lines


def _label_site(
    canvas: Canvas, site: Position, lines: list[str], color: str, *, above: bool
) -> None:
    rise = LINE_HEIGHT * len(lines) if above else -18
    text = "\n".join(lines)
    canvas.label(_point(site), text, color, nudge=(0, rise), bold=True, widest=_WIDEST_NAME)


def _map_canvas(points: list[Position]) -> tuple[Canvas, float]:
    """A canvas in degrees that holds these points, and its width in kilometers."""
    lats, lons = zip(*points, strict=True)
    mid_lat = (min(lats) + max(lats)) / 2
    mid_lon = (min(lons) + max(lons)) / 2
    # A degree of longitude is this much of a degree of latitude.
    squeeze = math.cos(math.radians(mid_lat))
    aspect = WIDTH / HEIGHT
    height_for_lats = max(lats) - min(lats)
    height_for_lons = (max(lons) - min(lons)) * squeeze / aspect
    half_height = 0.85 * max(height_for_lats, height_for_lons, 0.02)
    half_width = half_height * aspect / squeeze
    x_limits = (mid_lon - half_width, mid_lon + half_width)
    y_limits = (mid_lat - half_height, mid_lat + half_height)
    km_across = 2 * half_height * aspect * _KM_PER_DEGREE
    return Canvas(SIZE, x_limits, y_limits, (0, 0, 0, 0)), km_across


def _view(canvas: Canvas) -> shapely.Polygon:
    west, east = canvas.x_limits
    south, north = canvas.y_limits
    return shapely.box(west, south, east, north)


def _outline(canvas: Canvas, area: Area) -> BaseGeometry:
    """A boundary may have far more vertices than the drawing can show."""
    south, north = canvas.y_limits
    return area.boundary.shape.simplify((north - south) / 600)


def _visible_parts(canvas: Canvas, area: Area) -> list[shapely.Polygon]:
    parts = shapely.get_parts(_outline(canvas, area) & _view(canvas))
    return [part for part in parts if part.area]


def _draw_areas(canvas: Canvas, areas: list[tuple[Area, str]]) -> None:
    """Each area in its role's color. The outlines come last, so that no fill hides one."""
    canvas.line(shapely.get_coordinates(_view(canvas)).tolist(), GRID)
    for area, role in areas:
        if parts := _visible_parts(canvas, area):
            canvas.fill([list(ring.coords) for ring in shapely.get_rings(parts)], FILL_COLORS[role])
    for area, role in areas:
        for edge in shapely.get_parts(_outline(canvas, area).boundary & _view(canvas)):
            if edge.length:
                canvas.line(edge.coords, LINE_COLORS[role], 0.8)


def _label_area(canvas: Canvas, area: Area, role: str) -> None:
    parts = _visible_parts(canvas, area)
    if not parts:
        return
    # The name goes at the top of the view if it can, since the stations are not there.
    west, south, east, north = _view(canvas).bounds
    largest = max(parts, key=lambda part: part.area)
    upper = largest & shapely.box(west, north - (north - south) / 6, east, north)
    room_for_name = upper if upper.area else largest
    spot = room_for_name.representative_point()
    text = area.name
    if area.call_sign and area.call_sign not in area.name:
        text += f"\n{area.call_sign}"
    canvas.label((spot.x, spot.y), text, LINE_COLORS[role], widest=_WIDEST_NAME)


def _draw_scale(canvas: Canvas, km_across: float) -> None:
    west, east = canvas.x_limits
    south, north = canvas.y_limits
    km = round_step(km_across / 8)
    x = west + (east - west) * 0.03
    y = south + (north - south) * 0.04
    canvas.line([(x, y), (x + (east - west) * km / km_across, y)], INK, 2)
    canvas.label((x, y), f"{km:g} km; north is up", INK, anchor=0, nudge=(0, 6))
