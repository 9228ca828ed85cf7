"""A scene as SVG path data, with one path for each style however much it holds."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from remedyclock.maps.atlas import Outline
from remedyclock.maps.scene import Mark, Scene
from rules.network.geometry import Floats

# In pixels. A mark grows with the stations that it stands for, and a chosen one is ringed.
_SMALLEST_RADIUS = 3.7
_LARGEST_RADIUS = 6.5
_RING_RADIUS = 13
# More marks than this are drawn smaller, and beneath the risks.
_CROWD = 600
_ARROWHEAD_PIXELS = 8
# With more marks or areas than this in a view, their names would be only clutter.
_MOST_NAMED = 150
_LONGEST_LABEL = 28
# About the size of a letter in map.css, in pixels.
_LETTER_WIDTH = 7
_LINE_HEIGHT = 14


class Label(NamedTuple):
    """`x` and `y` are at its middle."""

    text: str
    x: float
    y: float
    style: str

    def overlaps(self, other: Label) -> bool:
        apart = (len(self.text) + len(other.text)) * _LETTER_WIDTH / 2
        return abs(self.x - other.x) < apart and abs(self.y - other.y) < _LINE_HEIGHT

    def covers(self, mark: Mark) -> bool:
        return self.overlaps(Label("", mark.x, mark.y, ""))


class Drawing(NamedTuple):
    """`paths` are by CSS class, from the bottom up."""

    paths: dict[str, str]
    labels: list[Label]


def draw(scene: Scene, sites: Collection[str] = (), area: str = "") -> Drawing:
    """Draw a scene, and make these stations and this area stand out."""
    paths = _area_paths(scene, area)
    if len(scene.marks) > _CROWD:
        # So many marks would hide the risks, and each other.
        paths |= _mark_paths(scene, scale=0.55) | _risk_paths(scene)
    else:
        paths |= _risk_paths(scene) | _mark_paths(scene, scale=1)
    chosen = _chosen_sites(scene, sites)
    paths["chosen-station"] = "".join(_circle(x, y, _RING_RADIUS) for x, y in chosen.values())
    not_empty = {style: path for style, path in paths.items() if path}
    return Drawing(not_empty, _spaced(_labels(scene, chosen)))


def _area_paths(scene: Scene, chosen: str) -> dict[str, str]:
    by_tenure = defaultdict(list)
    for outline in scene.outlines:
        by_tenure[scene.atlas.tenure(outline)].append(outline)
    return {
        "their-area": _areas(scene, by_tenure["theirs"]),
        "leased-area": _areas(scene, by_tenure["leased"]),
        "our-area": _areas(scene, by_tenure["ours"]),
        "chosen-area": _areas(scene, (each for each in scene.outlines if each.name == chosen)),
    }


def _risk_paths(scene: Scene) -> dict[str, str]:
    return {
        "stretch": _lines(scene.line_of(each) for each in scene.stretches if not each.binds),
        "binding-stretch": _lines(scene.line_of(each) for each in scene.stretches if each.binds),
        "exposed-pair": _arrows(scene.ends_of(each) for each in scene.pairs if not each.over_limit),
        "over-pair": _arrows(scene.ends_of(each) for each in scene.pairs if each.over_limit),
    }


def _mark_paths(scene: Scene, scale: float) -> dict[str, str]:
    circles = []
    triangles = []
    for mark in scene.marks:
        radius = scale * min(_SMALLEST_RADIUS + 2 * math.log10(len(mark.sites)), _LARGEST_RADIUS)
        if mark.ours:
            triangles.append(_triangle(mark.x, mark.y, 1.6 * radius))
        else:
            circles.append(_circle(mark.x, mark.y, radius))
    return {"their-station": "".join(circles), "our-station": "".join(triangles)}


def _areas(scene: Scene, outlines: Iterable[Outline]) -> str:
    viewport = scene.viewport
    shapes = np.array([outline.shape_for(viewport.zoom) for outline in outlines], dtype=object)
    clipped = shapely.clip_by_rect(shapes, *viewport.drawn.flat)
    # All turn one way, so that where two areas overlap neither becomes a hole in the other.
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(clipped)))
    simple = shapely.simplify(rings, viewport.pixel / 2, preserve_topology=False)
    return _lines(viewport.to_pixels(shapely.get_coordinates(ring)) for ring in simple)


def _lines(lines: Iterable[Floats]) -> str:
    parts = []
    for line in lines:
        parts.append("M" + " ".join(f"{value:.1f}" for value in line.ravel().tolist()))
    return "".join(parts)


def _arrows(pairs: Iterable[Floats]) -> str:
    """A line for each pair, with a head that points at the victim."""
    lines = []
    for ends in pairs:
        lines.append(ends)
        interferer, victim = ends
        length = math.dist(interferer, victim)
        if length > 4 * _ARROWHEAD_PIXELS:
            # Past the middle, so that the heads of two opposite pairs do not meet.
            tip = interferer + (victim - interferer) * 0.65
            back = (interferer - victim) / length * _ARROWHEAD_PIXELS
            aside = np.array([-back[1], back[0]]) / 2
            lines.append(np.array([tip + back + aside, tip, tip + back - aside]))
    return _lines(lines)


def _circle(x: float, y: float, radius: float) -> str:
    # The halves are round only if the diameter, as written, is exactly twice the radius.
    radius = round(radius, 1)
    half = f"a{radius} {radius} 0 1 0"
    return f"M{x - radius:.1f} {y:.1f}{half} {2 * radius} 0{half} {-2 * radius} 0"


def _triangle(x: float, y: float, size: float) -> str:
    return f"M{x:.1f} {y - size:.1f}l{size:.1f} {1.7 * size:.1f}h{-2 * size:.1f}z"


def _chosen_sites(scene: Scene, names: Collection[str]) -> dict[str, Floats]:
    atlas = scene.atlas
    pixels = {}
    for name in names:
        if name in atlas.site_numbers:
            pixels[name] = scene.viewport.to_pixels(atlas.site_points[atlas.site_numbers[name]])
    return pixels


def _labels(scene: Scene, chosen: dict[str, Floats]) -> Iterator[Label]:
    """The most wanted come first, since they get the room."""
    for name, (x, y) in chosen.items():
        yield _label(name, x, y - _RING_RADIUS - 10, "station-name")
    if "names" in scene.choices.hidden:
        return
    for label in (*_station_labels(scene, chosen), *_area_labels(scene)):
        if not any(label.covers(mark) for mark in scene.marks):
            yield label


def _station_labels(scene: Scene, chosen: Collection[str]) -> Iterator[Label]:
    if len(scene.marks) > _MOST_NAMED:
        return
    # Ours are last among the marks, and get their names first.
    for mark in reversed(scene.marks):
        text = scene.atlas.sites[mark.sites[0]].name
        if len(mark.sites) > 1:
            text = f"{len(mark.sites):,} stations"
        if text not in chosen:
            yield _label(text, mark.x, mark.y - 15, "station-name")


def _area_labels(scene: Scene) -> Iterator[Label]:
    if len(scene.outlines) > _MOST_NAMED or len(scene.marks) > _CROWD:
        return
    viewport = scene.viewport
    visible = viewport.from_pixels(np.array([[0, 0], [viewport.width, viewport.height]]))
    for outline in scene.outlines:
        shape = shapely.clip_by_rect(outline.shape_for(viewport.zoom), *visible.flat)
        # It must show about as much room as a name takes.
        if shape.area > (_LETTER_WIDTH * 9 * viewport.pixel) ** 2:
            x, y = viewport.to_pixels(shapely.get_coordinates(shape.point_on_surface()))[0]
            yield _label(outline.name, x, y, "area-name")


def _label(text: str, x: float, y: float, style: str) -> Label:
    if len(text) > _LONGEST_LABEL:
        text = text[: _LONGEST_LABEL - 1] + "…"
    return Label(text, round(x), round(y), style)


def _spaced(candidates: Iterable[Label]) -> list[Label]:
    """Leave out each label that would overlap an earlier one."""
    placed: list[Label] = []
    for label in candidates:
        if not any(label.overlaps(earlier) for earlier in placed):
            placed.append(label)
    return placed
