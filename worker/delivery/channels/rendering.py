"""An alert as a person reads it. One `RenderedMessage` becomes text, HTML or a chat message."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta, tzinfo
from typing import Literal, NamedTuple

import jinja2

from models.settings.contacts import Contact
from rules.verdicts import CaseVerdict
from rules.wording import count, when
from worker.alerts.causes import describe_causes
from worker.alerts.headlines import summarize
from worker.alerts.links import AckLink, page_path
from worker.alerts.payloads import ClockPayload, DigestPayload
from worker.delivery.channels.outgoing import OutgoingAlert
from worker.delivery.channels.remedy import simplest_remedy
from worker.runtime.process import Runtime

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("worker.delivery.channels"),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


_WHERE_TO_ACT = {
    "event.unmatched": ("Check these events", "/unmatched"),
    "delivery.failing": ("See the deliveries", "/deliveries"),
}


class Line(NamedTuple):
    text: str
    url: str | None = None


@dataclass
class RenderedMessage:
    """What the templates show. `reference` is the delivery's id, which a reply may quote."""

    subject: str
    tone: Literal["urgent", "running", "calm"] = "running"
    lead: str = ""
    remedy: str | None = None
    links: dict[str, str] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)
    reference: str = ""

    def add_section(self, title: str, lines: Sequence[str]) -> None:
        if lines:
            self.sections[title] = [Line(line) for line in lines]

    def render(self, template: str) -> str:
        return _TEMPLATES.get_template(template).render(message=self)


def render_message(
    runtime: Runtime, contact: Contact, alerts: Sequence[OutgoingAlert]
) -> RenderedMessage:
    if len(alerts) > 1:
        return _summary(runtime, alerts)
    (alert,) = alerts
    payload = alert.payload
    message = RenderedMessage(_subject(alert), reference=alert.id)
    if isinstance(payload, ClockPayload):
        _describe_clock(message, runtime, contact, alert, payload)
    else:
        label, path = _WHERE_TO_ACT.get(alert.type, ("Open the board", "/"))
        message.links[label] = runtime.settings.base_url + path
        message.add_section("", payload.lines)
    if isinstance(payload, DigestPayload):
        title = "Audit checkpoint (keep this mail: it shows where the trail ended today)"
        message.add_section(title, [json.dumps(payload.checkpoint.model_dump())])
    return message


def _subject(alert: OutgoingAlert) -> str:
    if alert.closed_since:
        return f"[Since closed] {alert.headline}"
    return alert.headline


def _describe_clock(
    message: RenderedMessage,
    runtime: Runtime,
    contact: Contact,
    alert: OutgoingAlert,
    payload: ClockPayload,
) -> None:
    verdict = payload.verdict
    message.lead = verdict.advice
    if verdict.status == "overdue":
        message.tone = "urgent"
    elif not verdict.running:
        message.tone = "calm"

    subject = alert.subject or ""
    # After a cut that is enough, the advice already names the one thing that is left to do.
    awaits_measurement = any(flag.code == "awaiting_measurement" for flag in verdict.flags)
    if isinstance(verdict, CaseVerdict) and verdict.running and not awaits_measurement:
        message.remedy = simplest_remedy(runtime, subject)
    base_url = runtime.settings.base_url
    if alert.due_at and not alert.closed_since:
        ack_link = AckLink.for_contact(subject, alert.due_at, contact)
        message.links["Acknowledge"] = base_url + ack_link.path(runtime.signer, runtime.now())
    message.links[f"Open the {verdict.kind}"] = base_url + page_path(subject)

    if payload.mail and verdict.running:
        message.links["No notice? Dismiss it"] = base_url + page_path(subject) + "#dismiss"

    message.details = _details(payload, runtime.zone)
    if payload.causes is not None:
        message.add_section("Because", describe_causes(payload.causes))
    message.add_section("Look at this", [flag.text for flag in verdict.flags])
    # The advice is the lead already.
    reasoning = [step for step in verdict.explanation if step.text != verdict.advice]
    message.add_section("Why", [f"{step.text} ({step.cite})" for step in reasoning])


def _details(payload: ClockPayload, zone: tzinfo) -> dict[str, str]:
    verdict = payload.verdict
    details = {}
    if payload.mail:
        details["Mail from"] = payload.mail.sender
        details["Its subject"] = payload.mail.subject or "(none)"
    if verdict.due_at:
        details["Due"] = when(verdict.due_at, zone)
    details["Received"] = when(verdict.received_at, zone)
    details["Owed by"] = verdict.owed_by or "not known yet"
    if isinstance(verdict, CaseVerdict):
        if verdict.interferer.station:
            details["Interferer"] = verdict.interferer.station
        if verdict.victim.station:
            details["Victim"] = verdict.victim.station
    if payload.previous:
        before = summarize(payload.previous, zone)
        if before != summarize(verdict, zone):
            details["Before"] = before
    if payload.owner:
        details["Owner"] = payload.owner
    if payload.acknowledgement:
        details["Acknowledged by"] = payload.acknowledgement.by
    return details


def _summary(runtime: Runtime, alerts: Sequence[OutgoingAlert]) -> RenderedMessage:
    now = runtime.now()
    base_url = runtime.settings.base_url

    def running_first_then_nearest(alert: OutgoingAlert) -> tuple[bool, timedelta]:
        # A pile of old overdue clocks must not bury one that can still be met.
        return alert.due_at is None or alert.closed_since, abs((alert.due_at or now) - now)

    ranked = sorted(alerts, key=running_first_then_nearest)
    lines = []
    for alert in ranked:
        url = base_url + page_path(alert.subject) if alert.subject else None
        lines.append(Line(" ".join([_subject(alert), *_in_brief(alert), f"[{alert.id}]"]), url))

    first = ranked[0]
    message = RenderedMessage(
        subject=f"{count(len(alerts), 'alert')}, most urgent first. {_subject(first)}",
        lead="These are sent together, to spare your attention.",
        links={"Open the board": base_url + "/"},
        sections={"": lines},
    )
    if first.due_at and first.due_at < now:
        message.tone = "urgent"
    return message


def _in_brief(alert: OutgoingAlert) -> list[str]:
    """What a summary must not leave out of an alert, besides its headline."""
    payload = alert.payload
    if not isinstance(payload, ClockPayload):
        return payload.lines[:1]
    if payload.causes is not None:
        return ["Because:", *describe_causes(payload.causes)]
    if doubts := payload.verdict.doubts:
        return [doubt.text for doubt in doubts]
    if payload.mail:
        return [f'From {payload.mail.sender}: "{payload.mail.subject}"']
    return []
