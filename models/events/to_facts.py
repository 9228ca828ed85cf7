"""From the events that count to the facts that the rules take."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import UTC, datetime, tzinfo

from models.events.schemas import Event, EventConfirmed
from models.times import instant
from rules.facts import Facts

_BEGINNING = datetime.min.replace(tzinfo=UTC)


def build_facts(events: Iterable[Event], zone: tzinfo) -> Facts:
    """Apply events in order of `at`, then of `id`, so that their order of arrival cannot matter."""
    facts = Facts()
    timed = []
    for event in events:
        # Confirmations go first, so that a station's events can tell whether they have one.
        if isinstance(event, EventConfirmed):
            event.apply(facts, _BEGINNING, zone)
        else:
            timed.append((happened_at(event, zone), event))
    timed.sort(key=lambda each: (each[0], each[1].id))
    for at, event in timed:
        event.apply(facts, at, zone)
    return facts


def happened_at(event: Event, zone: tzinfo) -> datetime:
    """When an event applies, in UTC. One that has no `at` holds from the beginning."""
    at = event.happened
    return _BEGINNING if at is None else instant(at, zone)
