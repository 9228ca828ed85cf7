"""Paragraphs, tables and pages. Whatever text they are given stays text, and is never markup."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import letter
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Flowable, Paragraph, SimpleDocTemplate, Table

from remedyclock.pdf import fonts

INK = "#1a2230"
MUTED = "#566072"
GRID = "#e2e5ea"
ALARM = "#b3261e"

_LEFT = 60
_RIGHT = letter[0] - _LEFT
# The width of the text, in points.
WIDTH = _RIGHT - _LEFT
# ReportLab pads the text by this much, inside the margins.
_PADDING = 6
_FOOTER_SIZE = 7.5
_FOOTER_Y = 36
# No line ends between a section sign and its number, or between a number and its unit.
_UNBROKEN = re.compile(r"(?<=§) |(?<=\d) (?=(?:k?m|dBm?|MHz)\b)")
# The shares of the width for a table of labels and their values.
LABEL_AND_VALUE = (0.24, 0.76)


class Style(NamedTuple):
    """How a paragraph is set. Sizes are in points."""

    size: float
    bold: bool = False
    color: str = INK
    before: float = 0
    after: float = 0


BODY = Style(9.5, after=6)
LEAD = Style(10.5, bold=True, after=8)
CELL = Style(8.5)
LABEL = Style(8.5, bold=True)
NOTE = Style(8, color=MUTED, after=4)
HEADING = Style(12.5, bold=True, before=14, after=6)
TITLE = Style(18, bold=True, after=4)


def paragraph(text: str, style: Style = BODY) -> Paragraph:
    """Text that wraps, and keeps its own line breaks."""
    main = fonts.main_font(bold=style.bold)
    lines = []
    for line in _UNBROKEN.sub("\u00a0", text).splitlines():
        markup = ""
        for run in fonts.runs(line, bold=style.bold):
            if run.font == main:
                markup += escape(run.text)
            else:
                markup += f'<font name="{run.font}">{escape(run.text)}</font>'
        lines.append(markup)
    settings = ParagraphStyle(
        "text",
        fontName=main,
        fontSize=style.size,
        leading=style.size * 1.36,
        textColor=HexColor(style.color),
        spaceBefore=style.before,
        spaceAfter=style.after,
    )
    return Paragraph("<br/>".join(lines), settings)


def heading(text: str, room: float = 90) -> Iterator[Flowable]:
    """A heading, which starts a new page unless this many points are left on the current one."""
    yield CondPageBreak(room)
    yield paragraph(text, HEADING)


def table(
    rows: Sequence[Sequence[str]],
    shares: Sequence[float] = LABEL_AND_VALUE,
    *,
    has_header: bool = True,
) -> Table:
    """A table whose first row is bold, or without a header, whose first column is.

    `shares` gives each column's part of the width.
    """
    cells = []
    for row, texts in enumerate(rows):
        styles = [CELL] * len(texts)
        if not has_header:
            styles[0] = LABEL
        elif row == 0:
            styles = [LABEL] * len(texts)
        cells.append(list(map(paragraph, texts, styles)))
    rule = ("LINEBELOW", (0, 0), (-1, -1), 0.5, HexColor(GRID))
    # A row that is taller than a page has to be split, but no part of it should be a mere sliver.
    return grid(cells, shares, rule, repeatRows=int(has_header), splitInRow=60)


def warning(title: str, text: str) -> Table:
    """A red box that nobody can miss."""
    cell = [paragraph(title, LEAD._replace(color=ALARM, after=2)), paragraph(text, CELL)]
    whole = ((0, 0), (-1, -1))
    padding = [(f"{side}PADDING", *whole, 7) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    return grid([[cell]], [1], ("BOX", *whole, 1.2, HexColor(ALARM)), *padding)


def grid(
    cells: Sequence[Sequence[Any]], shares: Sequence[float], *commands: Any, **options: Any
) -> Table:
    """Anything in rows and columns. `commands` and `options` are those of ReportLab's tables."""
    whole = ((0, 0), (-1, -1))
    style = [
        ("FONTNAME", *whole, fonts.main_font()),
        ("VALIGN", *whole, "TOP"),
        ("LEFTPADDING", *whole, 0),
        ("RIGHTPADDING", *whole, 9),
        ("TOPPADDING", *whole, 2),
        ("BOTTOMPADDING", *whole, 2.5),
        *commands,
    ]
    widths = [share * WIDTH for share in shares]
    return Table(cells, widths, style=style, hAlign="LEFT", spaceAfter=8, **options)


def write_pdf(story: Iterable[Flowable], *, title: str, footer: str = "") -> bytes:
    """Lay the story out on US Letter pages, each with the footer and "Page 1 of 3"."""

    def draw_footer(canvas: Canvas, document: SimpleDocTemplate) -> None:
        canvas.setFillColor(HexColor(MUTED))
        draw_text(canvas, _LEFT, _FOOTER_Y, fonts.shorten(footer, WIDTH - 70, _FOOTER_SIZE))
        page = f"Page {document.page} of "
        left = _NumberedCanvas.TOTAL_X - fonts.text_width(page, _FOOTER_SIZE)
        draw_text(canvas, left, _FOOTER_Y, page)
        canvas.doForm(_NumberedCanvas.TOTAL)

    output = io.BytesIO()
    sides = ("leftMargin", "rightMargin", "topMargin", "bottomMargin")
    document = SimpleDocTemplate(
        output,
        pagesize=letter,
        title=title,
        author="",
        subject="",
        creator="remedyclock",
        initialFontName=fonts.main_font(),
        **dict.fromkeys(sides, _LEFT - _PADDING),
    )
    flowables = list(story)
    with fonts.LOCK:
        document.build(flowables, draw_footer, draw_footer, _NumberedCanvas)
    return output.getvalue()


def draw_text(
    canvas: Canvas, x: float, y: float, text: str, size: float = _FOOTER_SIZE, *, bold: bool = False
) -> None:
    """Draw one line straight onto a page, starting at this point of its baseline."""
    line = canvas.beginText(x, y)
    for run in fonts.runs(text, bold=bold):
        line.setFont(run.font, size)
        line.textOut(run.text)
    canvas.drawText(line)


class _NumberedCanvas(Canvas):  # type: ignore[misc]
    """Each footer refers to a form, which gets the number of pages once that is known."""

    TOTAL = "total"
    TOTAL_X = _RIGHT - 9

    def save(self) -> None:
        self.beginForm(self.TOTAL)
        self.setFillColor(HexColor(MUTED))
        draw_text(self, self.TOTAL_X, _FOOTER_Y, str(self.getPageNumber() - 1))
        self.endForm()
        super().save()
