"""An alert as a person reads it. One letter renders as text, HTML or a chat message."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any, Literal

import jinja2

from models import subjects
from models.settings.contacts import Contact
from rules.clocks import KINDS
from rules.verdicts import Verdict
from rules.wording import count, when
from worker.alerts.headlines import summarize
from worker.alerts.links import AckLink, page_path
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
    data = json.loads(parcel.body)["data"]
    letter = RenderedMessage(_subject(parcel), reference=parcel.id)
    if parcel.subject and subjects.split(parcel.subject)[0] in KINDS:
        _describe_clock(letter, runtime, contact, parcel, data)
    else:
        letter.links["Open the board"] = runtime.settings.base_url + "/"
        letter.add_section("", data.get("lines", []))
    if checkpoint := data.get("checkpoint"):
        title = "Audit checkpoint (keep this mail: it shows where the trail ended today)"
        letter.add_section(title, [json.dumps(checkpoint)])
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
    data: dict[str, Any],
) -> None:
    subject, base_url = parcel.subject or "", runtime.settings.base_url
    kind = subjects.split(subject)[0]
    verdict = KINDS[kind].verdict.model_validate(data[kind])
    letter.lead = verdict.advice
    letter.tone = (
        "urgent" if verdict.status == "overdue" else "running" if verdict.running else "calm"
    )
    if parcel.due_at and not _outlived(parcel):
        ack_link = AckLink(subject, parcel.due_at, contact.name)
        letter.links["Acknowledge"] = base_url + ack_link.path(runtime.signer, runtime.now())
    letter.links[f"Open the {kind}"] = base_url + page_path(subject)
    letter.details = _details(verdict, data, runtime.zone)
    letter.add_section("Look at this", [flag.text for flag in verdict.flags])
    reasoning = [each for each in verdict.explanation if each.text != verdict.advice]
    letter.add_section("Why", [f"{each.text} ({each.cite})" for each in reasoning])


def _details(verdict: Verdict, data: dict[str, Any], zone: tzinfo) -> dict[str, str]:
    fields = data[verdict.kind]
    stations = (fields.get(role, {}).get("station") for role in ("interferer", "victim"))
    previous = data.get("previous") and summarize(
        type(verdict).model_validate(data["previous"]), zone
    )
    details = {
        "Due": verdict.due_at and when(verdict.due_at, zone),
        "Received": when(verdict.received_at, zone),
        "Owed by": verdict.owed_by or "not known yet",
        **dict(zip(("Interferer", "Victim"), stations, strict=True)),
        "Before": previous if previous != summarize(verdict, zone) else None,
        "Acknowledged by": (fields["acknowledgement"] or {}).get("by"),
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
