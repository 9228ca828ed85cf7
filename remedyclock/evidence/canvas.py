"""A small plotting surface on ReportLab, whose drawings go into PDFs and web pages alike."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree

from reportlab.graphics import renderSVG, shapes
from reportlab.lib.colors import HexColor
from reportlab.pdfbase.pdfmetrics import stringWidth

Point = tuple[float, float]

INK, MUTED, GRID, PAPER = "#1a2230", "#566072", "#e2e5ea", "#ffffff"
ALARM, CALM = "#b3261e", "#2e6b45"
_FONT_SIZE = 10


class Figure(NamedTuple):
    title: str
    caption: str
    drawing: shapes.Drawing

    def svg(self) -> str:
        """For a page whose security policy allows no inline styles."""
        root = ElementTree.fromstring(renderSVG.drawToString(self.drawing))  # noqa: S314
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
            element.attrib.pop("id", None)
            styles = (each.partition(":") for each in element.attrib.pop("style", "").split(";"))
            element.attrib |= {name.strip(): value.strip() for name, _, value in styles if value}
            element.attrib.pop("clip-path", None)
            if font := element.get("font-family"):
                element.set("font-family", "Helvetica, Arial, sans-serif")
                element.set("font-weight", "bold" if "Bold" in font else "normal")
        root[:] = root.findall("g")
        root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": self.title}
        return ElementTree.tostring(root, "unicode")


def printable(text: str) -> str:
    """The standard PDF fonts stop at Western European letters; others show as their code points."""
    return text.encode("cp1252", "backslashreplace").decode("cp1252")


class Canvas:
    """Takes points in data units, between the given limits."""

    def __init__(
        self, size: Point, x_limits: Point, y_limits: Point, margins: tuple[int, int, int, int]
    ) -> None:
        self.drawing = shapes.Drawing(*size)
        self.x_limits, self.y_limits = x_limits, y_limits
        left, bottom, right, top = margins
        self._x_range, self._y_range = (left, size[0] - right), (bottom, size[1] - top)

    def place(self, point: Point) -> Point:
        return _scale(point[0], self.x_limits, self._x_range), _scale(
            point[1], self.y_limits, self._y_range
        )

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
        """A ring inside another is a hole."""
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
        fill, stroke = (PAPER, color) if hollow else (color, PAPER)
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
        """`anchor` is 0 to start at the point and 1 to end there. A label stays in the drawing."""
        text = printable(text if len(text) <= 60 else f"{text[:57]}...")
        font = "Helvetica-Bold" if bold else "Helvetica"
        width, (x, y) = stringWidth(text, font, _FONT_SIZE), self.place(point)
        x = max(2, min(x + nudge[0] - anchor * width, self.drawing.width - width - 2))
        y = max(2, min(y + nudge[1], self.drawing.height - _FONT_SIZE))
        style: dict[str, Any] = {
            "fontName": font,
            "fontSize": _FONT_SIZE,
            "fillColor": HexColor(color),
        }
        self.drawing.add(shapes.String(x, y, text, **style))

    def axes(self, x_ticks: dict[float, str], y_unit: str) -> None:
        (left, right), (bottom, top) = self.x_limits, self.y_limits
        step = round_step((top - bottom) / 7)
        for index in range(math.ceil(bottom / step), math.floor(top / step) + 1):
            self.line([(left, index * step), (right, index * step)], GRID, 0.6)
            self.label((left, index * step), f"{index * step:g}", anchor=1, nudge=(-5, -3))
        self.label((left, top), y_unit, anchor=0, nudge=(-30, 8))
        self.line([(left, bottom), (right, bottom)], MUTED, 0.8)
        for x, text in x_ticks.items():
            self.label((x, bottom), text, nudge=(0, -14))

    def _flat(self, points: Iterable[Point]) -> list[float]:
        return [value for point in points for value in self.place(point)]


def round_step(rough: float) -> float:
    """The next 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(rough))
    return next(power * each for each in (1, 2, 5, 10) if power * each >= rough)


def _scale(value: float, source: Point, target: Point) -> float:
    return round(
        target[0] + (value - source[0]) / (source[1] - source[0]) * (target[1] - target[0]), 1
    )
