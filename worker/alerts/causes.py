"""Who recorded what, for the alert and the digest that say that a clock stopped or got longer."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import tzinfo

import sqlalchemy as sa

from models.audit import entries
from models.audit.sentences import describe
from models.settings.live import label
from models.tables import audit
from rules.verdicts import CaseVerdict, Verdict
from worker.alerts.payloads import Cause

MOST_NAMED = 10
NO_EVENT = "No event caused this: the terrain, the settings or the rules changed, or time passed."

_LONGEST_SENTENCE = 1_000


def find_causes(connection: sa.Connection, seqs: Iterable[int], zone: tzinfo) -> list[Cause]:
    """`seqs` are the numbers of their audit entries."""
    causes = []
    for entry in sorted(entries.numbered(connection, seqs)):
        text = describe(entry, zone)[:_LONGEST_SENTENCE]
        event_id = entry.data.get("event", {}).get("id")
        causes.append(Cause(event=event_id, by=entry.actor, recorded_at=entry.at, text=text))
    return causes


def changes_of_set_up(connection: sa.Connection, verdict: Verdict, after_seq: int) -> list[int]:
    """The later audit entries that set the time zone, or added terrain that this verdict read."""
    files = verdict.terrain if isinstance(verdict, CaseVerdict) else []
    hashes = {file.sha256 for file in files}
    query = audit.select().where(
        audit.c.subject.is_(None),
        audit.c.seq > after_seq,
        audit.c.kind.in_(["settings.changed", "terrain.added"]),
    )
    found = []
    for entry in map(entries.Entry.from_row, connection.execute(query)):
        if entry.data.get("setting") == label("timezone") or entry.data.get("sha256") in hashes:
            found.append(entry.seq)
    return found


def describe_causes(causes: list[Cause]) -> list[str]:
    lines = []
    for cause in causes:
        lines.append(f"{cause.text} (event {cause.event})" if cause.event else cause.text)
    return lines or [NO_EVENT]
