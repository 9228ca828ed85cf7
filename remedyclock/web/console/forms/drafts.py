"""One form being filled in: where its values start, and the event that they make."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, tzinfo

from pydantic import ValidationError

from models import subjects
from models.errors import InputError, NotFoundError, Problem, explain
from models.events.load import effective_events, find_event
from models.events.parse import LocatedEvent, parse_event
from models.events.schemas import Event, SectorDefinition
from models.events.station_changes import changes_between, restate
from models.events.to_facts import build_facts, happened_at
from models.events.validate import check_times
from models.times import iso
from remedyclock.importers.places import find_mistake
from remedyclock.web.console.forms import inputs
from remedyclock.web.console.forms.definitions import SECTOR_FIELDS, Field, Form
from remedyclock.web.console.forms.doubts import near_match
from remedyclock.web.console.forms.inputs import Typed, Values, sector_prefix
from rules.windows import local_date
from rules.wording import listing
from worker.runtime.process import Runtime

_UNCHANGED = (
    "Nothing was changed. "
    "To move an earlier change to another date, correct it in the station's history."
)
_TIME_CAUSES = {
    "at": "that is still in the future; record it once it has happened",
    "until": "that is before the date above",
}


@dataclass(frozen=True)
class Draft:
    """A form, and the values that it starts with."""

    form: Form
    zone: tzinfo
    start: Values
    # The event that this one will supersede.
    corrects: Event | None = None
    # For a modification, the station that its changes are measured against.
    before: Values | None = None

    @property
    def rows(self) -> int:
        """How many sectors the form shows at first."""
        if not self.form.has_sectors:
            return 0
        return max(len(self._start_sectors), 1)

    def shown(self) -> dict[str, str]:
        """The text that each input starts with."""
        typed = inputs.show(self.form.fields, self.start, self.zone)
        for row in range(self.rows):
            typed |= inputs.show(
                SECTOR_FIELDS, self._start_sector(row), self.zone, sector_prefix(row)
            )
        return typed

    def event(self, typed: Typed, event_id: str, rows: int, now: datetime | None) -> Event:
        """The event, or an InputError that names each faulty input. A preview has no `now`."""
        values, problems = inputs.read(self.form.fields, typed, self.start, self.zone)
        values.pop("sectors", None)
        sectors, sector_problems = self._read_sectors(typed, rows)
        if sectors:
            values["sectors"] = sectors
        problems += sector_problems
        if not problems:
            problems = self._check_together(values)
        try:
            event = parse_event(self._content(values, event_id))
        except InputError as error:
            refused = _on_inputs(error.problems, self.form.fields)
            raise InputError(*_merged(problems, refused)) from None
        problems += self._check_times(event, now)
        if problems:
            raise InputError(*problems)
        return event

    @property
    def _start_sectors(self) -> list[Values]:
        return self.start.get("sectors") or []

    def _start_sector(self, row: int) -> Values:
        if row < len(self._start_sectors):
            return self._start_sectors[row]
        return {}

    def _read_sectors(self, typed: Typed, rows: int) -> tuple[list[Values], list[Problem]]:
        """Each row is checked here, since an event's own errors count sectors differently."""
        sectors: list[Values] = []
        problems = []
        for row in range(rows):
            prefix = sector_prefix(row)
            original = self._start_sector(row)
            sector, faults = inputs.read(SECTOR_FIELDS, typed, original, self.zone, prefix)
            if typed.get(f"{prefix}removed") or not (sector or faults):
                continue
            faults = _merged(faults, _check_sector(sector, sectors, prefix))
            if not faults:
                sectors.append(sector)
            problems += faults
        return sectors, problems

    def _check_together(self, values: Values) -> list[Problem]:
        """The faults that no one value shows."""
        needed = self.form.needs_one_of
        if needed and values.keys().isdisjoint(needed):
            labels = [f"“{field.label}”" for field in self.form.fields if field.name in needed]
            return [Problem(f"Fill in at least one of {listing(labels)}.")]
        moved = any(values.get(key) != self.start.get(key) for key in ("lat", "lon"))
        if moved and "lon" in values:
            mistake = find_mistake(values.get("lat"), values["lon"])
            if mistake:
                return [Problem(mistake, "lon")]
        if self.before is not None and not changes_between(self.before, values):
            return [Problem(_UNCHANGED)]
        return []

    def _check_times(self, event: Event, now: datetime | None) -> list[Problem]:
        try:
            check_times([LocatedEvent(event)], self.zone, now)
        except InputError as error:
            return [
                each._replace(cause=_TIME_CAUSES.get(each.field or "", each.cause))
                for each in error.problems
            ]
        return []

    def _content(self, values: Values, event_id: str) -> Values:
        content = dict(values)
        if self.before is not None:
            changes = changes_between(self.before, values)
            content = {"station": self.before["station"], **_time_and_note(values), **changes}
        if self.form.type == "notice.received" and "notice" not in values:
            content["notice"] = self._made_up_name(values, event_id)
        if self.corrects:
            content["supersedes"] = self.corrects.id
            if self.corrects.source:
                content["source"] = self.corrects.source
        return content | {"id": event_id, "type": self.form.type}

    def _made_up_name(self, values: Values, event_id: str) -> str:
        """Such as N-20261120-3F9A."""
        day = ""
        # A time that cannot be read is refused with the event.
        with suppress(ValueError):
            day = inputs.show(self.form.fields, _time_and_note(values), self.zone)["at"]
        return f"N-{day.replace('-', '')}-{event_id[-4:].upper()}"


def open_draft(runtime: Runtime, form: Form, query: Typed, as_of: int, shown_at: datetime) -> Draft:
    """The draft as it was first shown: after event number `as_of`, at the time `shown_at`.

    What the user changed is measured from that, so a colleague's change since is not undone.
    """
    corrects = None
    if query.get("correct"):
        corrects = _corrected(runtime, form, query["correct"])
        start = corrects.content()
    else:
        start = _defaults(form, shown_at, runtime.zone)
    if form.type != "station.modified":
        return Draft(form, runtime.zone, start, corrects)
    name = start.get("station") or query.get("station", "")
    before, after = _station_around(runtime, name, corrects, as_of)
    return Draft(form, runtime.zone, after | _time_and_note(start), corrects, before)


def _station_around(
    runtime: Runtime, name: str, corrects: Event | None, as_of: int
) -> tuple[Values, Values]:
    """The station without the modification that is being corrected, and with it."""
    subject = subjects.key("station", name)
    with runtime.database.read() as connection:
        events = effective_events(runtime.event_loader.load(connection, [subject], as_of)[subject])
    moment = runtime.now()
    others = events
    if corrects:
        moment = happened_at(corrects, runtime.zone)
        others = [event for event in events if event.id != corrects.id]
    before = build_facts(others, runtime.zone).history(name).at(moment)
    after = build_facts(events, runtime.zone).history(name).at(moment)
    if not before.registered:
        match = near_match(runtime, "station", name)
        hint = f" (did you mean {match}?)" if match else ""
        raise NotFoundError(f"there is no station named {name!r}{hint}")
    return restate(before), restate(after)


def _corrected(runtime: Runtime, form: Form, event_id: str) -> Event:
    with runtime.database.read() as connection:
        event = find_event(connection, event_id)
    if event is None or event.type != form.type:
        raise NotFoundError(f"there is no {form.type} event with the id {event_id!r}")
    return event


def _defaults(form: Form, now: datetime, zone: tzinfo) -> Values:
    if not any(field.name == "at" for field in form.fields):
        return {}
    if form.starts_clock:
        # A clock that started from the time of typing would run late, so only the date is given.
        return {"at": iso(local_date(now, zone))}
    return {"at": iso(now)}


def _check_sector(sector: Values, earlier: list[Values], prefix: str) -> list[Problem]:
    problems = []
    if "sector" not in sector:
        problems.append(Problem("give the sector a name", f"{prefix}sector"))
    elif any(sector["sector"] == other["sector"] for other in earlier):
        problems.append(Problem("two sectors have this name", f"{prefix}sector"))
    if sector.keys().isdisjoint(inputs.SPECTRUM_KEYS):
        problems.append(Problem("give its channels or frequencies", f"{prefix}spectrum"))
    try:
        SectorDefinition.model_validate(sector)
    except ValidationError as error:
        return _merged(problems, _on_inputs(explain(error), SECTOR_FIELDS, prefix))
    return problems


def _on_inputs(
    problems: Iterable[Problem], fields: Iterable[Field], prefix: str = ""
) -> list[Problem]:
    """Move each problem from an event's field, such as `channels[2]`, to the input for it."""
    input_for: dict[str, str] = {}
    for field in fields:
        input_for |= dict.fromkeys(inputs.keys_of(field), prefix + field.name)
    moved = []
    for problem in problems:
        key, _, _ = (problem.field or "").partition("[")
        moved.append(Problem(problem.cause, input_for.get(key, problem.field)))
    return moved


def _merged(first: list[Problem], later: list[Problem]) -> list[Problem]:
    """An input that could not be read is then missing too, which is no news to the user."""
    if not first:
        return later
    reported = {None, *(problem.field for problem in first)}
    return first + [problem for problem in later if problem.field not in reported]


def _time_and_note(values: Values) -> Values:
    return {key: values[key] for key in ("at", "note") if key in values}
