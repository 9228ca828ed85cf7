"""Reading events back from the database, as they were known at any point of the audit trail."""

from __future__ import annotations

import json
import threading
from collections.abc import Collection, Iterable
from functools import partial

import sqlalchemy as sa
from cachetools import LRUCache

from models import subjects
from models.database import Row, batches, select_in
from models.events.clock_events import ClockEvents
from models.events.gather import Reader, gather, gather_for_clocks
from models.events.schemas import EVENT_TYPES, Event
from models.events.stored import StoredEvent, effective_events, may_be_a_slip
from models.tables import events

__all__ = [
    "LATEST",
    "ClockEvents",
    "EventLoader",
    "StoredEvent",
    "affected_subjects",
    "changed_subjects",
    "corrections_of",
    "effective_events",
    "find_event",
    "last_event_seq",
    "parse_stored",
]

LATEST = 2**62

# These are large and shared by many cases, so each is read and indexed once.
_BULKY_TYPES = ("area.defined", "pattern.defined")
_CACHED_BYTES = 16 * 2**20

_corrections = events.alias("corrections")
_AS_OF = sa.bindparam("as_of", type_=sa.BigInteger)


def _is_known(table: sa.FromClause) -> sa.ColumnElement[bool]:
    # Nearly every event is. The "+ 0" keeps PostgreSQL from reading them all by their index.
    return table.c.seq + 0 <= _AS_OF


# A row for each event of some subjects, or several if it was superseded several times.
_STORED = (
    sa.select(
        events.c.seq,
        events.c.subject,
        events.c.type,
        sa.case((events.c.type.in_(_BULKY_TYPES), None), else_=events.c.body),
        _corrections.c.seq,
        _corrections.c.id,
        _corrections.c.type,
    )
    .select_from(events)
    .outerjoin(_corrections, (_corrections.c.supersedes == events.c.id) & _is_known(_corrections))
    .where(_is_known(events), events.c.subject.in_(sa.bindparam("subjects", expanding=True)))
)
_LINKS = sa.select(events.c.subject, events.c.type, events.c.supersedes)
_LINKS_BETWEEN = _LINKS.where(events.c.seq > sa.bindparam("after"), events.c.seq <= _AS_OF)


def parse_stored(event_type: str, body: str) -> Event:
    return EVENT_TYPES[event_type].model_validate(json.loads(body))


class EventLoader:
    """Reads events by subject. Each database has its own, because it caches by event number."""

    def __init__(self) -> None:
        self._cache: LRUCache[int, tuple[Event, int]] = LRUCache(
            _CACHED_BYTES, getsizeof=lambda event_and_size: event_and_size[1]
        )
        self._lock = threading.Lock()

    def load(
        self, connection: sa.Connection, wanted: Iterable[str], as_of: int = LATEST
    ) -> dict[str, list[StoredEvent]]:
        """The events of each of these subjects, oldest first, superseded or not."""
        found: dict[str, list[StoredEvent]] = {subject: [] for subject in wanted}
        for batch in batches(found):
            rows = connection.execute(_STORED, {"subjects": batch, "as_of": as_of}).all()
            for row in sorted(rows, key=_by_event_then_correction):
                self._add_row(connection, row, found)
        return found

    def reader(self, connection: sa.Connection, as_of: int = LATEST) -> Reader:
        """The database, as a source to gather from."""
        return partial(self.load, connection, as_of=as_of)

    def load_with_references(
        self, connection: sa.Connection, wanted: Iterable[str], as_of: int = LATEST
    ) -> list[StoredEvent]:
        """These subjects, all that their events refer to, and agreements among those licensees."""
        return gather(self.reader(connection, as_of), wanted)

    def load_for_clocks(
        self, connection: sa.Connection, clocks: Collection[str], as_of: int = LATEST
    ) -> list[ClockEvents]:
        return gather_for_clocks(self.reader(connection, as_of), clocks)

    def _add_row(
        self, connection: sa.Connection, row: Row, found: dict[str, list[StoredEvent]]
    ) -> None:
        seq, subject, event_type, body, correction_seq, correction_id, correction_type = row
        stored = found[subject]
        if not stored or stored[-1].seq != seq:
            event = parse_stored(event_type, body) if body else self._load_cached(connection, seq)
            stored.append(StoredEvent(seq, event))
        if correction_seq is None:
            return
        correction = None
        if may_be_a_slip(correction_type, event_type):
            correction = self._load_cached(connection, correction_seq)
        stored[-1] = stored[-1].superseded(correction_seq, correction_id, correction)

    def _load_cached(self, connection: sa.Connection, seq: int) -> Event:
        with self._lock:
            if cached := self._cache.get(seq):
                return cached[0]
            query = sa.select(events.c.type, events.c.body).where(events.c.seq == seq)
            event_type, body = connection.execute(query).one()
            event = parse_stored(event_type, body)
            # The cache refuses an item that is larger than itself.
            self._cache[seq] = (event, min(len(body), _CACHED_BYTES // 2))
            return event


def _by_event_then_correction(row: Row) -> tuple[int, int]:
    seq, _, _, _, correction_seq, *_ = row
    return seq, correction_seq or 0


def find_event(connection: sa.Connection, event_id: str) -> Event | None:
    query = sa.select(events.c.type, events.c.body).where(events.c.id == event_id)
    row = connection.execute(query).first()
    return parse_stored(*row) if row else None


def corrections_of(connection: sa.Connection, ids: Iterable[str]) -> list[Event]:
    """The events on record that supersede any of these."""
    query = sa.select(events.c.type, events.c.body)
    return [parse_stored(*row) for row in select_in(connection, query, events.c.supersedes, ids)]


def affected_subjects(connection: sa.Connection, changes: Iterable[Event | Row]) -> set[str]:
    """What these events are about, and what all that they supersede or confirm is about."""
    affected = set()
    followed: set[str] = set()
    # It can take several steps: to void the confirmation of a correction revives a doubt about
    # the event that was corrected.
    while changes:
        named = set()
        for change in changes:
            affected.add(change.subject)
            if change.supersedes:
                named.add(change.supersedes)
            if change.type == "event.confirmed":
                named.add(subjects.split(change.subject)[1])
        changes = select_in(connection, _LINKS, events.c.id, named - followed)
        followed |= named
    return affected


def changed_subjects(connection: sa.Connection, after: int, as_of: int = LATEST) -> set[str]:
    """The subjects that the events in this stretch of the audit trail affect."""
    changes = connection.execute(_LINKS_BETWEEN, {"after": after, "as_of": as_of})
    return affected_subjects(connection, changes)


def last_event_seq(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.max(events.c.seq))).scalar() or 0
