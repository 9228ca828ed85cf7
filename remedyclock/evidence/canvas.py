"""A small plotting surface on ReportLab, whose drawings go into PDFs and web pages alike."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import chain, groupby
from typing import NamedTuple
from xml.etree import ElementTree

from reportlab.graphics import renderSVG, shapes
from reportlab.lib.colors import HexColor

from remedyclock.evidence import labels
from remedyclock.evidence.labels import Box, Label, Space
from remedyclock.pdf import fonts, layout

Point = tuple[float, float]

INK = layout.INK
MUTED = layout.MUTED
GRID = layout.GRID
ALARM = layout.ALARM
PAPER = "#ffffff"
CALM = "#2e6b45"


class Drawing(NamedTuple):
    """The labels are kept apart from the shapes, since a page and a PDF set text differently."""

    shapes: shapes.Drawing
    labels: list[Label]


class Figure(NamedTuple):
    title: str
    caption: str
    drawing: Drawing

    def svg(self) -> str:
        """The drawing as an SVG element, to be placed inside a page."""
        picture = self.drawing.shapes
        root = ElementTree.fromstring(renderSVG.drawToString(picture))  # noqa: S314
        for element in root.iter():
            _adapt_to_page(element)
        # Only the shapes are kept, and without a fixed size, so that the page can scale them.
        root[:] = root.findall("g")
        root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": self.title}
        root.extend(_svg_text(label, picture.height) for label in self.drawing.labels)
        return ElementTree.tostring(root, "unicode")

    def for_pdf(self, width: float) -> shapes.Drawing:
        """The drawing as part of a PDF's story, scaled to this width in points."""
        picture = self.drawing.shapes
        scale = width / picture.width
        scaled = shapes.Drawing(width, picture.height * scale, initialFontName=fonts.main_font())
        scaled.scale(scale, scale)
        for shape in picture.contents:
            scaled.add(shape)
        for label in self.drawing.labels:
            x = label.x
            for run in fonts.runs(label.text, bold=label.bold):
                style = {"fontName": run.font, "fontSize": labels.FONT_SIZE}
                text = shapes.String(x, label.y, run.text, fillColor=HexColor(label.color), **style)
                scaled.add(text)
                x = text.getEast()
        return scaled


def _adapt_to_page(element: ElementTree.Element) -> None:
    # HTML takes SVG's tags without their namespace.
    element.tag = element.tag.rpartition("}")[2]
    # Every drawing has the same ids, which would clash on a page with several.
    element.attrib.pop("id", None)
    # The console's security policy forbids inline styles, so each becomes an attribute.
    for declaration in element.attrib.pop("style", "").split(";"):
        name, _, value = declaration.partition(":")
        if value:
            element.set(name.strip(), value.strip())
    element.attrib.pop("clip-path", None)


def _svg_text(label: Label, height: float) -> ElementTree.Element:
    attributes = {
        "x": f"{label.x:.1f}",
        "y": f"{height - label.y:.1f}",
        "fill": label.color,
        "font-size": str(labels.FONT_SIZE),
        "font-family": "Noto Sans, Helvetica, Arial, sans-serif",
        "font-weight": "bold" if label.bold else "normal",
        # Whatever font the browser has, the text takes just the room that was found for it.
        "textLength": f"{label.width:.1f}",
        "lengthAdjust": "spacingAndGlyphs",
    }
    element = ElementTree.Element("text", attributes)
    element.text = label.text
    return element


class Canvas:
    """A drawing that takes its points in the data's units, between the given limits.

    A label keeps clear of all that was drawn before it. So label last, the most important first.
    """

    def __init__(
        self, size: Point, x_limits: Point, y_limits: Point, margins: tuple[int, int, int, int]
    ) -> None:
        self.drawing = Drawing(shapes.Drawing(*size), [])
        self._shapes = self.drawing.shapes
        self._space = Space(*size)
        self.x_limits, self.y_limits = x_limits, y_limits
        left, bottom, right, top = margins
        width, height = size
        self._x_range = (left, width - right)
        self._y_range = (bottom, height - top)

    def place(self, point: Point) -> Point:
        """Convert a point from the data's units to the drawing's."""
        x = _scale(point[0], self.x_limits, self._x_range)
        y = _scale(point[1], self.y_limits, self._y_range)
        return x, y

    def line(
        self, points: Iterable[Point], color: str, width: float = 1, *, dashed: bool = False
    ) -> None:
        style = {
            "strokeColor": HexColor(color),
            "strokeWidth": width,
            "strokeDashArray": [4, 3] if dashed else None,
        }
        placed = [self.place(point) for point in points]
        flat = list(chain.from_iterable(placed))
        self._shapes.add(shapes.PolyLine(flat, strokeLineJoin=1, **style))
        # Text can be read over the faint lines of the grid.
        if color != GRID:
            self._space.add_line(placed)

    def fill(self, rings: Iterable[Sequence[Point]], color: str) -> None:
        """Fill a polygon. A ring inside another is a hole."""
        path = shapes.Path(
            fillColor=HexColor(color), strokeColor=None, fillMode=shapes.FILL_EVEN_ODD
        )
        for ring in rings:
            path.moveTo(*self.place(ring[0]))
            for point in ring[1:]:
                path.lineTo(*self.place(point))
            path.closePath()
        self._shapes.add(path)

    def fill_below(self, points: Iterable[Point], color: str) -> None:
        """Fill from a line down to the axis, leaving a gap wherever its height is NaN."""
        floor = self.y_limits[0]
        for is_void, group in groupby(points, lambda point: math.isnan(point[1])):
            if not is_void:
                run = list(group)
                left, right = run[0][0], run[-1][0]
                self.fill([[(left, floor), *run, (right, floor)]], color)

    def dot(self, point: Point, color: str, radius: float = 4, *, hollow: bool = False) -> None:
        fill = PAPER if hollow else color
        stroke = color if hollow else PAPER
        x, y = self.place(point)
        self._space.take(Box(x - radius, y - radius, x + radius, y + radius))
        self._shapes.add(
            shapes.Circle(
                x,
                y,
                radius,
                fillColor=HexColor(fill),
                strokeColor=HexColor(stroke),
                strokeWidth=1.2,
            )
        )

    def label(
        self,
        point: Point,
        text: str,
        color: str = MUTED,
        anchor: float = 0.5,
        nudge: Point = (0, 0),
        *,
        bold: bool = False,
        widest: float = math.inf,
    ) -> None:
        """Write text at a point, moved by `nudge` in the drawing's units, or as near as is free.

        `anchor` is 0 for text that starts at the point, and 1 for text that ends there.
        A line that is wider than `widest`, or than the drawing, is shortened.
        """
        lines = labels.set_lines(text, color, min(widest, self._space.widest), bold=bold)
        box = self._space.find(self._box_for(lines, point, anchor, nudge), self.place(point))
        if box is None:
            return
        if self._space.crosses_a_line(box):
            self._veil(box)
        self._write(lines, box, anchor)

    def axes(self, x_ticks: dict[float, str], y_unit: str) -> None:
        """Draw level grid lines at round values, and label the x axis at the given ticks."""
        left, right = self.x_limits
        bottom, top = self.y_limits
        self._tick((left, top), y_unit, 0, (-30, 9))
        for x, text in x_ticks.items():
            self.line([(x, bottom), (x, bottom - (top - bottom) / 70)], MUTED, 0.8)
            self._tick((x, bottom), text, 0.5, (0, -15))
        step = round_step((top - bottom) / 7)
        for index in range(math.ceil(bottom / step), math.floor(top / step) + 1):
            y = index * step
            self.line([(left, y), (right, y)], GRID, 0.6)
            self._tick((left, y), f"{y:g}", 1, (-5, -3))
        self.line([(left, bottom), (right, bottom)], MUTED, 0.8)

    def _tick(self, point: Point, text: str, anchor: float, nudge: Point) -> None:
        """An axis's label would mislead anywhere else, so it is left out if its place is taken."""
        lines = labels.set_lines(text, MUTED, self._space.widest, bold=False)
        box = self._space.inside(self._box_for(lines, point, anchor, nudge))
        if self._space.is_free(box):
            self._write(lines, box, anchor)

    def _box_for(self, lines: list[Label], point: Point, anchor: float, nudge: Point) -> Box:
        """Where the lines would be, with the first one's baseline at the nudged point."""
        x, y = self.place(point)
        width = max(line.width for line in lines)
        left = x + nudge[0] - anchor * width
        top = y + nudge[1] + labels.ASCENT
        return Box(left, top - len(lines) * labels.LINE_HEIGHT, left + width, top)

    def _write(self, lines: list[Label], box: Box, anchor: float) -> None:
        self._space.take(box)
        y = box.top - labels.ASCENT
        for line in lines:
            x = box.left + anchor * (box.right - box.left - line.width)
            self.drawing.labels.append(line._replace(x=x, y=y))
            y -= labels.LINE_HEIGHT

    def _veil(self, box: Box) -> None:
        """Fade the lines that pass behind a label."""
        size = (box.right - box.left, box.top - box.bottom)
        style = {"fillColor": HexColor(PAPER), "fillOpacity": 0.8, "strokeColor": None}
        self._shapes.add(shapes.Rect(box.left, box.bottom, *size, **style))


def round_step(rough: float) -> float:
    """Round up to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(rough))
    return next(power * each for each in (1, 2, 5, 10) if power * each >= rough)


def _scale(value: float, source: Point, target: Point) -> float:
    share = (value - source[0]) / (source[1] - source[0])
    return round(target[0] + share * (target[1] - target[0]), 1)
