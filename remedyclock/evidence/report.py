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
from rules.geometry import RADIAL_POINTS
from rules.verdicts import CaseVerdict
from rules.wording import to_the_second, when

_MARGIN = 54
_WIDTH = letter[0] - 2 * _MARGIN - 12
_LONGEST_CELL = 2_000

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
        canvas.drawString(
            _MARGIN + 6,
            36,
            printable(f"{title[:60]}. Station data is confidential under 47 CFR § 27.1221(f)."),
        )
        canvas.drawRightString(letter[0] - _MARGIN - 6, 36, f"Page {document.page}")

    story = [
        _text(title, _TITLE),
        _text(
            f"Record of compliance with 47 CFR § 27.1221, as it stood on {when(now, zone)}", _NOTE
        ),
        *_findings(case, verdict, zone),
        *_figures(draw_figures(case.record) if case.record else []),
        *_people(case.entries, zone),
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


def _findings(case: CaseFile, verdict: CaseVerdict, zone: tzinfo) -> Iterator[Flowable]:
    yield from _heading("Verdict")
    yield _text(verdict.advice, _LEAD)
    summary = presentation.summary(verdict, case.clock.acknowledgement, zone)
    yield _table(list(summary.items()), (0.22, 0.78), has_header=False)
    yield from _heading("Reasoning")
    reasoning = [
        (each.cite, each.text) for each in verdict.explanation if each.text != verdict.advice
    ]
    yield _table(reasoning or [("", "None could be given.")], (0.22, 0.78), has_header=False)
    if verdict.flags:
        yield from _heading("Points for counsel")
        yield from (_text(flag.text) for flag in verdict.flags)
    yield from _heading("The stations at receipt", room=245)
    yield _table(
        [("", "Interferer", "Victim"), *presentation.station_table(verdict)], (0.4, 0.3, 0.3)
    )


def _figures(figures: list[Figure]) -> Iterator[Flowable]:
    if figures:
        yield from _heading("Figures", room=240)
    for pair in batches(figures, 2):
        cells = []
        for title, caption, drawing in pair:
            scale = (_WIDTH / 2 - 8) / drawing.width
            drawing.scale(scale, scale)
            drawing.width, drawing.height = drawing.width * scale, drawing.height * scale
            cells.append(
                [_text(title, _LABEL), Spacer(0, 4), drawing, Spacer(0, 4), _text(caption, _NOTE)]
            )
        style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
        yield Table([cells], [_WIDTH / 2] * len(cells), style=style, hAlign="LEFT", spaceAfter=8)


def _people(entries: list[Entry], zone: tzinfo) -> Iterator[Flowable]:
    outcomes = {}
    for entry in entries:
        if entry.kind == "delivery.attempted":
            outcomes[entry.data["delivery"]] = (
                f"{entry.data['outcome']} {to_the_second(entry.at, zone)}"
            )
        elif entry.kind == "delivery.cancelled":
            outcomes[entry.data["delivery"]] = f"dropped: {entry.data['detail']}"
    rows = [("Raised", "Alert", "To", "Outcome")]
    for entry in (each for each in entries if each.kind == "alert.raised"):
        for key, name in (entry.data["deliveries"] or {"": "nobody"}).items():
            rows.append(
                (
                    to_the_second(entry.at, zone),
                    entry.data["type"].partition(".")[2],
                    name,
                    outcomes.get(key, "not sent"),
                )
            )
    yield from _heading("Who was alerted")
    yield _table(rows, (0.24, 0.16, 0.28, 0.32))
    yield from _heading("Who acknowledged")
    given = [
        f"{to_the_second(e.at, zone)}: {describe(e, zone)}"
        for e in entries
        if e.kind == "clock.acknowledged"
    ]
    yield from map(_text, given or ["Nobody."])


def _timeline(entries: list[Entry], zone: tzinfo) -> Iterator[Flowable]:
    told = [entry for entry in entries if not entry.kind.startswith("delivery.")]
    yield from _heading("Timeline: what was known, and when")
    rows = [
        (str(entry.seq), to_the_second(entry.at, zone), describe(entry, zone)) for entry in told
    ]
    yield _table([("Entry", "Recorded", "What"), *rows], (0.09, 0.24, 0.67))


def _method(verdict: CaseVerdict, checkpoint: Checkpoint) -> Iterator[Flowable]:
    yield from _heading("Method and integrity")
    yield _text(
        f"Distances are geodesic on GRS80. Average elevation is the mean of {RADIAL_POINTS} points "
        f"from 3 to 16 km, interpolated bilinearly (§ 24.53). Version {rules.VERSION} of "
        "remedyclock's rules decided this case; they are an engineering reading, not legal"
        ' advice. An alert is "accepted" when the receiving server took it, which does not show'
        " that a person read it."
    )
    rows = [(f"Terrain: {file.name}", f"SHA-256 {file.sha256}") for file in verdict.terrain]
    rows += [
        (f"Audit entry {checkpoint.seq}", f"SHA-256 {checkpoint.hash}"),
        ("Signing key", f"Ed25519 {checkpoint.public_key}"),
    ]
    yield _table(rows, (0.22, 0.78), has_header=False)


def _text(text: str, style: ParagraphStyle = _BODY) -> Paragraph:
    return Paragraph(escape(printable(text)), style)


def _heading(text: str, room: int = 90) -> Iterator[Flowable]:
    yield CondPageBreak(room)
    yield _text(text, _HEADING)


def _table(
    rows: Sequence[Sequence[str]], shares: Sequence[float], *, has_header: bool = True
) -> Table:
    def cell(text: str, row: int, column: int) -> Paragraph:
        shown = (
            text
            if len(text) <= _LONGEST_CELL
            else f"{text[:_LONGEST_CELL]} [continued in audit.jsonl]"
        )
        return _text(shown, _LABEL if (row if has_header else column) == 0 else _CELL)

    cells = [
        [cell(text, row, column) for column, text in enumerate(each)]
        for row, each in enumerate(rows)
    ]
    style = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.5, HexColor(GRID)),
        ("LEFTPADDING", (0, 0), (-1, -1), 0),
        *((side, (0, 0), (-1, -1), 2) for side in ("TOPPADDING", "BOTTOMPADDING")),
    ]
    widths = [share * _WIDTH for share in shares]
    return Table(cells, widths, style=style, repeatRows=int(has_header), hAlign="LEFT")
