"""The plan of an import, and the draft in which the importers build it."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal, NoReturn, TypeVar

from models import subjects
from models.errors import InputError, Problem
from models.events import store
from models.events.descriptions import describe_time, label_and_unit
from models.events.load import effective_events
from models.events.parse import LocatedEvent, parse_event
from models.events.schemas import Event, canonical_json
from models.events.to_facts import build_facts
from models.events.validate import check_times
from models.times import iso, parse_moment
from remedyclock.importers.options import OPTION_NAMES, Options
from rules.facts import Facts
from rules.wording import listing

if TYPE_CHECKING:
    from worker.intake.mailbox.receiving import Arrival
    from worker.runtime.process import Runtime

Kind = Literal["stations", "notices", "areas", "licensees", "patterns", "mail"]
Progress = Callable[[int, int], None]
Item = TypeVar("Item")

MOST_FAULTS = 10_000
_PROGRESS_EVERY = 500


@dataclass(frozen=True)
class Plan:
    """What an import would store. `mail` is a message to keep, with or without an event."""

    events: list[LocatedEvent]
    summary: str
    changes: list[str]
    warnings: list[str]
    mail: Arrival | None = None


class Draft:
    """A plan in the making. It collects faults, so that all are reported at once."""

    def __init__(
        self, runtime: Runtime, file: str, data: bytes, options: Options, progress: Progress | None
    ) -> None:
        self.runtime = runtime
        self.file = file
        self.data = data
        self.options = options
        self.events: list[LocatedEvent] = []
        self.changes: list[str] = []
        self.warnings: list[str] = []
        self.mail: Arrival | None = None
        self._progress = progress
        # A dictionary as an ordered set, because every row of a column may report the same fault.
        self._faults: dict[Problem, None] = {}
        # For each subject that was loaded: how many events it has, and those that were replaced.
        self._recorded: dict[str, int] = {}
        self.superseded: dict[str, list[Event]] = {}

    @cached_property
    def at(self) -> datetime | date | None:
        """The time that the user gave for whatever the file does not date."""
        given = self.options.at.strip()
        if not given:
            return None
        if given.lower() == "now":
            return self.runtime.now()
        try:
            return parse_moment(given)
        except ValueError as error:
            self.refuse(str(error), self.option("at"))

    def option(self, name: str, example: str = "") -> str:
        """How a message names one of the `Options`: as a flag, or as a field of the console."""
        flag, label = OPTION_NAMES[name]
        if not self.options.in_console:
            return f"{flag} {example}".strip()
        if example:
            bare = example.strip('"')
            return f"{bare} under “{label}”"
        return f"“{label}”"

    def field_name(self, field: str) -> str:
        """How a message names an event's field: as events do, or in the console's words."""
        if not self.options.in_console:
            return field
        label, unit = label_and_unit(field)
        return f"{label} ({unit})" if unit else label

    def time_text(self, moment: datetime | date) -> str:
        """How a message gives a time: for people, or as events do."""
        if self.options.in_console or self.options.local_times:
            return describe_time(iso(moment), self.runtime.zone)
        return iso(moment)

    def fault(self, cause: str, field: str | None = None, line: int | None = None) -> None:
        """Note something that will refuse the file, and read on."""
        if len(self._faults) >= MOST_FAULTS:
            self.refuse(f"stopped reading after {MOST_FAULTS:,} faults")
        self._faults[Problem(cause, field, line, self.file)] = None

    def refuse(self, cause: str, field: str | None = None, line: int | None = None) -> NoReturn:
        """Refuse the file at once, for this cause and for the faults noted so far."""
        raise InputError(*self._faults_in_order(), Problem(cause, field, line, self.file))

    def stop_if_faulty(self) -> None:
        if self._faults:
            raise InputError(*self._faults_in_order())

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def track(self, items: Collection[Item]) -> Iterator[Item]:
        """Yield the items, and report progress through them."""
        for done, item in enumerate(items, 1):
            yield item
            if self._progress and (done % _PROGRESS_EVERY == 0 or done == len(items)):
                self._progress(done, len(items))

    def load(self, kind: str, names: Iterable[str]) -> dict[str, list[Event]]:
        """The events that count for each name. Load a subject before adding an event about it."""
        wanted = [subjects.key(kind, name) for name in names]
        with self.runtime.database.read() as connection:
            loaded = self.runtime.event_loader.load(connection, wanted)
        by_name = {}
        for subject, stored in loaded.items():
            self._recorded[subject] = len(stored)
            replaced = [each.event for each in stored if each.superseded_by]
            if replaced:
                self.superseded[subject] = replaced
            _, name = subjects.split(subject)
            by_name[name] = effective_events(stored)
        return by_name

    def load_facts(self, kind: str, names: Iterable[str]) -> Facts:
        """What the record says of these subjects."""
        events = chain.from_iterable(self.load(kind, names).values())
        return build_facts(events, self.runtime.zone)

    def add(self, content: Mapping[str, Any], change: str, line: int | None = None) -> None:
        """Plan an event. `change` is the sentence that describes it in the preview."""
        try:
            event = parse_event({**content, "id": "unnamed"})
            check_times([LocatedEvent(event)], self.runtime.zone, self._latest_allowed())
        except InputError as error:
            for problem in error.problems:
                self.fault(problem.cause, problem.field, line)
            return
        # The count tells a change from the same one made again, and orders changes at one moment.
        digest = hashlib.sha256(canonical_json(event.content()).encode()).hexdigest()
        event_id = f"import-{self._recorded.get(event.subject, 0):04}-{digest[:20]}"
        self.events.append(LocatedEvent(event.model_copy(update={"id": event_id}), line, self.file))
        self.changes.append(change)

    def redefine(
        self, rivals: Sequence[Event], content: Mapping[str, Any], change: str, line: int | None
    ) -> None:
        """Take the place of all these definitions, since among equals the highest id would win."""
        ids = sorted(event.id for event in rivals)
        if ids:
            content = {**content, "supersedes": ids.pop()}
        self.add(content, change, line)
        for stale in ids:
            voiding = {"type": "event.voided", "supersedes": stale}
            self.add(voiding, f"Void the older definition {stale}.", line)

    def finish(self, summary: str) -> Plan:
        """The plan, if there was no fault and the record would accept its events."""
        self.stop_if_faulty()
        with self.runtime.database.read() as connection:
            store.check(connection, self.events, self._latest_allowed(), self.runtime.zone)
        warnings = list(dict.fromkeys(self.warnings))
        return Plan(self.events, summary, self.changes, warnings, self.mail)

    def _latest_allowed(self) -> datetime | None:
        """Nothing can be on record before it happens, but a proposal may have any date."""
        if self.options.proposal:
            return None
        return self.runtime.now()

    def _faults_in_order(self) -> list[Problem]:
        return sorted(self._faults, key=lambda problem: problem.line or 0)


def some(names: Iterable[str], most: int = 20) -> str:
    """The names as a phrase, cut short as in "a, b and 7 more"."""
    listed = list(names)
    if len(listed) > most:
        listed[most:] = [f"{len(listed) - most:,} more"]
    return listing(listed)


def tally(total: str, outcomes: Sequence[str]) -> str:
    """A summary, such as "3 stations: 2 new and 1 unchanged." """
    parts = []
    for outcome in ("new", "changed", "unchanged"):
        if outcome in outcomes:
            parts.append(f"{outcomes.count(outcome):,} {outcome}")
    return f"{total}: {listing(parts)}."


def standing(definitions: Iterable[Event]) -> Event | None:
    """Of several undated definitions of one thing, the one with the highest id counts."""
    return max(definitions, key=lambda event: event.id, default=None)


def without(event: Event, *fields: str) -> dict[str, Any]:
    """An event's content less its ids and these fields, from which to build its correction."""
    dropped = {"id", "supersedes", *fields}
    return {field: value for field, value in event.content().items() if field not in dropped}


def present(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that have a value."""
    return {field: value for field, value in fields.items() if value is not None}
