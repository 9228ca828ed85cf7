"""The filing's pages: a statement, its list of exhibits, a declaration, and the figures."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from reportlab.lib.colors import HexColor
from reportlab.platypus import Flowable, KeepTogether, PageBreak, Spacer

from models.attachments import Attachment
from remedyclock.evidence import parties
from remedyclock.evidence.canvas import Figure
from remedyclock.evidence.casefile import CaseFile
from remedyclock.evidence.figures import draw_evidence, with_captions
from remedyclock.evidence.filing import engineering, summary
from remedyclock.evidence.filing.dates import chronology
from remedyclock.evidence.filing.terms import (
    HEADER,
    ROLE_NAMES,
    SHARES,
    exactly,
)
from remedyclock.evidence.formal import NOT_ESTABLISHED, day
from remedyclock.evidence.parties import NOT_ON_RECORD
from remedyclock.pdf import layout
from remedyclock.pdf.layout import paragraph, table
from rules.cases import CaseFacts
from rules.cases.groups import GroupOutcome, leading
from rules.codes import ROLES
from rules.verdicts import CaseVerdict
from rules.wording import channel_list

_FIGURE_WIDTH = 390
_DECLARATION = (
    "I have prepared or reviewed this statement and its exhibits. I am familiar with the "
    "Commission's rules that it applies, and I am qualified to make the calculations in it. "
    "What it says of a station that I do not know at first hand is based on the records "
    "available to me.",
    "I declare under penalty of perjury that the foregoing is true and correct (28 U.S.C. § 1746).",
)
_BLANKS = ("Name", "Title and employer", "Qualifications", "Executed on (date)", "Signature")


def write_statement(case: CaseFile, verdict: CaseVerdict, exhibits: Sequence[Attachment]) -> bytes:
    groups = case.groups
    facts, _, progress = leading(groups)
    # With no duty, the history of EIRP decides nothing, and so is nobody else's business.
    figures = draw_evidence(case, ROLE_NAMES, with_eirp=progress is not None)
    dates = table([("When", "What"), *chronology(facts, progress)], (0.33, 0.67))
    sections: dict[str, Iterable[Flowable]] = {
        "Parties and licenses": _parties(groups),
        "The notice, as it was given": _notice(facts),
        "The stations at receipt": engineering.stations(facts),
        "Height benchmarks, § 27.1221(b)": engineering.benchmarks(groups),
        "Signal level, § 27.1221(c)": engineering.levels(facts),
        "Dates": [dates],
        "Method and terrain data": engineering.terrain(groups),
        "List of exhibits": _exhibits(figures, exhibits),
    }
    story = [*_title(facts), *layout.heading("Summary")]
    story += map(paragraph, summary.conclusions(groups, verdict))
    for number, (title, content) in enumerate(sections.items(), 1):
        story += [*layout.heading(f"{number}. {title}", room=150), *content]
    story += [_declaration(verdict.notice), *_figure_pages(figures)]

    title = f"Engineering statement on notice {verdict.notice}"
    footer = f"Station data may be confidential under 47 CFR § 27.1221(f). {title}"
    return layout.write_pdf(story, title=title, footer=footer)


def _title(case: CaseFacts) -> Iterator[Flowable]:
    yield paragraph("Engineering statement", layout.TITLE)
    subject = f"Notice of interference {case.notice.name}, under 47 CFR § 27.1221"
    yield paragraph(subject, layout.LEAD._replace(after=2))
    yield paragraph(
        f"From the records as they stood on {exactly(case.now, case.zone)}", layout.NOTE
    )


def _parties(groups: list[GroupOutcome]) -> Iterator[Flowable]:
    case = leading(groups).case
    names = [result.station.name or NOT_ESTABLISHED for result in case.at_receipt]
    yield table([HEADER, ("Station", *names), *parties.operator_rows(case)], SHARES)

    # Only the licenses that the case turns on. A station's others may be third parties'.
    rows = []
    for index, role in enumerate(ROLES):
        channels: dict[str | None, list[str]] = {}
        for group in groups:
            name = group.case.at_receipt[index].station.area
            channels.setdefault(name, []).extend(group.case.group.channels)
        for name, shared in channels.items():
            area = case.facts.area(name, case.notice.at)
            cells = parties.license_row(case.facts, name, area)
            at_issue = NOT_ESTABLISHED if case.shared is None else channel_list(shared) or "none"
            rows.append((ROLE_NAMES[role].capitalize(), *cells, at_issue))
    headings = ("License of", *parties.LICENSE_HEADINGS, "Channels shared")
    yield table([headings, *rows], (0.14, 0.14, 0.19, 0.24, 0.145, 0.145))


def _notice(case: CaseFacts) -> Iterator[Flowable]:
    notice = case.notice
    received = exactly(notice.at, case.zone)
    if notice.time_assumed:
        received = (
            f"{day(notice.at.astimezone(case.zone))}. "
            "The time is not on record, so periods are counted from the start of that day."
        )
    level = NOT_ON_RECORD
    if notice.level_dbm is not None:
        level = engineering.as_given(notice.level_dbm, notice.bandwidth_mhz)
        if case.level_dbm is None:
            level = f"recorded as {level}; unverified"
    rows = [("Reference", notice.name)]
    for label, licensee in (("From", notice.sender), ("To", notice.recipient)):
        if licensee:
            rows.append((label, parties.legal_name(case.facts, licensee)))
    rows += [
        ("Received", received),
        ("Station complained of", notice.interferer or NOT_ON_RECORD),
        ("Receiving station", notice.victim or NOT_ON_RECORD),
        ("Level stated", level),
    ]
    yield table(rows, (SHARES[0], 1 - SHARES[0]), has_header=False)


def _exhibits(figures: Sequence[Figure], files: Sequence[Attachment]) -> Iterator[Flowable]:
    described = [f"{figure.title}. Follows the declaration." for figure in figures]
    for file in files:
        name = ": ".join(filter(None, (file.description, file.name)))
        described.append(f"{name} ({file.size:,} bytes). A separate file.\nSHA-256 {file.sha256}")
    if not described:
        yield paragraph("None.")
        return
    rows = [(f"Exhibit {number}", text) for number, text in enumerate(described, 1)]
    yield table(rows, (0.14, 0.86), has_header=False)


def _declaration(notice: str) -> Flowable:
    """Unsigned, and kept on one page with what it refers to."""
    blanks = [[paragraph(label, layout.CELL), ""] for label in _BLANKS]
    lines = ("LINEBELOW", (1, 0), (1, -1), 0.6, HexColor(layout.INK))
    room = ("TOPPADDING", (0, 0), (-1, -1), 15)
    return KeepTogether(
        [
            paragraph("Declaration", layout.HEADING),
            paragraph(f"On the engineering statement about notice {notice}.", layout.NOTE),
            *map(paragraph, _DECLARATION),
            layout.grid(blanks, (0.22, 0.6), lines, room),
        ]
    )


def _figure_pages(figures: Sequence[Figure]) -> Iterator[Flowable]:
    if figures:
        yield PageBreak()
    for number, figure in enumerate(figures, 1):
        numbered = figure._replace(title=f"Exhibit {number}. {figure.title}")
        yield KeepTogether([*with_captions(numbered, _FIGURE_WIDTH), Spacer(0, 14)])
