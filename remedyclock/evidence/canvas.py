"""A small plotting surface on ReportLab, whose drawings go into PDFs and web pages alike."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple
from xml.etree import ElementTree

from reportlab.graphics import renderSVG, shapes
from reportlab.lib.colors import HexColor
from reportlab.pdfbase.pdfmetrics import stringWidth

Point = tuple[float, float]

INK = "#1a2230"
MUTED = "#566072"
GRID = "#e2e5ea"
PAPER = "#ffffff"
ALARM = "#b3261e"
CALM = "#2e6b45"
_LONGEST_LABEL = 60
_FONT_SIZE = 10


class Figure(NamedTuple):
    title: str
    caption: str
    drawing: shapes.Drawing

    def svg(self) -> str:
        """The drawing as an SVG element, to be placed inside a page."""
        root = ElementTree.fromstring(renderSVG.drawToString(self.drawing))  # noqa: S314
        for element in root.iter():
            _adapt_to_page(element)
        # Only the shapes are kept, and without a fixed size, so that the page can scale them.
        root[:] = root.findall("g")
        root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": self.title}
        return ElementTree.tostring(root, "unicode")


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
    if font := element.get("font-family"):
        element.set("font-family", "Helvetica, Arial, sans-serif")
        element.set("font-weight", "bold" if "Bold" in font else "normal")


def printable(text: str) -> str:
    """Replace the letters that the standard PDF fonts lack with their code points."""
    return text.encode("cp1252", "backslashreplace").decode("cp1252")


class Canvas:
    """A drawing that takes its points in the data's units, between the given limits."""

    def __init__(
        self, size: Point, x_limits: Point, y_limits: Point, margins: tuple[int, int, int, int]
    ) -> None:
        self.drawing = shapes.Drawing(*size)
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
        self.drawing.add(shapes.PolyLine(self._flat(points), strokeLineJoin=1, **style))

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
        self.drawing.add(path)

    def dot(self, point: Point, color: str, radius: float = 4, *, hollow: bool = False) -> None:
        fill = PAPER if hollow else color
        stroke = color if hollow else PAPER
        self.drawing.add(
            shapes.Circle(
                *self.place(point),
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
    ) -> None:
        """Write text at a point, moved by `nudge` in the drawing's units.

        `anchor` is 0 for text that starts at the point, and 1 for text that ends there.
        """
        if len(text) > _LONGEST_LABEL:
            text = f"{text[: _LONGEST_LABEL - 3]}..."
        text = printable(text)
        font = "Helvetica-Bold" if bold else "Helvetica"
        width = stringWidth(text, font, _FONT_SIZE)
        x, y = self.place(point)
        # A label near an edge is pushed back inside.
        x = max(2, min(x + nudge[0] - anchor * width, self.drawing.width - width - 2))
        y = max(2, min(y + nudge[1], self.drawing.height - _FONT_SIZE))
        style: dict[str, Any] = {
            "fontName": font,
            "fontSize": _FONT_SIZE,
            "fillColor": HexColor(color),
        }
        self.drawing.add(shapes.String(x, y, text, **style))

    def axes(self, x_ticks: dict[float, str], y_unit: str) -> None:
        """Draw level grid lines at round values, and label the x axis at the given ticks."""
        left, right = self.x_limits
        bottom, top = self.y_limits
        step = round_step((top - bottom) / 7)
        for index in range(math.ceil(bottom / step), math.floor(top / step) + 1):
            y = index * step
            self.line([(left, y), (right, y)], GRID, 0.6)
            self.label((left, y), f"{y:g}", anchor=1, nudge=(-5, -3))
        self.label((left, top), y_unit, anchor=0, nudge=(-30, 8))
        self.line([(left, bottom), (right, bottom)], MUTED, 0.8)
        for x, text in x_ticks.items():
            self.label((x, bottom), text, nudge=(0, -14))

    def _flat(self, points: Iterable[Point]) -> list[float]:
        return list(chain.from_iterable(map(self.place, points)))


def round_step(rough: float) -> float:
    """Round up to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(rough))
    return next(power * each for each in (1, 2, 5, 10) if power * each >= rough)


def _scale(value: float, source: Point, target: Point) -> float:
    share = (value - source[0]) / (source[1] - source[0])
    return round(target[0] + share * (target[1] - target[0]), 1)
