"""Finding each label of a drawing a place where it can be read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import shapely

from remedyclock.pdf import fonts

Point = tuple[float, float]

FONT_SIZE = 10
# The room for a line of text, above and below its baseline. It allows for accents.
ASCENT = 10
DESCENT = 2.5
LINE_HEIGHT = ASCENT + DESCENT

_EDGE = 2
_GAP = 1.5
_STEP = 6
_AROUND = 24
# A place costs as much as it is farther from what the label is about, and these besides.
_COST_OF_MOVING = 0.1
_COST_OF_CROSSING = 14


class Label(NamedTuple):
    """One line of text, whose baseline starts at `x` and `y`, up from the lower left corner."""

    text: str
    x: float
    y: float
    width: float
    color: str
    bold: bool


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    def moved(self, dx: float, dy: float) -> Box:
        return Box(self.left + dx, self.bottom + dy, self.right + dx, self.top + dy)

    def distance_to(self, point: Point) -> float:
        x, y = point
        dx = max(self.left - x, x - self.right, 0)
        dy = max(self.bottom - y, y - self.top, 0)
        return math.hypot(dx, dy)

    def touches(self, other: Box) -> bool:
        side_by_side = self.right + _GAP <= other.left or other.right + _GAP <= self.left
        return not side_by_side and self.bottom < other.top and other.bottom < self.top


class Space:
    """What a drawing holds so far: boxes that a label must avoid, and lines that it should."""

    def __init__(self, width: float, height: float) -> None:
        self._width = width
        self._height = height
        self._taken: list[Box] = []
        self._lines: list[shapely.LineString] = []

    @property
    def widest(self) -> float:
        return self._width - 2 * _EDGE

    def take(self, box: Box) -> None:
        self._taken.append(box)

    def add_line(self, points: Sequence[Point]) -> None:
        if len(points) > 1:
            self._lines.append(shapely.LineString(points))

    def is_free(self, box: Box) -> bool:
        return not any(box.touches(taken) for taken in self._taken)

    def crosses_a_line(self, box: Box) -> bool:
        return bool(shapely.intersects(shapely.box(*box), self._lines).any())

    def inside(self, box: Box) -> Box:
        """The box, pushed in from any edge that it overhangs."""
        dx = max(_EDGE - box.left, 0) + min(self._width - _EDGE - box.right, 0)
        dy = max(_EDGE - box.bottom, 0) + min(self._height - _EDGE - box.top, 0)
        return box.moved(dx, dy)

    def find(self, wanted: Box, subject: Point) -> Box | None:
        """The best free place for a label that is about this point. None if there is none."""
        wanted = self.inside(wanted)
        if self.is_free(wanted) and not self.crosses_a_line(wanted):
            return wanted
        # First all around the point, and only then anywhere.
        around = (wanted.right - wanted.left + _AROUND, wanted.top - wanted.bottom + _AROUND)
        anywhere = (self._width, self._height)
        return self._search(wanted, subject, around) or self._search(wanted, subject, anywhere)

    def _search(self, wanted: Box, subject: Point, reach: Point) -> Box | None:
        places = []
        for dx, dy in product(_moves(reach[0], 2 * _STEP), _moves(reach[1], _STEP)):
            box = self.inside(wanted.moved(dx, dy))
            strayed = max(box.distance_to(subject) - wanted.distance_to(subject), 0)
            places.append((strayed + _COST_OF_MOVING * math.hypot(dx, dy), box))

        best = None
        least_cost = math.inf
        for cost, box in sorted(places):
            if cost >= least_cost:
                break
            if not self.is_free(box):
                continue
            if self.crosses_a_line(box):
                cost += _COST_OF_CROSSING
            if cost < least_cost:
                best, least_cost = box, cost
        return best


def _moves(reach: float, step: int) -> range:
    farthest = int(reach / step) * step
    return range(-farthest, farthest + 1, step)


def set_lines(text: str, color: str, widest: float, *, bold: bool) -> list[Label]:
    """A text's lines, each shortened to fit, and not yet placed. Only the first can be bold."""
    lines: list[Label] = []
    for line in text.split("\n"):
        is_bold = bold and not lines
        shown = fonts.shorten(line, widest, FONT_SIZE, bold=is_bold)
        width = fonts.text_width(shown, FONT_SIZE, bold=is_bold)
        lines.append(Label(shown, 0, 0, width, color, is_bold))
    return lines
