"""Adding events to the record: all of them or none, with the clocks that they touch."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

import sqlalchemy as sa

from models import clocks, subjects
from models.database import Transaction, select_in
from models.events import validate
from models.events.load import parse_stored
from models.events.parse import LocatedEvent
from models.events.schemas import EVENT_TYPES, Event, StationDescription
from models.events.to_facts import happened_at
from models.tables import events
from rules.clocks import KINDS

_OPENING_TYPES = [name for name, model in EVENT_TYPES.items() if model.opens]
_LOCATING_COLUMNS = ("licensee", "area", "lat", "lon")


class Receipt(NamedTuple):
    accepted: int
    duplicates: int


def record(
    transaction: Transaction, offered: Collection[LocatedEvent], actor: str, zone: tzinfo
) -> Receipt:
    """Raises before it has written anything, if any event is refused."""
    new = check(transaction.connection, offered, transaction.now, zone)
    added = [located.event for located in new]
    corrected = _subjects_of(transaction, {event.supersedes for event in added if event.supersedes})
    corrected |= {event.id: event.subject for event in added}
    transaction.insert(events, _rows(transaction, added, actor, corrected))

    opening = (e for e in added if e.opens and subjects.split(e.subject)[0] in KINDS)
    clocks.mark_dependents_stale(transaction, set(corrected.values()))
    clocks.start(transaction, {event.subject: happened_at(event, zone) for event in opening})
    return Receipt(len(new), len(offered) - len(new))


def check(
    connection: sa.Connection, offered: Collection[LocatedEvent], now: datetime | None, zone: tzinfo
) -> list[LocatedEvent]:
    """The offered events that are new, if all may join the record."""
    validate.check_times(offered, zone, now)
    ids = [located.event.id for located in offered]
    same_ids = select_in(
        connection, sa.select(events.c.id, events.c.type, events.c.body), events.c.id, ids
    )
    new = validate.without_duplicates(
        offered, {row.id: parse_stored(row.type, row.body) for row in same_ids}
    )
    if opening := [located.event for located in new if located.event.opens]:
        query = sa.select(events.c.subject, events.c.id).where(events.c.type.in_(_OPENING_TYPES))
        holders = select_in(
            connection, query, events.c.subject, {event.subject for event in opening}
        )
        named = [row.id for row in holders] + [event.id for event in opening]
        corrections = select_in(
            connection, sa.select(events.c.supersedes), events.c.supersedes, named
        )
        superseded = {row.supersedes for row in corrections}
        opened = {row.subject: row.id for row in holders if row.id not in superseded}
        validate.check_openings(new, opened, superseded)
    return new


def columns_of(event: Event) -> dict[str, Any]:
    locates = isinstance(event, StationDescription)
    return {
        "id": event.id,
        "type": event.type,
        "subject": event.subject,
        "supersedes": event.supersedes,
        "body": event.to_json(),
        **{column: getattr(event, column) if locates else None for column in _LOCATING_COLUMNS},
    }


def _subjects_of(transaction: Transaction, ids: Iterable[str]) -> dict[str, str]:
    rows = transaction.select_in(sa.select(events.c.id, events.c.subject), events.c.id, ids)
    return {row.id: row.subject for row in rows}


def _rows(
    transaction: Transaction, added: list[Event], actor: str, subject_of: dict[str, str]
) -> Iterator[dict[str, Any]]:
    for event in added:
        row = columns_of(event)
        # A voiding is filed with what it voids, where a reader will look for it.
        voids = subject_of.get(event.supersedes or "") if event.type == "event.voided" else None
        data = f'{{"event":{row["body"]}}}'
        row["seq"] = transaction.audit.append("event.recorded", actor, voids or event.subject, data)
        yield row
