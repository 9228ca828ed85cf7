"""Adding events to the record: all of them or none, with the clocks that they affect."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

import sqlalchemy as sa

from models import clocks, subjects
from models.database import Transaction, select_in
from models.events import validate
from models.events.load import affected_subjects, parse_stored
from models.events.parse import LocatedEvent
from models.events.schemas import EVENT_TYPES, Event, StationDescription
from models.events.to_facts import happened_at
from models.tables import events, station_areas

_OPENING_TYPES = [name for name, model in EVENT_TYPES.items() if model.opens]
_LOCATING_COLUMNS = ("licensee", "area", "lat", "lon")

_BODIES = sa.select(events.c.id, events.c.type, events.c.body)
_SUBJECTS = sa.select(events.c.id, events.c.subject)
_OPENINGS = _SUBJECTS.where(events.c.type.in_(_OPENING_TYPES))
_SUPERSEDED = sa.select(events.c.supersedes)


class Receipt(NamedTuple):
    """How many of the offered events were new, and how many were on record already."""

    accepted: int
    duplicates: int


def record(
    transaction: Transaction, offered: Collection[LocatedEvent], actor: str, zone: tzinfo
) -> Receipt:
    """Store the new events. If any is refused, this raises before it has written anything."""
    new = check(transaction.connection, offered, transaction.now, zone)
    added = [located.event for located in new]
    transaction.insert(events, _audited_rows(transaction, added, actor))
    _index_areas(transaction, added)
    clocks.mark_dependents_stale(transaction, affected_subjects(transaction.connection, added))
    started = {event.subject: happened_at(event, zone) for event in added if event.starts_clock}
    clocks.start(transaction, started)
    return Receipt(len(new), len(offered) - len(new))


def check(
    connection: sa.Connection, offered: Collection[LocatedEvent], now: datetime | None, zone: tzinfo
) -> list[LocatedEvent]:
    """The offered events that are new, if all may join the record."""
    validate.check_times(offered, zone, now)
    ids = [located.event.id for located in offered]
    recorded = {}
    for row in select_in(connection, _BODIES, events.c.id, ids):
        recorded[row.id] = parse_stored(row.type, row.body)
    new = validate.without_duplicates(offered, recorded)
    _check_openings(connection, new)
    return new


def _check_openings(connection: sa.Connection, new: list[LocatedEvent]) -> None:
    """Refuse an event that opens a subject which is open already."""
    opening = [located.event for located in new if located.event.opens]
    if not opening:
        return
    opened_now = {event.subject for event in opening}
    earlier = select_in(connection, _OPENINGS, events.c.subject, opened_now)
    if not earlier and len(opened_now) == len(opening):
        return
    # A correction may arrive before the event that it corrects, so new ids are looked up too.
    ids = [row.id for row in earlier] + [event.id for event in opening]
    corrections = select_in(connection, _SUPERSEDED, events.c.supersedes, ids)
    superseded = {row.supersedes for row in corrections}
    opened = {row.subject: row.id for row in earlier if row.id not in superseded}
    validate.check_openings(new, opened, superseded)


def columns_of(event: Event) -> dict[str, Any]:
    """An event's row. `audit verify` recomputes this, so it must never change for an old event."""
    row = dict.fromkeys(_LOCATING_COLUMNS)
    if isinstance(event, StationDescription):
        row = {column: getattr(event, column) for column in _LOCATING_COLUMNS}
    return {
        "id": event.id,
        "type": event.type,
        "subject": event.subject,
        "supersedes": event.supersedes,
        "body": event.to_json(),
        **row,
    }


def _index_areas(transaction: Transaction, added: list[Event]) -> None:
    """Let a station be found by each of its `areas`. A plain `area` has a column of its own."""
    listed: set[tuple[str, str]] = set()
    for event in added:
        if isinstance(event, StationDescription) and event.areas:
            listed.update((area, event.subject) for area in event.areas)
    if not listed:
        return
    areas = {area for area, _ in listed}
    for row in transaction.select_in(station_areas.select(), station_areas.c.area, areas):
        listed.discard((row.area, row.subject))
    rows = [{"area": area, "subject": subject} for area, subject in sorted(listed)]
    transaction.insert(station_areas, rows)


def _audited_rows(
    transaction: Transaction, added: list[Event], actor: str
) -> Iterator[dict[str, Any]]:
    """Each event's row, numbered by the audit entry that is appended for it here."""
    # A voiding or a confirmation is filed with the event that it names, where a reader will look.
    named = subjects.names("event", (event.subject for event in added))
    filed_under = {}
    for recorded in transaction.select_in(_SUBJECTS, events.c.id, named):
        filed_under[subjects.key("event", recorded.id)] = recorded.subject
    for event in added:
        if event.id in named:
            filed_under[subjects.key("event", event.id)] = event.subject

    for event in added:
        row = columns_of(event)
        subject = filed_under.get(row["subject"], row["subject"])
        data = f'{{"event":{row["body"]}}}'
        row["seq"] = transaction.audit.append("event.recorded", actor, subject, data)
        yield row
