"""An alert as a person reads it. One letter renders as text, HTML or a chat message."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

import jinja2

from models.settings.contacts import Contact
from rules.verdicts import CaseVerdict
from rules.wording import count, when
from worker.alerts.headlines import summarize
from worker.alerts.links import AckLink, page_path
from worker.alerts.payloads import (
    ClockPayload,
    DigestPayload,
)
from worker.delivery.channels.outgoing import OutgoingAlert
from worker.runtime.process import Runtime

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("worker.delivery.channels"),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass
class RenderedMessage:
    """Each line of a section may have a link."""

    subject: str
    tone: Literal["urgent", "running", "calm"] = "running"
    lead: str = ""
    links: dict[str, str] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)
    sections: dict[str, list[tuple[str, str | None]]] = field(default_factory=dict)
    reference: str = ""

    def add_section(self, title: str, lines: Sequence[str]) -> None:
        if lines:
            self.sections[title] = [(line, None) for line in lines]

    def render(self, template: str) -> str:
        return _TEMPLATES.get_template(template).render(letter=self)


def render_message(
    runtime: Runtime, contact: Contact, parcels: Sequence[OutgoingAlert]
) -> RenderedMessage:
    if len(parcels) > 1:
        return _summary(runtime, parcels)
    (parcel,) = parcels
    payload = parcel.payload
    letter = RenderedMessage(_subject(parcel), reference=parcel.id)
    if isinstance(payload, ClockPayload):
        _describe_clock(letter, runtime, contact, parcel, payload)
    else:
        letter.links["Open the board"] = runtime.settings.base_url + "/"
        letter.add_section("", payload.lines)
    if isinstance(payload, DigestPayload):
        title = "Audit checkpoint (keep this mail: it shows where the trail ended today)"
        letter.add_section(title, [json.dumps(payload.checkpoint.model_dump())])
    return letter


def _outlived(parcel: OutgoingAlert) -> bool:
    return parcel.due_at is not None and parcel.still_running is False


def _subject(parcel: OutgoingAlert) -> str:
    return f"[Since closed] {parcel.headline}" if _outlived(parcel) else parcel.headline


def _describe_clock(
    letter: RenderedMessage,
    runtime: Runtime,
    contact: Contact,
    parcel: OutgoingAlert,
    payload: ClockPayload,
) -> None:
    subject, base_url = parcel.subject or "", runtime.settings.base_url
    verdict = payload.verdict
    letter.lead = verdict.advice
    letter.tone = (
        "urgent" if verdict.status == "overdue" else "running" if verdict.running else "calm"
    )
    if parcel.due_at and not _outlived(parcel):
        ack_link = AckLink.for_contact(subject, parcel.due_at, contact)
        letter.links["Acknowledge"] = base_url + ack_link.path(runtime.signer, runtime.now())
    letter.links[f"Open the {verdict.kind}"] = base_url + page_path(subject)
    letter.details = _details(payload, runtime.zone)
    letter.add_section("Look at this", [flag.text for flag in verdict.flags])
    reasoning = [each for each in verdict.explanation if each.text != verdict.advice]
    letter.add_section("Why", [f"{each.text} ({each.cite})" for each in reasoning])


def _details(payload: ClockPayload, zone: tzinfo) -> dict[str, str]:
    verdict = payload.verdict
    stations = {}
    if isinstance(verdict, CaseVerdict):
        stations = {"Interferer": verdict.interferer.station, "Victim": verdict.victim.station}
    previous = payload.previous and summarize(payload.previous, zone)
    details = {
        "Due": verdict.due_at and when(verdict.due_at, zone),
        "Received": when(verdict.received_at, zone),
        "Owed by": verdict.owed_by or "not known yet",
        **stations,
        "Before": previous if previous != summarize(verdict, zone) else None,
        "Acknowledged by": payload.acknowledgement and payload.acknowledgement.by,
    }
    return {name: value for name, value in details.items() if value}


def _summary(runtime: Runtime, parcels: Sequence[OutgoingAlert]) -> RenderedMessage:
    now, base_url = runtime.now(), runtime.settings.base_url
    ranked = sorted(parcels, key=lambda p: (p.due_at is None or _outlived(p), p.due_at or now))
    lines = [
        (
            f"{_subject(each)} [{each.id}]",
            base_url + page_path(each.subject) if each.subject else None,
        )
        for each in ranked
    ]
    first = ranked[0]
    return RenderedMessage(
        subject=f"{count(len(parcels), 'alert')}, most urgent first. {_subject(first)}",
        tone="urgent" if first.due_at and first.due_at < now else "running",
        lead="These came too fast to send one by one.",
        links={"Open the board": base_url + "/"},
        sections={"": lines},
    )
