"""What proposed events would do. Nothing is stored."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import Field

from models import subjects
from models.database import select_in
from models.events import catalog, store, validate
from models.events.load import StoredEvent, effective_events, find_event
from models.events.parse import LocatedEvent
from models.events.schemas import Event
from models.events.to_facts import build_facts, happened_at
from models.tables import dependencies
from rules.clocks import KINDS, decide
from rules.facts import Facts
from rules.geometry import Position
from rules.screening import Shift
from rules.standards import find_all
from rules.verdicts import Finding, Result, Verdict
from worker.alerts.headlines import summarize
from worker.runtime.process import Runtime
from worker.watch.neighborhood import compare_around


class ClockChange(Result):
    kind: str
    name: str
    before: dict[str, Any] | None
    after: dict[str, Any] | None
    text: str


class Forecast(Result):
    at: datetime = Field(
        description="Now, or the time of the last proposed event if that is later."
    )
    shifts: list[Shift]
    clocks: list[ClockChange]
    findings: list[Finding]
    cleared_findings: list[Finding]
    undecided_pairs: int = Field(description="Pairs that a missing fact keeps out of `shifts`.")
    warnings: list[str]

    def sections(self) -> dict[str, list[str]]:
        """In words, leaving out what would not change."""
        by_code = {
            "Windows that would shorten": ("window_shortened",),
            "Benchmarks that would be crossed": ("exposed", "benchmark_crossed", "protection_lost"),
        }
        sections = {
            **{
                title: [s.text for s in self.shifts if s.code in codes]
                for title, codes in by_code.items()
            },
            "Cases and other clocks": [change.text for change in self.clocks],
            "Findings that would arise": [f"{each.station}: {each.text}" for each in self.findings],
            "Findings that would clear": [
                f"{each.station}: {each.text}" for each in self.cleared_findings
            ],
            "What cannot be told": self.warnings,
        }
        return {title: lines for title, lines in sections.items() if lines}


NO_EFFECT = (
    "No window would shorten, no benchmark would be crossed, and no case or finding would change."
)


def forecast(runtime: Runtime, offered: Collection[LocatedEvent]) -> Forecast:
    with runtime.database.read() as connection:
        proposed = [
            located.event for located in store.check(connection, offered, None, runtime.zone)
        ]
        return _Proposal(runtime, connection, proposed).forecast()


class _Proposal:
    def __init__(self, runtime: Runtime, connection: sa.Connection, proposed: list[Event]) -> None:
        self._runtime, self._connection, self._proposed = runtime, connection, proposed
        self._at = max([runtime.now(), *(happened_at(event, runtime.zone) for event in proposed)])
        corrected = (
            find_event(connection, event.supersedes) for event in proposed if event.supersedes
        )
        self._changed = {event.subject for event in (*proposed, *corrected) if event}
        self._referred = {subject for event in proposed for subject in event.references()}

    def forecast(self) -> Forecast:
        connection = self._connection
        rows = select_in(
            connection, sa.select(dependencies.c.clock), dependencies.c.subject, self._changed
        )
        clocks = {row.clock for row in rows} | {
            s for s in self._changed if subjects.split(s)[0] in KINDS
        }
        affected = self._changed | catalog.stations_of(
            connection, "area", subjects.names("area", self._changed)
        )
        stations = subjects.names("station", affected)
        stored = self._runtime.event_loader.load_with_references(
            connection, affected | clocks | self._referred
        )
        before, after = (
            build_facts(view(stored), self._runtime.zone)
            for view in (effective_events, self._with_proposal)
        )
        old, new = (
            {f.key: f for f in find_all(facts, self._at, stations)} for facts in (before, after)
        )
        positions = {name: after.history(name).at(self._at).position for name in sorted(stations)}
        shifts, undecided = self._screen(positions)
        unplaced = [name for name, position in positions.items() if position is None]
        warnings = [
            f"{name} is not on file with coordinates, so it was not screened." for name in unplaced
        ]
        if undecided:
            warnings.append(
                f"Pairs that lack terrain or another fact, and could not be tested: {undecided:,}."
            )
        return Forecast(
            at=self._at,
            shifts=shifts,
            clocks=[
                change for clock in sorted(clocks) for change in self._compare(clock, before, after)
            ],
            findings=[finding for key, finding in new.items() if old.get(key) != finding],
            cleared_findings=[finding for key, finding in old.items() if key not in new],
            undecided_pairs=undecided,
            warnings=warnings,
        )

    def _with_proposal(self, stored: list[StoredEvent]) -> list[Event]:
        return validate.effective_events(effective_events(stored) + self._proposed)

    def _screen(self, positions: dict[str, Position | None]) -> tuple[list[Shift], int]:
        views, shifts, undecided = (effective_events, self._with_proposal), list[Shift](), 0
        for around in compare_around(self._runtime, positions, views, self._at, also=positions):
            shifts += around.shifts
            undecided += sum(
                int(each.undecided.sum()) for each in around.screening.batches(around.stations)
            )
        return shifts, undecided

    def _compare(self, subject: str, *states: Facts) -> Iterator[ClockChange]:
        kind, name = subjects.split(subject)
        before, after = (
            decide(kind, name, f, self._runtime.terrain(), self._at, self._runtime.zone)
            for f in states
        )
        if (
            (was := self._words(before, None)) != self._words(after, None)
            or _advice(before) != _advice(after)
            or _flags(before) != _flags(after)
        ):
            yield ClockChange(
                kind=kind,
                name=name,
                before=before.to_dict() if before else None,
                after=after.to_dict() if after else None,
                text=(
                    f"{KINDS[kind].verdict.noun.capitalize()} {name}. Now: {was}. Then: "
                    f"{self._words(after, before)}."
                ),
            )

    def _words(self, verdict: Verdict | None, earlier: Verdict | None) -> str:
        if verdict is None:
            return "not on record"
        words = ("OVERDUE, " if verdict.status == "overdue" else "") + summarize(
            verdict, self._runtime.zone
        )
        news = [flag.text for flag in verdict.flags if earlier and flag.code not in _flags(earlier)]
        if earlier and verdict.running and verdict.advice != earlier.advice:
            news.append(verdict.advice)
        return ". ".join([words, *(text.removesuffix(".") for text in news)])


def _advice(verdict: Verdict | None) -> str | None:
    return verdict.advice if verdict else None


def _flags(verdict: Verdict | None) -> set[str]:
    return {flag.code for flag in verdict.flags} if verdict else set()
