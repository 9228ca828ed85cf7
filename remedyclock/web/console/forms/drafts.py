"""One form being filled in: where its values start, and the event that they make."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import tzinfo

from models import subjects
from models.errors import InputError, NotFoundError, Problem
from models.events.load import effective_events, find_event
from models.events.schemas import Event
from models.events.station_changes import changes_between, restate
from models.events.to_facts import build_facts, happened_at
from models.times import iso
from remedyclock.web.console.forms import inputs
from remedyclock.web.console.forms.definitions import SECTOR_FIELDS, Form
from remedyclock.web.console.forms.inputs import Typed, Values
from rules.windows import local_date
from worker.runtime.process import Runtime


@dataclass(frozen=True)
class Draft:
    """`before` is the station that a modification is measured against."""

    form: Form
    zone: tzinfo
    start: Values
    corrects: Event | None = None
    before: Values | None = None

    def shown(self) -> dict[str, str]:
        typed = inputs.show(self.form.fields, self.start, self.zone)
        for row, sector in enumerate(self.start.get("sectors") or ()):
            typed |= inputs.show(SECTOR_FIELDS, sector, self.zone, f"sectors[{row}].")
        return typed

    def event(self, typed: Typed, event_id: str, rows: int) -> Values:
        values = inputs.read(self.form.fields, typed, self.start, self.zone)
        if sectors := self._sectors(typed, rows):
            values["sectors"] = sectors
        if self.before is not None:
            if not (changes := changes_between(self.before, values)):
                raise InputError(
                    "Nothing was changed. To move an earlier change to another date, correct it in "
                    "the station's history."
                )
            values = {"station": self.before["station"], **_time_and_note(values), **changes}
        if self.form.type == "notice.received" and "notice" not in values:
            values["notice"] = f"N-{typed.get('at', '').replace('-', '')}-{event_id[-4:].upper()}"
        if self.corrects:
            values |= {"supersedes": self.corrects.id} | (
                {"source": self.corrects.source} if self.corrects.source else {}
            )
        return {"id": event_id, "type": self.form.type, **values}

    def _sectors(self, typed: Typed, rows: int) -> list[Values]:
        originals = dict(enumerate(self.start.get("sectors") or ()))
        sectors: list[Values] = []
        for row in range(rows):
            prefix = f"sectors[{row}]."
            sector = inputs.read(SECTOR_FIELDS, typed, originals.get(row, {}), self.zone, prefix)
            if not sector or typed.get(f"{prefix}removed"):
                continue
            for field, given in (("sector", {"sector"}), ("spectrum", inputs.SPECTRUM_KEYS)):
                if sector.keys().isdisjoint(given):
                    raise InputError(Problem("required, but missing", prefix + field))
            if any(sector["sector"] == other["sector"] for other in sectors):
                raise InputError(Problem("two sectors have this name", f"{prefix}sector"))
            sectors.append(sector)
        return sectors


def open_draft(runtime: Runtime, form: Form, query: Typed, as_of: int) -> Draft:
    """`as_of` is when the form was first shown, so that a colleague's change is not undone."""
    corrects = _corrected(runtime, form, query["correct"]) if query.get("correct") else None
    start = corrects.content() if corrects else _defaults(runtime, form)
    if form.type != "station.modified":
        return Draft(form, runtime.zone, start, corrects)
    name = start.get("station") or query.get("station", "")
    subject = subjects.key("station", name)
    with runtime.database.read() as connection:
        events = effective_events(runtime.event_loader.load(connection, [subject], as_of)[subject])
    moment = happened_at(corrects, runtime.zone) if corrects else runtime.now()
    others = [event for event in events if not corrects or event.id != corrects.id]
    before, after = (
        build_facts(each, runtime.zone).history(name).at(moment) for each in (others, events)
    )
    if not before.registered:
        raise NotFoundError(f"there is no station named {name!r}")
    return Draft(
        form, runtime.zone, {**restate(after), **_time_and_note(start)}, corrects, restate(before)
    )


def _time_and_note(values: Values) -> Values:
    return {key: values[key] for key in ("at", "note") if key in values}


def _corrected(runtime: Runtime, form: Form, event_id: str) -> Event:
    with runtime.database.read() as connection:
        event = find_event(connection, event_id)
    if event is None or event.type != form.type:
        raise NotFoundError(f"there is no {form.type} event with the id {event_id!r}")
    return event


def _defaults(runtime: Runtime, form: Form) -> Values:
    now = runtime.now().replace(microsecond=0)
    # A clock that starts from the time of typing would run late, so its time is not filled in.
    return {"at": iso(local_date(now, runtime.zone) if form.type.endswith(".received") else now)}
