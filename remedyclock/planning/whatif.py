"""What proposed events would do. Nothing is stored."""

from __future__ import annotations

from collections.abc import Collection
from datetime import datetime, tzinfo
from itertools import islice
from typing import Any

import sqlalchemy as sa
from pydantic import Field

from models import subjects
from models.events import catalog, store, validate
from models.events.gather import Reader, gather
from models.events.load import StoredEvent, effective_events
from models.events.parse import LocatedEvent
from models.events.schemas import Event
from models.events.to_facts import build_facts
from remedyclock.planning.effects import Trial, describe_standing
from rules.boundary.results import BoundaryChange
from rules.clocks import KINDS
from rules.facts import Facts
from rules.network.positions import Position
from rules.shifts import Shift
from rules.standards import find_all
from rules.verdicts import Finding, Result, Verdict
from rules.wording import count
from worker.runtime.process import Runtime
from worker.watch.neighborhood import compare_around

NO_EFFECT = (
    "No window would shorten, no benchmark would be crossed, and no case or finding would change."
)


class ClockChange(Result):
    """How the proposal would change one clock."""

    kind: str = Field(description="The kind of clock, such as `case`.")
    name: str = Field(description="The name of the notice, request or complaint.")
    before: dict[str, Any] | None = Field(description="Its verdict as things are, if it has one.")
    after: dict[str, Any] | None = Field(description="Its verdict with the proposal, if any.")
    text: str = Field(description="The change, in words.")


class Forecast(Result):
    """What some proposed events would do, if they were recorded."""

    at: datetime = Field(
        description="Now, or the time of the last proposed event if that is later."
    )
    shifts: list[Shift] = Field(description="What would change between pairs of stations.")
    clocks: list[ClockChange] = Field(description="The clocks that would start, stop or change.")
    findings: list[Finding] = Field(description="The findings that would arise or change.")
    cleared_findings: list[Finding] = Field(description="The findings that would clear.")
    undecided_pairs: int = Field(description="Pairs that a missing fact keeps out of `shifts`.")
    warnings: list[str] = Field(description="What could not be worked out, and why.")
    boundary: list[BoundaryChange] = Field(
        default_factory=list,
        description="Our stations whose field at the boundary would change, before and after.",
    )
    boundary_untested: int = Field(
        0, description="Stations that are left out of `boundary`, because there are too many."
    )

    def boundary_lines(self) -> list[str]:
        """A prediction is only advice, so it stands apart from the `sections`."""
        lines = [change.text for change in self.boundary]
        if self.boundary_untested:
            untested = count(self.boundary_untested, "more station")
            lines.append(f"Not tested, because each takes a while: {untested}. Try fewer at once.")
        return lines

    def sections(self) -> dict[str, list[str]]:
        """The forecast in words, under headings. What would not change is left out."""
        crossings = ("exposed", "benchmark_crossed", "protection_lost")
        sections = {
            "Windows that would shorten": self._shift_texts("window_shortened"),
            "Benchmarks that would be crossed": self._shift_texts(*crossings),
            "Cases and other clocks": [change.text for change in self.clocks],
            "Findings that would arise": _finding_texts(self.findings),
            "Findings that would clear": _finding_texts(self.cleared_findings),
            "What cannot be told": self.warnings,
        }
        return {title: lines for title, lines in sections.items() if lines}

    def _shift_texts(self, *codes: str) -> list[str]:
        return [shift.text for shift in self.shifts if shift.code in codes]


def forecast(
    runtime: Runtime, offered: Collection[LocatedEvent], most_at_boundary: int = 0
) -> Forecast:
    """Check these events as `submit` would, though they may be dated ahead, and try them out.

    The boundary limit takes thousands of paths a station, so the caller says how many to test.
    """
    with runtime.database.read() as connection:
        new = store.check(connection, offered, None, runtime.zone)
        proposal = _Proposal(runtime, connection, [located.event for located in new])
        return proposal.forecast(most_at_boundary)


class _Proposal:
    """Compares the record as it is with the record as it would be."""

    def __init__(self, runtime: Runtime, connection: sa.Connection, proposed: list[Event]) -> None:
        self._runtime = runtime
        self._connection = connection
        self._proposed = proposed
        self._trial = Trial(runtime, connection, proposed)
        self._at = self._trial.at

    def forecast(self, most_at_boundary: int) -> Forecast:
        # Imported here, so that the API starts without the mapping libraries.
        from remedyclock.planning.boundary_forecast import compare_at_boundary, worth_testing

        stations = self._affected_stations()
        before = self._facts(self._trial.before, stations)
        after = self._facts(self._trial.after, stations)
        old = {finding.key: finding for finding in find_all(before, self._at, stations)}
        new = {finding.key: finding for finding in find_all(after, self._at, stations)}
        positions = {name: after.history(name).at(self._at).position for name in sorted(stations)}
        shifts, undecided = self._screen(positions)
        changing = worth_testing(stations, before, after, self._at)
        tested = dict(islice(changing.items(), most_at_boundary))
        views = (effective_events, self._with_proposal)
        return Forecast(
            at=self._at,
            shifts=shifts,
            clocks=self._clock_changes(),
            findings=[finding for key, finding in new.items() if old.get(key) != finding],
            cleared_findings=[finding for key, finding in old.items() if key not in new],
            undecided_pairs=undecided,
            warnings=_warnings(positions, undecided),
            boundary=compare_at_boundary(self._runtime, tested, views, self._at, also=stations),
            boundary_untested=len(changing) - len(tested),
        )

    def _affected_stations(self) -> set[str]:
        areas = subjects.names("area", self._trial.changed)
        in_those_areas = catalog.stations_of(self._connection, "area", areas)
        return subjects.names("station", self._trial.changed | in_those_areas)

    def _facts(self, read: Reader, stations: set[str]) -> Facts:
        stored = gather(read, [subjects.key("station", name) for name in stations])
        return build_facts(effective_events(stored), self._runtime.zone)

    def _screen(self, positions: dict[str, Position | None]) -> tuple[list[Shift], int]:
        """What would shift around these stations, and how many pairs cannot be tested."""
        views = (effective_events, self._with_proposal)
        shifts: list[Shift] = []
        undecided = 0
        for around in compare_around(self._runtime, positions, views, self._at, also=positions):
            shifts += around.shifts
            for pairs in around.screening.batches(around.stations):
                undecided += int(pairs.undecided.sum())
        return shifts, undecided

    def _with_proposal(self, stored: list[StoredEvent]) -> list[Event]:
        return validate.effective_events(effective_events(stored) + self._proposed)

    def _clock_changes(self) -> list[ClockChange]:
        zone = self._runtime.zone
        changes = []
        for subject, before, after in self._trial.compare(sorted(self._trial.affected_clocks())):
            if _essentials(before, zone) != _essentials(after, zone):
                changes.append(_describe_change(subject, before, after, zone))
        return changes


def _finding_texts(findings: list[Finding]) -> list[str]:
    return [f"{finding.station}: {finding.text}" for finding in findings]


def _warnings(positions: dict[str, Position | None], undecided: int) -> list[str]:
    warnings = []
    for name, position in positions.items():
        if position is None:
            warnings.append(f"{name} is not on file with coordinates, so it was not screened.")
    if undecided:
        untested = "Pairs that lack terrain or another fact, and could not be tested"
        warnings.append(f"{untested}: {undecided:,}.")
    return warnings


def _essentials(verdict: Verdict | None, zone: tzinfo) -> tuple[object, ...] | None:
    """What a reader would care about, if it changed."""
    if verdict is None:
        return None
    flags = {flag.code for flag in verdict.flags}
    return _summary(verdict, zone), verdict.advice, flags, verdict.doubts


def _describe_change(
    subject: str, before: Verdict | None, after: Verdict | None, zone: tzinfo
) -> ClockChange:
    kind, name = subjects.split(subject)
    noun = KINDS[kind].verdict.noun.capitalize()
    now = _summary(before, zone)
    then = _summary(after, zone)
    if now == then:
        sentences = [f"{noun} {name}. Either way: {now}."]
    else:
        sentences = [f"{noun} {name}. Now: {now}. Then: {then}."]
    if after:
        sentences += _news(before, after)
    return ClockChange(
        kind=kind,
        name=name,
        before=before.to_dict() if before else None,
        after=after.to_dict() if after else None,
        text=" ".join(sentences),
    )


def _summary(verdict: Verdict | None, zone: tzinfo) -> str:
    if verdict is None:
        return "not on record"
    return describe_standing(verdict, zone)


def _news(before: Verdict | None, after: Verdict) -> list[str]:
    """The flags and the advice that would be new. Of a new clock, only its doubts."""
    if before is None:
        return [flag.text for flag in after.flags if flag.code == "doubtful_fact"]
    raised = {flag.code for flag in before.flags}
    if after.doubts != before.doubts:
        raised.discard("doubtful_fact")
    news = [flag.text for flag in after.flags if flag.code not in raised]
    if after.running and after.advice != before.advice:
        news.append(after.advice)
    return news
