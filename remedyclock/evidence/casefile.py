"""Everything on record about one clock, for its page, its report and its bundle."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from models import clocks, subjects
from models.audit import entries
from models.audit.entries import Entry, Filter
from models.clocks import Clock
from models.events.load import StoredEvent
from rules import cases
from rules.cases import CaseFacts, Notice
from rules.cases.groups import decide_groups, leading
from rules.doubts import strictest_reading
from rules.facts import Facts
from rules.terrain import Terrain
from worker.runtime.process import Runtime


@dataclass(frozen=True)
class CaseFile:
    """A clock with its events, and the audit entries of both.

    `case_facts` holds the facts as the verdict took them, on its channels. Only a notice has one.
    """

    clock: Clock
    stored: list[StoredEvent]
    case_facts: CaseFacts | None
    entries: list[Entry]
    terrain: Terrain


def open_case_file(runtime: Runtime, subject: str) -> CaseFile:
    now = runtime.now()
    with runtime.database.read() as connection:
        clock = clocks.get(connection, subject, now)
        (clock_events,) = runtime.event_loader.load_for_clocks(connection, [subject])
        facts = clock_events.facts(runtime.zone)
        stored = clock_events.relevant(facts, runtime.zone)
        seqs = {each.seq for each in stored}
        seqs |= {each.superseded_seq for each in stored if each.superseded_seq}
        by_seq = {entry.seq: entry for entry in entries.numbered(connection, seqs)}
    for row in entries.stream(runtime.database, Filter(subject=subject)):
        by_seq[row.seq] = Entry.from_row(row)
    case_facts = _case_facts(runtime, subject, facts, now)
    in_order = [by_seq[seq] for seq in sorted(by_seq)]
    return CaseFile(clock, stored, case_facts, in_order, runtime.terrain())


def _case_facts(runtime: Runtime, subject: str, facts: Facts, now: datetime) -> CaseFacts | None:
    kind, name = subjects.split(subject)
    if kind != "case":
        return None
    terrain = runtime.terrain()
    reading = strictest_reading(cases.RULE, name, facts, terrain, now, runtime.zone)
    notice = reading.facts.latest(Notice, name)
    if notice is None:
        return None
    return leading(decide_groups(notice, reading.facts, terrain, now, runtime.zone)).case
