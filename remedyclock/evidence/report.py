"""The bundle's report: all that is on record about one case, for our own people and counsel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo

from reportlab.platypus import Flowable

import rules
from models.attachments import Attachment
from models.audit.checkpoints import Checkpoint
from models.audit.entries import Entry
from models.audit.sentences import describe
from remedyclock import presentation
from remedyclock.evidence import parties
from remedyclock.evidence.casefile import CaseFile
from remedyclock.evidence.figures import draw_figures, side_by_side
from remedyclock.pdf import layout
from remedyclock.pdf.layout import heading, paragraph, table
from rules.cases import CaseFacts
from rules.terrain.radials import RADIAL_POINTS
from rules.verdicts import CaseVerdict
from rules.wording import UNKNOWN, to_the_second, when

WARNING = (
    "The bundle holds internal notes, points for counsel, contacts and the log of alerts. "
    "Do not give it to the FCC or the other party: give them the copy to file."
)


def write_report(
    case: CaseFile,
    verdict: CaseVerdict,
    enclosed: Sequence[Attachment],
    checkpoint: Checkpoint,
    now: datetime,
    zone: tzinfo,
) -> bytes:
    title = f"Interference notice {verdict.notice}"
    subtitle = f"Record of compliance with 47 CFR § 27.1221, as it stood on {when(now, zone)}"
    story = [
        layout.warning("Internal: not for filing", WARNING),
        paragraph(title, layout.TITLE),
        paragraph(subtitle, layout.NOTE),
        *_verdict(case, verdict, zone),
        *_doubts_and_flags(verdict),
        *_stations(case, verdict),
        *_figures(case),
        *_alerts(case.entries, zone),
        *_acknowledgements(case.entries, zone),
        *_timeline(case.entries, zone),
        *_attachments(enclosed),
        *_method(verdict, checkpoint),
    ]
    footer = f"Internal. Station data is confidential under 47 CFR § 27.1221(f). {title}"
    return layout.write_pdf(story, title=title, footer=footer)


def _verdict(case: CaseFile, verdict: CaseVerdict, zone: tzinfo) -> Iterator[Flowable]:
    yield from heading("Verdict")
    if case.clock.stale:
        yield paragraph("Newer facts were waiting for a worker, so this may be out of date.")
    yield paragraph(verdict.advice, layout.LEAD)
    summary = presentation.summary(verdict, case.clock.acknowledgement, zone)
    yield table(list(summary.items()), has_header=False)
    yield from heading("Reasoning")
    # The advice is one of the steps, and has been given above.
    reasoning = [
        (each.cite, each.text) for each in verdict.explanation if each.text != verdict.advice
    ]
    yield table(reasoning or [("", "None could be given.")], has_header=False)


def _doubts_and_flags(verdict: CaseVerdict) -> Iterator[Flowable]:
    if verdict.doubts:
        rows = []
        for doubt in verdict.doubts:
            treatment = "Set aside" if doubt.set_aside else "Taken as given"
            rows.append((treatment, f"{doubt.text} {doubt.if_true}"))
        yield from heading("Doubtful facts")
        yield table(rows, has_header=False)
    # The table of doubts says all that their flag does.
    flags = [flag for flag in verdict.flags if flag.code != "doubtful_fact"]
    if flags:
        yield from heading("Points for counsel")
        yield from (paragraph(flag.text) for flag in flags)


def _stations(case: CaseFile, verdict: CaseVerdict) -> Iterator[Flowable]:
    header = ("", "Interferer", "Victim")
    shares = (0.32, 0.34, 0.34)
    yield from heading("The stations at receipt", room=270)
    yield table([header, *presentation.station_table(verdict)], shares)
    if groups := presentation.channel_table(verdict):
        yield from heading("By channel", room=120)
        yield table([presentation.CHANNEL_HEADINGS, *groups], (0.14, 0.24, 0.14, 0.24, 0.13, 0.11))
    if case.case_facts:
        yield from heading("Operators and licenses", room=170)
        yield table([header, *parties.operator_rows(case.case_facts)], shares)
        if licenses := _licenses(case.case_facts):
            headings = ("License of", *parties.LICENSE_HEADINGS, "Channels")
            yield table([headings, *licenses], (0.12, 0.14, 0.2, 0.25, 0.15, 0.14))


def _licenses(case: CaseFacts) -> list[tuple[str, ...]]:
    """Every area that either station listed at receipt, whether or not the case turns on it."""
    rows = []
    for role, history in (("Interferer", case.interferer), ("Victim", case.victim)):
        for name in history.at(case.notice.at).all_areas:
            area = case.facts.area(name, case.notice.at)
            channels = presentation.authorized_channels(area) if area else UNKNOWN
            cells = parties.license_row(case.facts, name, area)
            rows.append((role, *cells, channels))
    return rows


def _figures(case: CaseFile) -> Iterator[Flowable]:
    if figures := draw_figures(case):
        yield from heading("Figures", room=260)
        yield from side_by_side(figures)


def _attachments(enclosed: Sequence[Attachment]) -> Iterator[Flowable]:
    if not enclosed:
        return
    rows = [("Id", "File", "SHA-256")]
    for attachment in enclosed:
        described = "\n".join(filter(None, (attachment.name, attachment.description)))
        rows.append((str(attachment.id), described, attachment.sha256))
    yield from heading("Attachments in this bundle")
    yield table(rows, (0.08, 0.26, 0.66))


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
    yield from heading("Who was alerted")
    yield table(rows, (0.24, 0.16, 0.28, 0.32))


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
    yield from heading("Who acknowledged")
    given = [entry for entry in entries if entry.kind == "clock.acknowledged"]
    for entry in given:
        yield paragraph(f"{to_the_second(entry.at, zone)}: {describe(entry, zone)}")
    if not given:
        yield paragraph("Nobody.")


def _timeline(entries: list[Entry], zone: tzinfo) -> Iterator[Flowable]:
    rows = [("Entry", "Recorded", "What")]
    for entry in entries:
        # Deliveries have their own table, and their retries would swamp this one.
        if not entry.kind.startswith("delivery."):
            rows.append((str(entry.seq), to_the_second(entry.at, zone), describe(entry, zone)))
    yield from heading("Timeline: what was known, and when")
    yield table(rows, (0.09, 0.24, 0.67))


def _method(verdict: CaseVerdict, checkpoint: Checkpoint) -> Iterator[Flowable]:
    yield from heading("Method and integrity")
    yield paragraph(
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
    yield table(rows, has_header=False)
