"""What one view of the map holds, and what lies under a click on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from models.screening.pairs import RankedPair
from models.screening.stretches import Stretch
from remedyclock.maps.atlas import Atlas, Outline, Site
from remedyclock.maps.choices import Choices
from remedyclock.maps.viewport import Viewport, to_world
from rules.network.geometry import Floats, Indices

# Stations of one side in a square this wide share a mark. That bounds the marks in a view.
_CELL_PIXELS = 18
# How near a click must come. A fingertip is about twice this wide.
_REACH_PIXELS = 12


class Mark(NamedTuple):
    """One station, or several that are too close to tell apart. `sites` index the atlas's."""

    x: float
    y: float
    ours: bool
    sites: Indices


class Found(NamedTuple):
    """Things to give details of."""

    sites: Sequence[Site] = ()
    pairs: Sequence[RankedPair] = ()
    stretches: Sequence[Stretch] = ()
    outlines: Sequence[Outline] = ()


@dataclass(frozen=True)
class Scene:
    atlas: Atlas
    viewport: Viewport
    choices: Choices
    pairs: list[RankedPair]
    stretches: list[Stretch]
    # What the user should know about this view, such as that some of it is left out.
    notes: list[str]

    @cached_property
    def outlines(self) -> list[Outline]:
        if "areas" in self.choices.hidden:
            return []
        numbers = self.atlas.outline_index.query(shapely.box(*self.viewport.drawn.flat))
        in_view = (self.atlas.outlines[number] for number in np.sort(numbers))
        return [outline for outline in in_view if self.choices.admits(outline.authorized)]

    @cached_property
    def marks(self) -> list[Mark]:
        top_left, bottom_right = self.viewport.drawn
        points = self.atlas.site_points
        in_view = ((points >= top_left) & (points <= bottom_right)).all(axis=1)
        marks = []
        if "neighbors" not in self.choices.hidden:
            marks += self._marks_of(in_view & ~self.atlas.site_is_ours, ours=False)
        if "ours" not in self.choices.hidden:
            marks += self._marks_of(in_view & self.atlas.site_is_ours, ours=True)
        return marks

    def ends_of(self, pair: RankedPair) -> Floats:
        """The interferer's pixel, and then the victim's."""
        numbers = [self.atlas.site_numbers[name] for name in (pair.interferer, pair.victim)]
        return self.viewport.to_pixels(self.atlas.site_points[numbers])

    def line_of(self, stretch: Stretch) -> Floats:
        """Its pixels, less those that add nothing at this zoom."""
        line = shapely.LineString(self.viewport.to_pixels(to_world(np.array(stretch.line))))
        return shapely.get_coordinates(line.simplify(0.5, preserve_topology=False))

    def under(self, x: float, y: float) -> Found:
        """Everything at this pixel: licenses overlap, and so do pairs and stretches."""
        sites = []
        for mark in sorted(self.marks, key=lambda mark: np.hypot(mark.x - x, mark.y - y)):
            if np.hypot(mark.x - x, mark.y - y) <= _REACH_PIXELS:
                sites += [self.atlas.sites[number] for number in mark.sites]
        click = shapely.Point(x, y)
        pairs = [each for each in self.pairs if _within_reach(self.ends_of(each), click)]
        stretches = [each for each in self.stretches if _within_reach(self.line_of(each), click)]
        place = shapely.Point(self.viewport.from_pixels(np.array([x, y])))
        outlines = [outline for outline in self.outlines if outline.finest.intersects(place)]
        return Found(sites, pairs, stretches, outlines)

    def _marks_of(self, wanted: NDArray[np.bool_], *, ours: bool) -> list[Mark]:
        numbers = np.flatnonzero(wanted)
        if self.choices.spectrum:
            sites = self.atlas.sites
            numbers = numbers[[self.choices.admits(sites[each].spectrum) for each in numbers]]
        if not len(numbers):
            return []
        points = self.atlas.site_points[numbers]
        # The cells are fixed to the world, so that the marks stay as they are during a pan.
        columns, rows = (points // (_CELL_PIXELS * self.viewport.pixel)).astype(np.int64).T
        cells = columns << 32 | rows
        order = np.argsort(cells, kind="stable")
        _, starts, sizes = np.unique(cells[order], return_index=True, return_counts=True)
        middles = np.add.reduceat(points[order], starts) / sizes[:, None]
        pixels = self.viewport.to_pixels(middles).tolist()
        groups = np.split(numbers[order], starts[1:])
        return [Mark(x, y, ours, group) for (x, y), group in zip(pixels, groups, strict=True)]


def _within_reach(line: Floats, click: shapely.Point) -> bool:
    return shapely.LineString(line).distance(click) <= _REACH_PIXELS
