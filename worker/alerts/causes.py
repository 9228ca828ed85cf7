"""Who recorded what, for the alert and the digest that say that a clock stopped or got longer."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import tzinfo

import sqlalchemy as sa

from models.audit import entries
from models.audit.sentences import describe
from worker.alerts.payloads import Cause

MOST_NAMED = 10
NO_EVENT = "No event caused this: the terrain, the settings or the rules changed, or time passed."

_LONGEST_SENTENCE = 1_000


def find_causes(connection: sa.Connection, seqs: Iterable[int], zone: tzinfo) -> list[Cause]:
    """`seqs` are the numbers of the events' audit entries."""
    causes = []
    for entry in sorted(entries.numbered(connection, seqs)):
        text = describe(entry, zone)[:_LONGEST_SENTENCE]
        event_id = entry.data["event"]["id"]
        causes.append(Cause(event=event_id, by=entry.actor, recorded_at=entry.at, text=text))
    return causes


def describe_causes(causes: list[Cause]) -> list[str]:
    return [f"{cause.text} (event {cause.event})" for cause in causes] or [NO_EVENT]
