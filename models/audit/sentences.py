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
    "delivery.resent": "{actor} queued the {type} alert for {destination} again.",
    "finding.raised": "Finding at station {name}: {text}",
    "finding.cleared": "Finding cleared at station {name}: {text}",
    "mail.received": "Mail from {sender} arrived for {kind} {name}, with SHA-256 {sha256}.",
    "mail.ignored": "Mail from {sender} opened no case, because {reason}. Its SHA-256 is {sha256}.",
    "answer.exported": "{actor} exported the answer to request {name}, with SHA-256 {sha256}.",
    "bundle.exported": "{actor} exported the evidence bundle of case {name}.",
    "backup.restored": "{actor} restored this record from a backup.",
    "token.created": "{actor} created the API token {name}, with the role {role}.",
    "token.revoked": "{actor} revoked the API token {name}.",
    "calendar.created": "{actor} made a calendar feed.",
    "calendar.revoked": "{actor} revoked their calendar feed.",
    "user.added": "{actor} added the user {name}, with the role {role}.",
    "signin.succeeded": "{actor} signed in from {address}.",
    "signin.ended": "{actor} signed out.",
}
_OUTCOMES = {"accepted": "accepted", "retrying": "did not take", "failed": "finally refused"}


def describe(entry: Entry, zone: tzinfo) -> str:
    """One line, whatever people typed into their notes."""
    text = " ".join(_sentence(entry, zone).split())
    return text if text.isprintable() else "".join(c if c.isprintable() else "\ufffd" for c in text)


def _sentence(entry: Entry, zone: tzinfo) -> str:
    kind, name = subjects.split(entry.subject or "")
    data, actor = entry.data, entry.actor
    match entry.kind:
        case "event.recorded":
            return f"{actor} recorded that {describe_event(data['event'], zone)}"
        case "decision.made":
            return f"{kind.capitalize()} {name} {_decision(data, zone)}"
        case "alert.raised":
            told = listing(list(data["deliveries"].values())) or "NOBODY (no contact to tell)"
            return f"Alert for {told}: {data['headline']}"
        case "delivery.attempted":
            why = f": {data['detail']}" if data["detail"] else ""
            attempt = f", on attempt {data['attempt']}" if data["attempt"] > 1 else ""
            return (
                f"{data['destination']} {_OUTCOMES[data['outcome']]} the {data['type']} "
                f"alert{attempt}{why}."
            )
        case "clock.acknowledged":
            due = f", due {_when(data['due_at'], zone)}" if data["due_at"] else ""
            return f"{actor} acknowledged {kind} {name}{due}." + (
                f" Note: {data['note']}" if data["note"] else ""
            )
        case "user.changed":
            return (
                f"{actor} changed the user {name}: "
                f"{', '.join(f'{k} {v}' for k, v in data.items()).lower()}."
            )
        case "signin.failed":
            return f"A sign-in as {name or 'an unknown user'} failed, from {data['address']}."
    return _SENTENCES[entry.kind].format_map({**data, "actor": actor, "kind": kind, "name": name})


def _decision(data: Mapping[str, Any], zone: tzinfo) -> str:
    now = _standing(data["verdict"], zone)
    if data["previous"] is None:
        return f"was decided: {now}."
    before, causes = _standing(data["previous"], zone), data["caused_by"]
    shown = [*causes[:5], *([f"{len(causes) - 5} more"] if len(causes) > 5 else [])]
    cause = (
        f"event {listing(shown)}"
        if causes
        else "the passing of time, or a change of terrain or settings"
    )
    if before == now:
        return f"was decided again after {cause}, and stays {now}."
    return f"changed after {cause}. Before: {before}. After: {now}."


def _standing(verdict: Mapping[str, Any], zone: tzinfo) -> str:
    parts = [verdict["status"].replace("_", " ")]
    if verdict["due_at"]:
        parts += [window_length(verdict["window"]), f"due {_when(verdict['due_at'], zone)}"]
    if verdict["provisional"]:
        parts.append("provisional")
    if verdict["flags"]:
        parts.append(
            f"flagged {listing([flag['code'].replace('_', ' ') for flag in verdict['flags']])}"
        )
    return ", ".join(parts)


def _when(text: str, zone: tzinfo) -> str:
    return when(datetime.fromisoformat(text), zone)
