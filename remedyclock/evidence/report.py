"""The report of one case, as a PDF that can be attached to a filing."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import letter
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import CondPageBreak, Flowable, Paragraph, SimpleDocTemplate, Spacer, Table

import rules
from models.audit.checkpoints import Checkpoint
from models.audit.entries import Entry
from models.audit.sentences import describe
from models.database import batches
from remedyclock import presentation
from remedyclock.evidence.canvas import GRID, INK, MUTED, Figure, printable
from remedyclock.evidence.casefile import CaseFile
from remedyclock.evidence.figures import draw_figures
from rules.terrain.radials import RADIAL_POINTS
from rules.verdicts import CaseVerdict
from rules.wording import to_the_second, when

_MARGIN = 54
# ReportLab pads the text by this much, inside the margins.
_PADDING = 6
_LEFT = _MARGIN + _PADDING
_RIGHT = letter[0] - _LEFT
_WIDTH = _RIGHT - _LEFT
# A table's row cannot be split, so it has to fit on one page.
_LONGEST_CELL = 2_000
# The shares of the width for a table of labels and their values.
_LABEL_AND_VALUE = (0.22, 0.78)

_BODY = ParagraphStyle(
    "body", fontName="Helvetica", fontSize=10, leading=14, textColor=HexColor(INK), spaceAfter=5
)
_CELL = ParagraphStyle("cell", _BODY, fontSize=9, leading=11.5, spaceAfter=0)
_LABEL = ParagraphStyle("label", _CELL, fontName="Helvetica-Bold")
_NOTE = ParagraphStyle(
    "note", _CELL, fontSize=8, leading=10.5, textColor=HexColor(MUTED), spaceAfter=4
)
_LEAD = ParagraphStyle(
    "lead", _BODY, fontName="Helvetica-Bold", fontSize=11, leading=15, spaceAfter=8
)
_HEADING = ParagraphStyle("heading", _LEAD, fontSize=13, spaceBefore=16, spaceAfter=7)
_TITLE = ParagraphStyle("title", _LEAD, fontSize=20, leading=25, spaceAfter=3)


def write_report(
    case: CaseFile, verdict: CaseVerdict, checkpoint: Checkpoint, now: datetime, zone: tzinfo
) -> bytes:
    title = f"Interference notice {verdict.notice}"

    def footer(canvas: Any, document: Any) -> None:
        canvas.setFont("Helvetica", 8)
        canvas.setFillColor(HexColor(MUTED))
        legend = f"{title[:60]}. Station data is confidential under 47 CFR § 27.1221(f)."
        canvas.drawString(_LEFT, 36, printable(legend))
        canvas.drawRightString(_RIGHT, 36, f"Page {document.page}")

    subtitle = f"Record of compliance with 47 CFR § 27.1221, as it stood on {when(now, zone)}"
    story = [
        _text(title, _TITLE),
        _text(subtitle, _NOTE),
        *_verdict(case, verdict, zone),
        *_figures(case),
        *_alerts(case.entries, zone),
        *_acknowledgements(case.entries, zone),
        *_timeline(case.entries, zone),
        *_method(verdict, checkpoint),
    ]
    output = io.BytesIO()
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
    document = SimpleDocTemplate(
        output, pagesize=letter, title=title, author="remedyclock", **margins
    )
    document.build(story, onFirstPage=footer, onLaterPages=footer)
    return output.getvalue()


def _verdict(case: CaseFile, verdict: CaseVerdict, zone: tzinfo) -> Iterator[Flowable]:
    yield from _heading("Verdict")
    yield _text(verdict.advice, _LEAD)
    summary = presentation.summary(verdict, case.clock.acknowledgement, zone)
    yield _table(list(summary.items()), _LABEL_AND_VALUE, has_header=False)
    yield from _heading("Reasoning")
    # The advice is one of the steps, and has been given above.
    reasoning = [
        (each.cite, each.text) for each in verdict.explanation if each.text != verdict.advice
    ]
    yield _table(reasoning or [("", "None could be given.")], _LABEL_AND_VALUE, has_header=False)
    if verdict.flags:
        yield from _heading("Points for counsel")
        yield from (_text(flag.text) for flag in verdict.flags)
    yield from _heading("The stations at receipt", room=245)
    yield _table(
        [("", "Interferer", "Victim"), *presentation.station_table(verdict)], (0.4, 0.3, 0.3)
    )


def _figures(case: CaseFile) -> Iterator[Flowable]:
    if case.case_facts is None:
        return
    figures = draw_figures(case.case_facts, case.terrain)
    if figures:
        yield from _heading("Figures", room=240)
    style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
    for side_by_side in batches(figures, 2):
        cells = [_figure_cell(figure) for figure in side_by_side]
        yield Table([cells], [_WIDTH / 2] * len(cells), style=style, hAlign="LEFT", spaceAfter=8)


def _figure_cell(figure: Figure) -> list[Flowable]:
    """A figure with its title and caption, scaled to half the page's width."""
    title, caption, drawing = figure
    scale = (_WIDTH / 2 - 8) / drawing.width
    drawing.scale(scale, scale)
    drawing.width *= scale
    drawing.height *= scale
    return [_text(title, _LABEL), Spacer(0, 4), drawing, Spacer(0, 4), _text(caption, _NOTE)]


def _alerts(entries: list[Entry], zone: tzinfo) -> Iterator[Flowable]:
    outcomes = _last_outcomes(entries, zone)
    rows = [("Raised", "Alert", "To", "Outcome")]
    for entry in entries:
        if entry.kind != "alert.raised":
            continue
        raised = to_the_second(entry.at, zone)
        _, _, alert = entry.data["type"].partition(".")
        # An alert that had no destination still gets a row.
        deliveries = entry.data["deliveries"] or {"": "nobody"}
        for delivery, destination in deliveries.items():
            rows.append((raised, alert, destination, outcomes.get(delivery, "not sent")))
    yield from _heading("Who was alerted")
    yield _table(rows, (0.24, 0.16, 0.28, 0.32))


def _last_outcomes(entries: list[Entry], zone: tzinfo) -> dict[str, str]:
    """What last happened to each delivery, by its id."""
    outcomes = {}
    for entry in entries:
        if entry.kind == "delivery.attempted":
            at = to_the_second(entry.at, zone)
            outcomes[entry.data["delivery"]] = f"{entry.data['outcome']} {at}"
        elif entry.kind == "delivery.cancelled":
            outcomes[entry.data["delivery"]] = f"dropped: {entry.data['detail']}"
    return outcomes


def _acknowledgements(entries: list[Entry], zone: tzinfo) -> Iterator[Flowable]:
    yield from _heading("Who acknowledged")
    given = [entry for entry in entries if entry.kind == "clock.acknowledged"]
    for entry in given:
        yield _text(f"{to_the_second(entry.at, zone)}: {describe(entry, zone)}")
    if not given:
        yield _text("Nobody.")


def _timeline(entries: list[Entry], zone: tzinfo) -> Iterator[Flowable]:
    rows = [("Entry", "Recorded", "What")]
    for entry in entries:
        # Deliveries have their own table, and their retries would swamp this one.
        if not entry.kind.startswith("delivery."):
            rows.append((str(entry.seq), to_the_second(entry.at, zone), describe(entry, zone)))
    yield from _heading("Timeline: what was known, and when")
    yield _table(rows, (0.09, 0.24, 0.67))


def _method(verdict: CaseVerdict, checkpoint: Checkpoint) -> Iterator[Flowable]:
    yield from _heading("Method and integrity")
    yield _text(
        "Distances are geodesic on GRS80. "
        f"Average elevation is the mean of {RADIAL_POINTS} points from 3 to 16 km, "
        "interpolated bilinearly (§ 24.53). "
        f"Version {rules.VERSION} of remedyclock's rules decided this case; "
        "they are an engineering reading, not legal advice. "
        'An alert is "accepted" when the receiving server took it, '
        "which does not show that a person read it."
    )
    rows = [(f"Terrain: {file.name}", f"SHA-256 {file.sha256}") for file in verdict.terrain]
    rows += [
        (f"Audit entry {checkpoint.seq}", f"SHA-256 {checkpoint.hash}"),
        ("Signing key", f"Ed25519 {checkpoint.public_key}"),
    ]
    yield _table(rows, _LABEL_AND_VALUE, has_header=False)


def _text(text: str, style: ParagraphStyle = _BODY) -> Paragraph:
    # ReportLab reads markup in a paragraph, and users' text must stay text.
    return Paragraph(escape(printable(text)), style)


def _heading(text: str, room: int = 90) -> Iterator[Flowable]:
    """A heading, which starts a new page unless this many points are left on the current one."""
    yield CondPageBreak(room)
    yield _text(text, _HEADING)


def _table(
    rows: Sequence[Sequence[str]], shares: Sequence[float], *, has_header: bool = True
) -> Table:
    """A table whose first row is bold, or without a header, whose first column is."""

    def cell(text: str, row: int, column: int) -> Paragraph:
        if len(text) > _LONGEST_CELL:
            text = f"{text[:_LONGEST_CELL]} [continued in audit.jsonl]"
        is_label = row == 0 if has_header else column == 0
        return _text(text, _LABEL if is_label else _CELL)

    cells = []
    for row, texts in enumerate(rows):
        cells.append([cell(text, row, column) for column, text in enumerate(texts)])
    style = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.5, HexColor(GRID)),
        ("LEFTPADDING", (0, 0), (-1, -1), 0),
        ("TOPPADDING", (0, 0), (-1, -1), 2),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 2),
    ]
    widths = [share * _WIDTH for share in shares]
    return Table(cells, widths, style=style, repeatRows=int(has_header), hAlign="LEFT")
