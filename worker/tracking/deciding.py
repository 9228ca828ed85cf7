"""Deciding one tracked clock from its dossier, and what to do when that fails."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from models import subjects
from models.clocks import parse_verdict
from models.database import Row
from models.events.load import ClockEvents, StoredEvent, effective_events
from models.events.to_facts import build_facts
from models.times import instant
from rules.clocks import KINDS, decide
from rules.terrain import Terrain
from rules.verdicts import Flag, Verdict
from rules.windows import NEWER_STATION_HOURS, hours_after
from worker.alerts.ladder import INSTANT

RETRY_UNDECIDED = timedelta(minutes=5)

_VOIDED = Flag(
    code="voided", text="The event that opened this was voided or replaced. It stays on record."
)
_UNDECIDED = Flag(
    code="undecided",
    text=(
        "remedyclock failed while working this out, so the deadline may be wrong. "
        "Check it by hand, and see the worker's log."
    ),
)


class Decision(NamedTuple):
    """`derived` is false for a verdict that stands in for one the rules could not give."""

    verdict: Verdict
    depends_on: list[str]
    inputs: list[StoredEvent]
    review_at: datetime | None
    derived: bool


def derive(
    clock_events: ClockEvents, terrain: Terrain, now: datetime, zone: tzinfo
) -> tuple[Verdict | None, list[StoredEvent]]:
    """The verdict and the events behind it. Tracking and replay both come through here."""
    facts = build_facts(effective_events(clock_events.stored), zone)
    kind, name = subjects.split(clock_events.subject)
    return decide(kind, name, facts, terrain, now, zone), clock_events.relevant(facts, zone)


def decide_clock(
    row: Row, clock_events: ClockEvents, terrain: Terrain, now: datetime, zone: tzinfo
) -> Decision:
    verdict, inputs = derive(clock_events, terrain, now, zone)
    if verdict is None:
        return Decision(_voided(row, now), clock_events.depends_on, inputs, None, derived=False)
    ahead = [moment for moment in _turning_points(verdict, inputs, zone) if moment > now]
    return Decision(
        verdict, clock_events.depends_on, inputs, min(ahead, default=None), derived=True
    )


def give_up(row: Row, now: datetime) -> Decision:
    """Keep a clock running and tell people, without the code that failed."""
    verdict = _flagged(_last_verdict(row), _UNDECIDED).aged(now)
    return Decision(
        verdict, row.depends_on or [row.subject], [], now + RETRY_UNDECIDED, derived=False
    )


def _turning_points(
    verdict: Verdict, inputs: list[StoredEvent], zone: tzinfo
) -> Iterator[datetime]:
    """When the verdict could change though no event arrives."""
    if verdict.status == "open" and verdict.due_at:
        yield verdict.due_at + INSTANT
    for event in effective_events(inputs):
        if event.happened:
            yield instant(event.happened, zone)
        if until := getattr(event, "until", None):
            yield instant(until, zone) + INSTANT


def _voided(row: Row, now: datetime) -> Verdict:
    last = _last_verdict(row)
    if _VOIDED in last.flags:
        return last
    ended = {
        "status": "withdrawn",
        "closed_at": now,
        "late": False,
        "advice": "Nothing is due.",
        "flags": [_VOIDED],
    }
    return type(last).model_validate(
        {**last.model_dump(), **ended, "remedy": None, "remedied_by": None}
    )


def _last_verdict(row: Row) -> Verdict:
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


def _flagged(verdict: Verdict, flag: Flag) -> Verdict:
    return (
        verdict
        if flag in verdict.flags
        else verdict.model_copy(update={"flags": [*verdict.flags, flag]})
    )
