"""Everything on record about one clock, for its page, its report and its bundle."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import TYPE_CHECKING

import sqlalchemy as sa

from models import clocks, subjects
from models.audit import entries
from models.audit.entries import Entry, Filter
from models.clocks import Clock
from models.database import select_in
from models.events.load import StoredEvent
from models.tables import events
from rules import cases
from rules.cases import CaseFacts, Notice
from rules.cases.groups import GroupOutcome, decide_groups, leading
from rules.doubts import strictest_reading
from rules.facts import Facts
from rules.verdicts import Verdict
from worker.runtime.process import Runtime

if TYPE_CHECKING:
    from rules.terrain.mosaic import Terrain


@dataclass(frozen=True)
class CaseFile:
    """A clock with its events, and the audit entries of both.

    Only a notice that still counts has `derived` and `groups`. They are its verdict and its groups
    of channels, worked out afresh from the strictest reading of the facts.
    """

    clock: Clock
    stored: list[StoredEvent]
    entries: list[Entry]
    terrain: Terrain
    derived: Verdict | None
    groups: list[GroupOutcome]

    @property
    def case_facts(self) -> CaseFacts | None:
        """The facts as the verdict took them, on its channels."""
        return leading(self.groups).case if self.groups else None


def open_case_file(runtime: Runtime, subject: str) -> CaseFile:
    now = runtime.now()
    with runtime.database.read() as connection:
        clock = clocks.get(connection, subject, now)
        (clock_events,) = runtime.event_loader.load_for_clocks(connection, [subject])
        facts = clock_events.facts(runtime.zone)
        stored = clock_events.relevant(facts, runtime.zone)
        seqs = {each.seq for each in stored} | _corrections(connection, stored)
        by_seq = {entry.seq: entry for entry in entries.numbered(connection, seqs)}
    for row in entries.stream(runtime.database, Filter(subject=subject)):
        by_seq[row.seq] = Entry.from_row(row)
    in_order = [by_seq[seq] for seq in sorted(by_seq)]
    terrain = runtime.terrain()
    derived, groups = _decide(subject, facts, terrain, now, runtime.zone)
    return CaseFile(clock, stored, in_order, terrain, derived, groups)


def _corrections(connection: sa.Connection, stored: list[StoredEvent]) -> set[int]:
    """Every event that superseded one of these. A later one may settle a doubt about the first."""
    superseded = [each.event.id for each in stored if each.superseded_by]
    rows = select_in(connection, sa.select(events.c.seq), events.c.supersedes, superseded)
    return {row.seq for row in rows}


def _decide(
    subject: str, facts: Facts, terrain: Terrain, now: datetime, zone: tzinfo
) -> tuple[Verdict | None, list[GroupOutcome]]:
    kind, name = subjects.split(subject)
    if kind != "case":
        return None, []
    reading = strictest_reading(cases.RULE, name, facts, terrain, now, zone)
    notice = reading.facts.latest(Notice, name)
    if notice is None:
        return None, []
    return reading.verdict, decide_groups(notice, reading.facts, terrain, now, zone)
