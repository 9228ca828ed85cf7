"""Reading events back, as they were known at any point of the audit trail."""

from __future__ import annotations

import json
import threading
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import tzinfo
from itertools import combinations
from typing import NamedTuple

import sqlalchemy as sa
from cachetools import LRUCache

from models import subjects
from models.database import batches
from models.events.schemas import EVENT_TYPES, AgreementRecorded, Event
from models.tables import events
from rules.cases.notices import Notice, parties_to
from rules.facts import Facts

LATEST = 2**62

# These are large and shared by many cases, so each is read and indexed once.
_BULKY_TYPES = ("area.defined", "pattern.defined")
_CACHED_BYTES = 16 * 2**20

_corrections = events.alias("corrections")
_AS_OF = sa.bindparam("as_of", type_=sa.BigInteger)
_STORED = (
    sa.select(
        events.c.seq,
        events.c.subject,
        events.c.type,
        sa.case((events.c.type.in_(_BULKY_TYPES), None), else_=events.c.body),
        _corrections.c.seq,
        _corrections.c.id,
    )
    .outerjoin(
        _corrections, (_corrections.c.supersedes == events.c.id) & (_corrections.c.seq <= _AS_OF)
    )
    .where(events.c.seq <= _AS_OF, events.c.subject.in_(sa.bindparam("subjects", expanding=True)))
)


def parse_stored(event_type: str, body: str) -> Event:
    return EVENT_TYPES[event_type].model_validate(json.loads(body))


class StoredEvent(NamedTuple):
    """An event on record, and the one that superseded it, if any has."""

    seq: int
    event: Event
    superseded_seq: int | None
    superseded_by: str | None


def effective_events(stored: Iterable[StoredEvent]) -> list[Event]:
    return [each.event for each in stored if each.superseded_by is None]


@dataclass(frozen=True, slots=True)
class ClockEvents:
    """Every event that bears on one clock."""

    subject: str
    depends_on: list[str]
    stored: list[StoredEvent]

    def relevant(self, facts: Facts, zone: tzinfo) -> list[StoredEvent]:
        """Less the agreements that do not cover it, which are other people's business."""
        kind, name = subjects.split(self.subject)
        notice = facts.latest(Notice, name) if kind == "case" else None

        def bears(event: Event) -> bool:
            if not isinstance(event, AgreementRecorded):
                return True
            agreement = event.to_agreement(zone)
            return notice is not None and parties_to(notice, facts).covered_by(agreement, notice.at)

        return [each for each in self.stored if bears(each.event)]


class EventLoader:
    """One for each database, because it remembers events by their number."""

    def __init__(self) -> None:
        self._bulky: LRUCache[int, tuple[Event, int]] = LRUCache(
            _CACHED_BYTES, lambda each: each[1]
        )
        self._lock = threading.Lock()

    def load(
        self, connection: sa.Connection, wanted: Iterable[str], as_of: int = LATEST
    ) -> dict[str, list[StoredEvent]]:
        found: dict[str, dict[int, StoredEvent]] = {subject: {} for subject in wanted}
        for batch in batches(found):
            rows = connection.execute(_STORED, {"subjects": batch, "as_of": as_of}).all()
            # An event that was superseded twice comes twice, and the first correction is kept.
            for seq, subject, kind, body, *superseded in sorted(
                rows, key=lambda r: (r[0], r[4] or 0)
            ):
                event = (
                    parse_stored(kind, body) if body else self._load_bulky(connection, seq, kind)
                )
                found[subject].setdefault(seq, StoredEvent(seq, event, *superseded))
        return {subject: list(stored.values()) for subject, stored in found.items()}

    def load_with_references(
        self, connection: sa.Connection, wanted: Iterable[str], as_of: int = LATEST
    ) -> list[StoredEvent]:
        """These subjects, all that their events refer to, and agreements among those licensees."""
        loaded = self._gather(connection, [set(wanted)], as_of)
        return [each for stored in loaded.values() for each in stored]

    def load_for_clocks(
        self, connection: sa.Connection, clocks: Collection[str], as_of: int = LATEST
    ) -> list[ClockEvents]:
        groups = [{clock} for clock in clocks]
        loaded = self._gather(connection, groups, as_of)
        return [
            ClockEvents(clock, sorted(group), sorted(each for s in group for each in loaded[s]))
            for clock, group in zip(clocks, groups, strict=True)
        ]

    def _gather(
        self, connection: sa.Connection, groups: list[set[str]], as_of: int
    ) -> dict[str, list[StoredEvent]]:
        """Grow each group until it holds all that it refers to."""
        loaded: dict[str, list[StoredEvent]] = {}
        references: dict[str, set[str]] = {}
        unexplored = [set(group) for group in groups]
        while any(unexplored):
            more = self.load(connection, set[str]().union(*unexplored) - loaded.keys(), as_of)
            loaded |= more
            for subject, stored in more.items():
                references[subject] = {
                    ref for event in effective_events(stored) for ref in event.references()
                }
            for group, edge in zip(groups, unexplored, strict=True):
                found = {ref for subject in edge for ref in references[subject]}
                found.update(_agreements(group | found) if edge else ())
                edge.clear()
                edge.update(found - group)
                group.update(found)
        return loaded

    def _load_bulky(self, connection: sa.Connection, seq: int, kind: str) -> Event:
        with self._lock:
            if cached := self._bulky.get(seq):
                return cached[0]
            body = connection.execute(
                sa.select(events.c.body).where(events.c.seq == seq)
            ).scalar_one()
            event = parse_stored(kind, body)
            self._bulky[seq] = (event, min(len(body), _CACHED_BYTES // 2))
            return event


def _agreements(group: set[str]) -> Iterator[str]:
    for pair in combinations(subjects.names("licensee", group), 2):
        yield subjects.agreements_between(*pair)


def find_event(connection: sa.Connection, event_id: str) -> Event | None:
    query = sa.select(events.c.type, events.c.body).where(events.c.id == event_id)
    row = connection.execute(query).first()
    return parse_stored(*row) if row else None


def changed_subjects(connection: sa.Connection, after: int, as_of: int = LATEST) -> set[str]:
    """What the events in this stretch of the trail are about, and what they corrected."""
    corrected = events.alias("corrected")
    query = (
        sa.select(events.c.subject, corrected.c.subject)
        .outerjoin(corrected, corrected.c.id == events.c.supersedes)
        .where(events.c.seq > after, events.c.seq <= as_of)
    )
    return {subject for row in connection.execute(query) for subject in row if subject}


def last_event_seq(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.max(events.c.seq))).scalar() or 0
