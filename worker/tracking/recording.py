"""Putting one decision on record: its audit entry, its alerts, and its clock's new columns."""

from __future__ import annotations

from datetime import datetime
from typing import Any

from pydantic_core import to_json

import rules
from models.clocks import gives_relief, parse_verdict
from models.database import Row
from rules.verdicts import Verdict
from worker.alerts import causes
from worker.alerts.escalation import Escalation
from worker.alerts.headlines import summarize
from worker.alerts.outbox import SYSTEM, Outbox
from worker.alerts.payloads import Cause
from worker.tracking.deciding import Decision

# The parts of a verdict that have columns of their own, for lists to be filtered and sorted by.
_LISTED = ("status", "running", "provisional", "ours", "may_be_ours", "due_at", "received_at")
# What an audit entry repeats of the verdict before it.
_BRIEF = {"status", "window", "due_at", "provisional", "owed_by", "flags"}


def record_decision(
    outbox: Outbox, row: Row, decision: Decision, as_of: int, decided_at: datetime
) -> dict[str, Any]:
    """Return the columns that change. `as_of` is the last audit entry that the decision knew of."""
    verdict = decision.verdict
    changes: dict[str, Any] = {
        "decided_at": decided_at,
        "decided_as_of": as_of,
        "rules_version": rules.VERSION,
        "review_at": decision.review_at,
    }
    escalation = Escalation(outbox, row, verdict, decision.depends_on)
    text = verdict.model_dump_json()
    if text != row.verdict:
        previous = parse_verdict(row.kind, row.verdict) if row.verdict else None
        new_events = _events_since(decision, row.decided_as_of) if previous else {}
        # All that replay needs to make the decision again.
        entry = {
            "verdict": verdict,
            "previous": previous and previous.model_dump(mode="json", include=_BRIEF),
            "caused_by": list(new_events),
            "inputs": [each.event.id for each in decision.inputs if not each.superseded_by],
            "derived": decision.derived,
            "as_of": as_of,
            "decided_at": decided_at,
            "timezone": outbox.settings.timezone,
            "rules_version": rules.VERSION,
        }
        outbox.transaction.audit.append(
            "decision.made", SYSTEM, row.subject, to_json(entry).decode()
        )
        is_upgrade = row.rules_version != rules.VERSION and not new_events
        if previous and is_upgrade and _same_outcome(verdict, previous, decided_at):
            escalation.note_quietly(previous)
            _note_new_flags(outbox, row, verdict, previous)
        else:
            escalation.announce(previous, _note_relief(outbox, row, verdict, previous, new_events))
        changes["verdict"] = text
        changes |= {column: getattr(verdict, column) for column in _LISTED}
    escalation.remind()
    return changes | escalation.state


def _events_since(decision: Decision, seq: int) -> dict[str, int]:
    """The events after this entry that added an input or took one away: each id and its entry."""
    added = {}
    corrections = {}
    for stored in decision.inputs:
        if stored.superseded_by is None and stored.seq > seq:
            added[stored.event.id] = stored.seq
        elif stored.superseded_by and stored.superseded_seq and stored.superseded_seq > seq:
            corrections[stored.superseded_by] = stored.superseded_seq
    return added | corrections


def _same_outcome(verdict: Verdict, previous: Verdict, now: datetime) -> bool:
    same_status = verdict.aged(now).status == previous.aged(now).status
    return same_status and verdict.due_at == previous.due_at


def _note_new_flags(outbox: Outbox, row: Row, verdict: Verdict, previous: Verdict) -> None:
    """For the next digest."""
    known = {flag.code for flag in previous.flags}
    if new := [flag.code for flag in verdict.flags if flag.code not in known]:
        entry = {"flags": ", ".join(new).replace("_", " ")}
        outbox.transaction.audit.append("clock.flagged", SYSTEM, row.subject, entry)


def _note_relief(
    outbox: Outbox, row: Row, verdict: Verdict, previous: Verdict | None, new_events: dict[str, int]
) -> list[Cause] | None:
    """If the clock has stopped or got longer, note that for the next digest and return why."""
    if not gives_relief(verdict, previous):
        return None
    transaction = outbox.transaction
    zone = outbox.settings.zone
    seqs = list(new_events.values())
    if not seqs:
        seqs = causes.changes_of_set_up(transaction.connection, verdict, row.decided_as_of)
    seqs = sorted(seqs)[-causes.MOST_NAMED :]
    entry = {"headline": f"{verdict.title}, {summarize(verdict, zone)}", "entries": seqs}
    transaction.audit.append("clock.relieved", SYSTEM, row.subject, entry)
    return causes.find_causes(transaction.connection, seqs, zone)
