"""Everything on record about one clock, for its page, its report and its bundle."""

from __future__ import annotations

from dataclasses import dataclass

from models import clocks, subjects
from models.audit import entries
from models.audit.entries import Entry, Filter
from models.clocks import Clock
from models.events.load import StoredEvent, effective_events
from models.events.to_facts import build_facts
from rules.cases import CaseFacts, Notice
from worker.runtime.process import Runtime


@dataclass(frozen=True)
class CaseFile:
    """Only a notice has a `record`. `entries` are the clock's own and those of its events."""

    clock: Clock
    stored: list[StoredEvent]
    record: CaseFacts | None
    entries: list[Entry]


def open_case_file(runtime: Runtime, subject: str) -> CaseFile:
    now, zone = runtime.now(), runtime.zone
    with runtime.database.read() as connection:
        clock = clocks.get(connection, subject, now)
        (clock_events,) = runtime.event_loader.load_for_clocks(connection, [subject])
        facts = build_facts(effective_events(clock_events.stored), zone)
        stored = clock_events.relevant(facts, zone)
        seqs = {seq for each in stored for seq in (each.seq, each.superseded_seq) if seq}
        found = {entry.seq: entry for entry in entries.numbered(connection, seqs)}
    found |= {
        row.seq: Entry.from_row(row)
        for row in entries.stream(runtime.database, Filter(subject=subject))
    }
    kind, name = subjects.split(subject)
    notice = facts.latest(Notice, name) if kind == "case" else None
    record = CaseFacts(notice, facts, runtime.terrain(), now, zone) if notice else None
    return CaseFile(clock, stored, record, [found[seq] for seq in sorted(found)])
