"""Deciding one tracked clock from its events, and what to do when that fails."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from models import subjects
from models.clocks import parse_verdict
from models.database import Row
from models.events.load import ClockEvents, StoredEvent
from models.events.schemas import AgreementRecorded
from models.events.stored import possible_events
from models.times import instant
from rules.clocks import KINDS, decide
from rules.doubts import doubting_its_voiding
from rules.facts import DoubtfulFact, Facts
from rules.terrain.radials import RadialSource
from rules.verdicts import Verdict, flag
from rules.windows import NEWER_STATION_HOURS, hours_after
from worker.alerts.ladder import INSTANT

RETRY_UNDECIDED = timedelta(minutes=5)

_VOIDED = flag("voided")
_UNDECIDED = flag("undecided")


class Decision(NamedTuple):
    """A verdict, what it was made from, and when time alone could next change it.

    `derived` is false for a verdict that stands in for one that the rules could not give.
    """

    verdict: Verdict
    depends_on: list[str]
    inputs: list[StoredEvent]
    review_at: datetime | None
    derived: bool


def derive(
    clock_events: ClockEvents, terrain: RadialSource, now: datetime, zone: tzinfo
) -> tuple[Verdict | None, list[StoredEvent]]:
    """The verdict and the events behind it."""
    return _derive(clock_events, clock_events.facts(zone), terrain, now, zone)


def _derive(
    clock_events: ClockEvents, facts: Facts, terrain: RadialSource, now: datetime, zone: tzinfo
) -> tuple[Verdict | None, list[StoredEvent]]:
    """Tracking, what-if and replay all come through here."""
    kind, name = subjects.split(clock_events.subject)
    return decide(kind, name, facts, terrain, now, zone), clock_events.relevant(facts, zone)


def decide_clock(
    row: Row,
    clock_events: ClockEvents,
    facts: Facts,
    terrain: RadialSource,
    now: datetime,
    zone: tzinfo,
) -> Decision:
    verdict, inputs = _derive(clock_events, facts, terrain, now, zone)
    derived = verdict is not None
    if verdict is None:
        verdict = doubting_its_voiding(_voided(row, now), _doubts_about_start(clock_events, zone))
    ahead = [moment for moment in _turning_points(verdict, inputs, zone) if moment > now]
    return Decision(verdict, clock_events.depends_on, inputs, min(ahead, default=None), derived)


def give_up(row: Row, now: datetime) -> Decision:
    """Keep a clock running and flag it, without using the code that failed on it."""
    verdict = _last_verdict(row).aged(now)
    if _UNDECIDED not in verdict.flags:
        verdict = verdict.model_copy(update={"flags": [*verdict.flags, _UNDECIDED]})
    depends_on = row.depends_on or [row.subject]
    return Decision(verdict, depends_on, [], now + RETRY_UNDECIDED, derived=False)


def _turning_points(
    verdict: Verdict, inputs: list[StoredEvent], zone: tzinfo
) -> Iterator[datetime]:
    """When the verdict could change though no event arrives."""
    if verdict.status == "open" and verdict.due_at:
        yield verdict.due_at + INSTANT
    for event in possible_events(inputs):
        # An event may be dated a few minutes ahead, and counts only from then.
        if event.happened:
            yield instant(event.happened, zone)
        if isinstance(event, AgreementRecorded) and event.until:
            yield instant(event.until, zone) + INSTANT


def _voided(row: Row, now: datetime) -> Verdict:
    """The last verdict, ended, for a clock whose opening event has stopped counting."""
    last = _last_verdict(row)
    ended = {
        "status": "withdrawn",
        "closed_at": last.closed_at if _VOIDED in last.flags else now,
        "late": False,
        "advice": "Nothing is due.",
        "flags": [_VOIDED],
        "doubts": [],
        # Only a case has these. Other kinds ignore them.
        "by_channel": [],
        "remedy": None,
        "remedied_by": None,
    }
    return type(last).model_validate(last.model_dump() | ended)


def _doubts_about_start(clock_events: ClockEvents, zone: tzinfo) -> list[DoubtfulFact]:
    """The doubtful corrections of the event that started the clock."""
    starts = {each.event.id for each in clock_events.stored if each.event.starts_clock}
    doubts = clock_events.facts(zone).doubtful_corrections
    return [doubt for doubt in doubts if doubt.superseded in starts]


def _last_verdict(row: Row) -> Verdict:
    """The stored verdict. For a clock that has none yet, the shortest window that there is."""
    if row.verdict:
        return parse_verdict(row.kind, row.verdict)
    model = KINDS[row.kind].verdict
    shortest = {
        model.name_field: subjects.split(row.subject)[1],
        "status": "open",
        "provisional": True,
        "window": "24h",
        "window_hours": NEWER_STATION_HOURS,
        "received_at": row.received_at,
        "due_at": hours_after(row.received_at, NEWER_STATION_HOURS),
        "advice": "Read the original, and assume the shortest window until you know better.",
    }
    return model.model_validate(shortest)
