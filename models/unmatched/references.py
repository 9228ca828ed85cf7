"""What each event names, and which of those names are on record."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from typing import Any

import sqlalchemy as sa

from models import subjects
from models.database import batches, select_in
from models.events.schemas import (
    EVENT_TYPES,
    AgreementRecorded,
    Event,
    StationDescription,
)
from models.names import NameIndex
from models.tables import events

# The types of event that put their subject on record.
DEFINING_TYPES = frozenset(
    name for name, model in EVENT_TYPES.items() if model.opens or name.endswith(".defined")
)

_corrections = events.alias("corrections")
# The condition on `events` for those that nothing has superseded.
STILL_COUNTS = ~sa.exists().where(_corrections.c.supersedes == events.c.id)

_DEFINED = sa.select(events.c.subject).where(
    events.c.type.in_(sorted(DEFINING_TYPES)), STILL_COUNTS
)
_of_subject = events.alias("of_subject")
_FIRST_EVENTS = (
    sa.select(sa.func.min(_of_subject.c.seq))
    .where(_of_subject.c.subject.in_(sa.bindparam("among", expanding=True)))
    .group_by(_of_subject.c.subject)
)
_DEFINED_BY_FIRST = _DEFINED.where(events.c.seq.in_(_FIRST_EVENTS))
# There may be millions of ids, and a correction is usually of a recent event.
_RECENT_IDS = sa.select(events.c.id).order_by(events.c.seq.desc()).limit(20_000)

# A field as the sender wrote it, and the subject that it names, such as ("victim", "station:rx").
Reference = tuple[str, str]


def references_in(event: Event) -> Iterator[Reference]:
    """Everything that the event names but does not itself define. An id is of the kind `event`."""
    for attribute, field, kind in _naming_fields(type(event), event.type):
        name = getattr(event, attribute)
        if name:
            yield field, subjects.key(kind, name)
    if isinstance(event, StationDescription):
        yield from _listed("areas", "area", event.areas)
        for index, sector in enumerate(getattr(event, "sectors", None) or ()):
            if sector.pattern:
                yield f"sectors[{index}].pattern", subjects.key("pattern", sector.pattern)
            if sector.joint_with:
                yield from _listed(f"sectors[{index}].joint_with", "licensee", sector.joint_with)
    elif isinstance(event, AgreementRecorded):
        yield from _listed("licensees", "licensee", event.licensees)
        yield from _listed("stations", "station", event.stations)


def renamed(event: Event, target: str, name: str) -> dict[str, Any]:
    """The changes that make the event give this name wherever it names `target`."""
    content = event.content()
    changes = {}
    for field, subject in references_in(event):
        if subject != target:
            continue
        # Such as "sectors", 0 and "pattern".
        path = [int(step) if step.isdecimal() else step for step in re.findall(r"\w+", field)]
        holder: Any = content
        for step in path[:-1]:
            holder = holder[step]
        holder[path[-1]] = name
        changes[str(path[0])] = content[str(path[0])]
    # A one-way agreement names one of its licensees a second time.
    if "licensees" in changes and content.get("excuses") == subjects.split(target)[1]:
        changes["excuses"] = name
    return changes


@cache
def _naming_fields(model: type[Event], event_type: str) -> list[tuple[str, str, str]]:
    """Each attribute that holds one name, with its name in JSON and the kind that it names."""
    kinds = {**model.refers_to, "supersedes": "event"}
    if "station" in model.model_fields:
        kinds["station"] = "station"
    if hasattr(model, "about"):
        kind, attribute = model.about
        kinds[attribute] = kind
        if event_type in DEFINING_TYPES:
            del kinds[attribute]
    fields = []
    for attribute, kind in kinds.items():
        fields.append((attribute, model.model_fields[attribute].alias or attribute, kind))
    return fields


def _listed(field: str, kind: str, names: Iterable[str] | None) -> Iterator[Reference]:
    for index, name in enumerate(names or ()):
        yield f"{field}[{index}]", subjects.key(kind, name)


def _defined_by_first_event(connection: sa.Connection, among: Iterable[str]) -> set[str]:
    """Most subjects are, and the index finds that event without reading their whole history."""
    defined: set[str] = set()
    for batch in batches(among):
        defined.update(connection.execute(_DEFINED_BY_FIRST, {"among": batch}).scalars())
    return defined


class KnownNames:
    """The names on record, and those that `unstored` events would add. Keep one only briefly.

    With no connection, there is no record.
    """

    def __init__(self, connection: sa.Connection | None, unstored: Collection[Event] = ()) -> None:
        self._connection = connection
        self._unstored = unstored
        self._indexes: dict[str, NameIndex] = {}

    def unknown(self, named: Iterable[str]) -> set[str]:
        """Those of these subjects that nothing defines."""
        unknown = set(named) - self._defined_by_unstored()
        ids = subjects.names("event", unknown)
        if ids:
            unknown -= {subjects.key("event", event.id) for event in self._unstored}
        if self._connection is not None:
            unknown -= _defined_by_first_event(self._connection, unknown)
            for row in select_in(self._connection, _DEFINED, events.c.subject, list(unknown)):
                unknown.discard(row.subject)
            for row in select_in(self._connection, sa.select(events.c.id), events.c.id, ids):
                unknown.discard(subjects.key("event", row.id))
        return unknown

    def likely_match(self, subject: str, *, typos: bool = True) -> str | None:
        """The known name that was probably meant by this unknown one."""
        kind, name = subjects.split(subject)
        if kind not in self._indexes:
            self._indexes[kind] = NameIndex(frozenset(self.names(kind)))
        return self._indexes[kind].likely_match(name, typos=typos)

    def names(self, kind: str) -> set[str]:
        if kind == "event":
            return {event.id for event in self._unstored}.union(self._select(_RECENT_IDS))
        # ";" is the character after ":", which ends the range of this kind's keys.
        of_kind = _DEFINED.where(events.c.subject > f"{kind}:", events.c.subject < f"{kind};")
        return subjects.names(kind, self._defined_by_unstored().union(self._select(of_kind)))

    def _defined_by_unstored(self) -> set[str]:
        superseded = {event.supersedes for event in self._unstored}
        defined = set()
        for event in self._unstored:
            if event.type in DEFINING_TYPES and event.id not in superseded:
                defined.add(event.subject)
        return defined

    def _select(self, query: sa.Select[str]) -> Iterable[str]:
        if self._connection is None:
            return ()
        return self._connection.execute(query).scalars()
