"""What an import is asked to do, and what it has worked out so far."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NoReturn, TypeVar

from models import subjects
from models.errors import InputError, Problem
from models.events import store
from models.events.load import effective_events
from models.events.parse import LocatedEvent, parse_event
from models.events.schemas import Event, canonical_json
from models.events.validate import check_times
from models.times import parse_moment
from rules.wording import listing

if TYPE_CHECKING:
    from worker.intake.mailbox.receiving import Arrival
    from worker.runtime.process import Runtime

Kind = Literal["stations", "notices", "areas", "patterns", "mail"]
Progress = Callable[[int, int], None]
Item = TypeVar("Item")

MOST_FAULTS = 10_000
_PROGRESS_EVERY = 500


@dataclass(frozen=True)
class Options:
    """The command line's flags. An empty one was not given. docs/importing.md explains each."""

    at: str = ""
    correct: bool = False
    licensee: str = ""
    ours: tuple[str, ...] = ()
    neighbors: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    sheet: str = ""
    encoding: str = ""
    name: str = ""
    name_by: str = ""
    where: tuple[str, ...] = ()
    less: tuple[str, ...] = ()
    channels: str = ""
    layer: str = ""
    crs: str = ""


@dataclass(frozen=True)
class Plan:
    """`mail` is a message to keep, which may bring no event with it."""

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
        self.runtime, self.file, self.data, self.options = runtime, file, data, options
        self.events: list[LocatedEvent] = []
        self.changes: list[str] = []
        self.warnings: list[str] = []
        self.mail: Arrival | None = None
        self._progress = progress
        self._faults: dict[Problem, None] = {}
        self._recorded: dict[str, int] = {}
        self.superseded: dict[str, list[Event]] = {}

    @cached_property
    def at(self) -> datetime | date | None:
        if not (given := self.options.at.strip()):
            return None
        try:
            return self.runtime.now() if given.lower() == "now" else parse_moment(given)
        except ValueError as error:
            self.refuse(str(error), "--at")

    def fault(self, cause: str, field: str | None = None, line: int | None = None) -> None:
        if len(self._faults) >= MOST_FAULTS:
            self.refuse(f"stopped reading after {MOST_FAULTS:,} faults")
        self._faults[Problem(cause, field, line, self.file)] = None

    def refuse(self, cause: str, field: str | None = None, line: int | None = None) -> NoReturn:
        """A fault after which nothing more can be read."""
        raise InputError(*self._faults_in_order(), Problem(cause, field, line, self.file))

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def track(self, items: Collection[Item]) -> Iterator[Item]:
        """One stage of the work. Each stage counts from nothing to its own total."""
        for done, item in enumerate(items, 1):
            yield item
            if self._progress and (done % _PROGRESS_EVERY == 0 or done == len(items)):
                self._progress(done, len(items))

    def load(self, kind: str, names: Iterable[str]) -> dict[str, list[Event]]:
        """The events that count for each name. Load a subject before adding an event about it."""
        wanted = [subjects.key(kind, name) for name in names]
        with self.runtime.database.read() as connection:
            loaded = self.runtime.event_loader.load(connection, wanted)
        self._recorded |= {subject: len(stored) for subject, stored in loaded.items()}
        for subject, stored in loaded.items():
            if replaced := [each.event for each in stored if each.superseded_by]:
                self.superseded[subject] = replaced
        return {subjects.split(key)[1]: effective_events(stored) for key, stored in loaded.items()}

    def add(self, content: Mapping[str, Any], change: str, line: int | None = None) -> None:
        try:
            event = parse_event({**content, "id": "unnamed"})
            check_times([LocatedEvent(event)], self.runtime.zone, self.runtime.now())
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
        self.add({**content, "supersedes": ids.pop()} if ids else content, change, line)
        for stale in ids:
            voiding = {"type": "event.voided", "supersedes": stale}
            self.add(voiding, f"Void the older definition {stale}.", line)

    def finish(self, summary: str) -> Plan:
        if self._faults:
            raise InputError(*self._faults_in_order())
        with self.runtime.database.read() as connection:
            store.check(connection, self.events, self.runtime.now(), self.runtime.zone)
        warnings = list(dict.fromkeys(self.warnings))
        return Plan(self.events, summary, self.changes, warnings, self.mail)

    def _faults_in_order(self) -> list[Problem]:
        return sorted(self._faults, key=lambda problem: problem.line or 0)


def some(names: Iterable[str], most: int = 20) -> str:
    listed = list(names)
    more = [f"{len(listed) - most:,} more"] if len(listed) > most else []
    return listing(listed[:most] + more)


def tally(total: str, outcomes: Sequence[str]) -> str:
    """A summary, such as "3 stations: 2 new and 1 unchanged." """
    kinds = [each for each in ("new", "changed", "unchanged") if each in outcomes]
    return f"{total}: {listing([f'{outcomes.count(each):,} {each}' for each in kinds])}."


def without(event: Event, *fields: str) -> dict[str, Any]:
    """What an event says, as the start of its correction."""
    dropped = {"id", "supersedes", *fields}
    return {field: value for field, value in event.content().items() if field not in dropped}


def present(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {field: value for field, value in fields.items() if value is not None}
