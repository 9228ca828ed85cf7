"""Keeping the table of unmatched events in step with the record, a batch of events at a time.

This follows intake and is no part of it, so that it can never slow or refuse an event.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, tzinfo
from typing import Any

import sqlalchemy as sa

from models import state, subjects
from models.database import Database, Row, Transaction, batches, select_in
from models.events import catalog
from models.events.load import (
    EventLoader,
    affected_subjects,
    effective_events,
    last_event_seq,
    parse_stored,
)
from models.events.schemas import Event, StationModified, canonical_json
from models.events.to_facts import build_facts
from models.events.validate import CLOCK_SKEW
from models.tables import audit, events, unmatched
from models.unmatched.references import DEFINING_TYPES, STILL_COUNTS, KnownNames, references_in
from models.unmatched.status import POSITION, Status
from rules.areas import distance_outside_km, has_doubtful_coordinates
from rules.wording import listing

# Events may come in any order, so what one names has this long to arrive.
GRACE = timedelta(minutes=1)

_BATCH = 10_000
_SCANNED_UP_TO = "unmatched_scanned_up_to"
# The migration sets this to the last event that was stored before events were checked.
_QUIET_UP_TO = "unmatched_quiet_up_to"
_PLACING_FIELDS = frozenset({"lat", "lon", "area", "areas"})
# The keys by which a stored modification names or moves anything, besides its own station.
_TELLING_KEYS = re.compile(r'"(?:licensee|areas?|lat|lon|pattern|joint_with|supersedes)":')
# To search every event for more names than this is slower than to read them all.
_MOST_NAMES_SEARCHED = 20

_EVENTS = sa.select(events.c.seq, events.c.type, events.c.body).order_by(events.c.seq)
_NEW_EVENTS = _EVENTS.add_columns(
    events.c.id, events.c.subject, audit.c.at, STILL_COUNTS.label("counts")
).join(audit, audit.c.seq == events.c.seq)


def scan(database: Database, loader: EventLoader, zone: tzinfo) -> bool:
    """Look at the next batch of events, and say whether there was one."""
    with database.read() as connection:
        after = scanned_up_to(connection)
        if after >= last_event_seq(connection):
            return False
        rows = connection.execute(_NEW_EVENTS.where(events.c.seq > after).limit(_BATCH)).all()
        # The slow part runs without the write lock. What is stored meanwhile is scanned next.
        batch = _Batch(connection, rows, database.now())
        batch.find_unknown_names()
        batch.find_orphans()
        batch.check_positions(loader, zone)
    with database.write() as transaction:
        # Another process may have scanned the same batch.
        if scanned_up_to(transaction.connection) == after:
            batch.store(transaction)
            state.put(transaction, _SCANNED_UP_TO, rows[-1].seq)
    return True


def scanned_up_to(connection: sa.Connection) -> int:
    return state.get(connection, _SCANNED_UP_TO).value or 0


class _Batch:
    """What some new events add to the table, and what they take from it."""

    def __init__(self, connection: sa.Connection, rows: Sequence[Row], now: datetime) -> None:
        self._connection = connection
        self._now = now
        self._ids = [row.id for row in rows]
        self._last = rows[-1]
        self._known = KnownNames(connection)
        self._rows = self._worth_parsing(rows)
        self._events = [parse_stored(row.type, row.body) for row in self._rows]
        self._quiet_up_to = state.get(connection, _QUIET_UP_TO).value or 0
        self._found: dict[tuple[str, str], dict[str, Any]] = {}
        self._checked_positions: set[str] = set()

    def find_unknown_names(self) -> None:
        named: set[str] = set()
        for event in self._events:
            named.update(subject for _, subject in references_in(event))
        unknown = self._known.unknown(named)
        if not unknown:
            return
        for row, event in zip(self._rows, self._events, strict=True):
            if row.counts:
                self._add(event, row.seq, unknown, since=row.at, quiet=self._is_old(row))

    def find_orphans(self) -> None:
        """Voiding or renaming a station, say, leaves the events that named it with nothing."""
        corrections = {}
        for row, event in zip(self._rows, self._events, strict=True):
            if event.supersedes:
                corrections[event.supersedes] = row
        query = sa.select(events.c.id, events.c.subject)
        query = query.where(events.c.type.in_(sorted(DEFINING_TYPES)))
        cancelled = {}
        for row in select_in(self._connection, query, events.c.id, corrections):
            # After an upgrade, the first pass has seen the record as the old corrections left it.
            if not self._is_old(corrections[row.id]):
                cancelled[row.subject] = corrections[row.id].at
        lost = self._known.unknown(cancelled)
        if not lost:
            return
        since = max(cancelled[subject] for subject in lost)
        for row in self._events_that_may_name(lost):
            self._add(parse_stored(row.type, row.body), row.seq, lost, since=since, quiet=False)

    def check_positions(self, loader: EventLoader, zone: tzinfo) -> None:
        """Find the stations that stand outside their own areas."""
        moves = [event for event in self._events if _may_move(event)]
        affected = affected_subjects(self._connection, moves)
        areas = subjects.names("area", affected)
        affected |= catalog.stations_of(self._connection, "area", areas)
        # An event may be dated a little ahead, and is not scanned again when its time comes.
        moment = self._now + CLOCK_SKEW
        for names in batches(sorted(subjects.names("station", affected))):
            wanted = [subjects.key("station", name) for name in names]
            stored = loader.load_with_references(self._connection, wanted)
            seqs = {each.event.id: each.seq for each in stored}
            facts = build_facts(effective_events(stored), zone)
            for name in names:
                target = subjects.key(POSITION, name)
                self._checked_positions.add(target)
                station = facts.history(name).at(moment)
                if station.retired or not has_doubtful_coordinates(station, facts, moment):
                    continue
                distance_km = distance_outside_km(station, facts, moment)
                self._found[target, station.located_by] = {
                    "seq": seqs[station.located_by],
                    "subject": subjects.key("station", name),
                    "status": Status.QUIET,
                    "review_at": None,
                    "detail": f"{distance_km:.1f} km outside {listing(station.all_areas)}",
                }

    def store(self, transaction: Transaction) -> None:
        self._delete_settled(transaction)
        self._update_positions(transaction)
        self._review_harmless(transaction)
        query = sa.select(unmatched.c.target, unmatched.c.event)
        ids = {event_id for _, event_id in self._found}
        listed = {tuple(row) for row in transaction.select_in(query, unmatched.c.event, ids)}
        new = []
        for (target, event_id), row in self._found.items():
            if (target, event_id) not in listed:
                new.append({"target": target, "event": event_id, **row})
        transaction.insert(unmatched, new)

    def _worth_parsing(self, rows: Sequence[Row]) -> list[Row]:
        """A bulk feed is mostly of power and height, at known stations. Parsing that is wasted."""
        plain = {}
        for seq, event_type, body, _, subject, *_ in rows:
            if event_type == "station.modified" and not _TELLING_KEYS.search(body):
                plain[seq] = subject
        unknown = self._known.unknown(plain.values())
        return [row for row in rows if row.seq not in plain or plain[row.seq] in unknown]

    def _add(
        self, event: Event, seq: int, unknown: set[str], *, since: datetime, quiet: bool
    ) -> None:
        row = {"seq": seq, "subject": event.subject, "detail": None}
        if quiet:
            row |= {"status": Status.QUIET, "review_at": None}
        else:
            row |= {"status": Status.WAITING, "review_at": since + GRACE}
        for _, target in references_in(event):
            if target in unknown:
                self._found[target, event.id] = row

    def _is_old(self, row: Row) -> bool:
        return bool(row.seq <= self._quiet_up_to)

    def _events_that_may_name(self, lost: set[str]) -> Iterator[Row]:
        query = _EVENTS.where(events.c.seq <= self._last.seq, STILL_COUNTS)
        if len(lost) <= _MOST_NAMES_SEARCHED:
            quoted = [canonical_json(subjects.split(subject)[1]) for subject in lost]
            holds_one = [events.c.body.contains(name, autoescape=True) for name in quoted]
            query = query.where(sa.or_(*holds_one))
        yield from self._connection.execute(query)

    def _delete_settled(self, transaction: Transaction) -> None:
        """Drop what these events match, void or correct."""
        execute = transaction.connection.execute
        # Few ids are ever awaited, so those are looked for among the many that came.
        target = unmatched.c.target
        query = sa.select(target).where(target > "event:", target < "event;")
        awaited = subjects.names("event", execute(query).scalars())
        arrived = [subjects.key("event", each) for each in awaited.intersection(self._ids)]
        superseded = []
        for row, event in zip(self._rows, self._events, strict=True):
            if event.type in DEFINING_TYPES and row.counts:
                arrived.append(event.subject)
            if event.supersedes:
                superseded.append(event.supersedes)
        for targets in batches(arrived):
            execute(unmatched.delete().where(unmatched.c.target.in_(targets)))
        for ids in batches(superseded):
            execute(unmatched.delete().where(unmatched.c.event.in_(ids)))

    def _update_positions(self, transaction: Transaction) -> None:
        execute = transaction.connection.execute
        query = sa.select(unmatched.c.target, unmatched.c.event)
        listed = transaction.select_in(query, unmatched.c.target, self._checked_positions)
        for target, event_id in listed:
            this_row = (unmatched.c.target == target) & (unmatched.c.event == event_id)
            still_outside = self._found.get((target, event_id))
            if still_outside:
                execute(unmatched.update().where(this_row), {"detail": still_outside["detail"]})
            else:
                execute(unmatched.delete().where(this_row))

    def _review_harmless(self, transaction: Transaction) -> None:
        """A new clock, or a station that turns out to be ours, can make a harmless slip matter."""
        if any(map(_may_widen_our_concern, self._events)):
            harmless = unmatched.update().where(unmatched.c.status == Status.HARMLESS)
            review = {"status": Status.WAITING, "review_at": self._last.at + GRACE}
            transaction.connection.execute(harmless, review)


def _may_move(event: Event) -> bool:
    """Most modifications are of power or height, and checking a position is slow."""
    if isinstance(event, StationModified) and not event.supersedes:
        return not _PLACING_FIELDS.isdisjoint(event.model_fields_set)
    return True


def _may_widen_our_concern(event: Event) -> bool:
    return event.type in DEFINING_TYPES or bool(getattr(event, "licensee", None))
