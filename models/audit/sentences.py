"""Each audit entry as a sentence."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import Any

from models import subjects
from models.audit.entries import Entry
from models.events.descriptions import describe_event
from rules.wording import listing, when, window_length

_SENTENCES = {
    "event.refused": "An event sent to the queue was refused: {cause}. It read: {content}",
    "note.added": "{actor} noted on {kind} {name}: {note}",
    "delivery.cancelled": "The {type} alert for {destination} was dropped, because {detail}.",
    "delivery.forwarded": "The {type} alert for {instead_of} was passed on to {destination}.",
    "delivery.renamed": "The contact {instead_of} is now named {destination}.",
    "delivery.resent": "{actor} queued the {type} alert for {destination} again.",
    "finding.raised": "Finding at station {name}: {text}",
    "finding.cleared": "Finding cleared at station {name}: {text}",
    "settings.changed": "{actor} set {setting}: {description}.",
    "settings.removed": "{actor} removed {setting}.",
    "settings.recovered": "The database lacked the last change to {setting}. It is stored again.",
    "contact.added": "{actor} added the contact {contact}: {description}.",
    "contact.changed": "{actor} changed the contact {contact}: {description}.",
    "contact.removed": "{actor} removed the contact {contact}.",
    "contact.tested": "{actor} sent {destination} a test alert: {outcome}",
    "terrain.added": "{actor} added the terrain file {file}, with SHA-256 {sha256}.",
    "unmatched.dismissed": "{actor} dismissed this warning: {text} Why: {note}",
    "mail.received": "Mail from {sender} arrived for {kind} {name}, with SHA-256 {sha256}.",
    "mail.ignored": "Mail from {sender} opened no case, because {reason}. Its SHA-256 is {sha256}.",
    "attachment.added": "{actor} attached {file} to {kind} {name}, with SHA-256 {sha256}.",
    "attachment.removed": "{actor} took {file} off the attachments of {kind} {name}.",
    "letter.exported": "{actor} downloaded a draft {letter} as {format}, with SHA-256 {sha256}.",
    "answer.exported": "{actor} exported the answer to request {name}, with SHA-256 {sha256}.",
    "bundle.exported": "{actor} exported the evidence bundle of case {name}.",
    "filing.exported": "{actor} exported the filing of case {name}, with SHA-256 {sha256}.",
    "backup.restored": "{actor} restored this record from a backup.",
    "clock.relieved": "The next digest lists this change: {headline}.",
    "clock.flagged": "A new version of the rules flagged {kind} {name}: {flags}",
    "clock.assigned": "{actor} made {owner} the owner of {kind} {name}.",
    "clock.unassigned": "{actor} left {kind} {name} without an owner.",
    "loss.noticed": "{summary}",
    "loss.ended": "{summary}",
    "loss.accepted": "{actor} accepted this: {summary}",
    "outage.ended": "Nothing could be recorded from {since} until now, because of this: {cause}",
    "alert.repaired": "An alert on {kind} {name} had reached nobody, and was queued for {to}.",
    "time.repaired": "Times up to {latest} were on record too early, and were taken back.",
    "token.created": "{actor} created the API token {name}, with the role {role}.",
    "token.revoked": "{actor} revoked the API token {name}.",
    "calendar.created": "{actor} made a calendar feed.",
    "calendar.revoked": "{actor} revoked their calendar feed.",
    "user.added": "{actor} added the user {name}, with the role {role}.",
    "signin.succeeded": "{actor} signed in from {address}.",
    "signin.ended": "{actor} signed out.",
}
_OUTCOMES = {"accepted": "accepted", "retrying": "did not take", "failed": "finally refused"}
_CAUSES_SHOWN = 5


def describe(entry: Entry, zone: tzinfo) -> str:
    """One line, whatever people typed into their notes."""
    text = " ".join(_sentence(entry, zone).split())
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in text)


def _sentence(entry: Entry, zone: tzinfo) -> str:
    kind, name = subjects.split(entry.subject or "")
    data = entry.data
    match entry.kind:
        case "event.recorded":
            return f"{entry.actor} recorded that {describe_event(data['event'], zone)}"
        case "decision.made":
            return f"{kind.capitalize()} {name} {_decision(data, zone)}"
        case "alert.raised":
            return _alert(data)
        case "delivery.attempted":
            return _attempt(data)
        case "clock.acknowledged":
            return _acknowledgement(entry, zone)
        case "user.changed":
            changes = ", ".join(f"{field} {value}" for field, value in data.items())
            return f"{entry.actor} changed the user {name}: {changes.lower()}."
        case "signin.failed":
            return f"A sign-in as {name or 'an unknown user'} failed, from {data['address']}."
    fields = {**data, "actor": entry.actor, "kind": kind, "name": name}
    return _SENTENCES[entry.kind].format_map(fields)


def _alert(data: Mapping[str, Any]) -> str:
    if data.get("left_to_digest"):
        return f"Left to the digest: {data['headline']}"
    recipients = listing(list(data["deliveries"].values()))
    return f"Alert for {recipients or 'NOBODY (no contact to tell)'}: {data['headline']}"


def _attempt(data: Mapping[str, Any]) -> str:
    text = f"{data['destination']} {_OUTCOMES[data['outcome']]} the {data['type']} alert"
    if data["attempt"] > 1:
        text += f", on attempt {data['attempt']}"
    if data["detail"]:
        text += f": {data['detail']}"
    return f"{text}."


def _acknowledgement(entry: Entry, zone: tzinfo) -> str:
    kind, name = subjects.split(entry.subject or "")
    text = f"{entry.actor} acknowledged {kind} {name}"
    if entry.data["due_at"]:
        text += f", due {_when(entry.data['due_at'], zone)}"
    if entry.data["note"]:
        return f"{text}. Note: {entry.data['note']}"
    return f"{text}."


def _decision(data: Mapping[str, Any], zone: tzinfo) -> str:
    after = _verdict(data["verdict"], zone)
    if data["previous"] is None:
        return f"was decided: {after}."
    before = _verdict(data["previous"], zone)
    cause = _cause(data["caused_by"])
    if before == after:
        return f"was decided again after {cause}, and stays {after}."
    return f"changed after {cause}. Before: {before}. After: {after}."


def _cause(event_ids: list[str]) -> str:
    if not event_ids:
        return "the passing of time, or a change of terrain or settings"
    shown = event_ids[:_CAUSES_SHOWN]
    if len(event_ids) > _CAUSES_SHOWN:
        shown.append(f"{len(event_ids) - _CAUSES_SHOWN} more")
    return f"event {listing(shown)}"


def _verdict(verdict: Mapping[str, Any], zone: tzinfo) -> str:
    parts = [verdict["status"].replace("_", " ")]
    if verdict["due_at"]:
        parts += [window_length(verdict["window"]), f"due {_when(verdict['due_at'], zone)}"]
    if verdict["provisional"]:
        parts.append("provisional")
    if verdict["flags"]:
        flags = [flag["code"].replace("_", " ") for flag in verdict["flags"]]
        parts.append(f"flagged {listing(flags)}")
    return ", ".join(parts)


def _when(text: str, zone: tzinfo) -> str:
    return when(datetime.fromisoformat(text), zone)
