"""Values that are possible, but probably not what was meant. A form asks about each one once."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import Any

from models import subjects
from models.errors import Problem
from models.events import catalog
from models.events.load import effective_events
from models.events.schemas import Event
from models.names import likely_match
from remedyclock.importers.places import is_domestic
from remedyclock.web.console.forms.definitions import Field, Form
from remedyclock.web.console.forms.inputs import Typed
from worker.runtime.process import Runtime

# Each unknown name costs a search of every name on record.
_MOST_NAMES_CHECKED = 20


def find_doubts(
    runtime: Runtime, form: Form, event: Event, shown: Typed, typed: Typed
) -> Iterator[Problem]:
    """`shown` is what the inputs started with. One that was left alone raises no doubt."""
    values = event.content()
    for field in form.fields:
        if typed.get(field.name, "") == shown[field.name] or not values.get(field.name):
            continue
        if field.kind == "moment":
            yield from _time_left_over(field, shown, typed)
        elif field.kind == "longitude" and not is_domestic(values.get("lat"), values["lon"]):
            yield Problem("this position is outside the United States", field.name)
        elif not form.starts_clock:
            # No doubt about a name holds up a clock. The clock's page offers the match instead.
            yield from _doubtful_names(runtime, form, field, values[field.name])


def fingerprint(doubt: Problem) -> str:
    """What the page carries to show that this very question has been asked."""
    return hashlib.sha256(str(doubt).encode()).hexdigest()[:12]


def near_match(runtime: Runtime, kind: str, name: str, *, typos: bool = True) -> str | None:
    """The name on record that was probably meant, where `name` itself is not on record."""
    if _is_on_record(runtime, kind, name):
        return None
    with runtime.database.read() as connection:
        others = set(catalog.names(connection, kind)) - {name}
    match = likely_match(name, others, typos=typos)
    # The catalog also lists names whose every event has been voided.
    if match and _is_on_record(runtime, kind, match):
        return match
    return None


def _time_left_over(field: Field, shown: Typed, typed: Typed) -> Iterator[Problem]:
    time_input = f"{field.name}_time"
    time = typed.get(time_input)
    if time and time == shown[time_input]:
        cause = (
            f"the date was changed to {typed[field.name]}, but the time is still {time}. "
            "Give the right time, or clear it"
        )
        yield Problem(cause, field.name)


def _doubtful_names(runtime: Runtime, form: Form, field: Field, value: Any) -> Iterator[Problem]:
    names_the_subject = form.about is not None and form.about[1] == field.name
    if field.suggests:
        names = value if isinstance(value, list) else [value]
        for name in names[:_MOST_NAMES_CHECKED]:
            match = near_match(runtime, field.suggests, name)
            if match:
                yield Problem(
                    f"nothing on record is named {name}. Did you mean {match}?", field.name
                )
            elif names_the_subject and not _is_on_record(runtime, field.suggests, name):
                yield Problem(f"nothing on record is named {name}", field.name)
    elif form.about and names_the_subject:
        # A new name is often one character from the last one, so only a respelling is doubted.
        match = near_match(runtime, form.about[0], value, typos=False)
        if match:
            yield Problem(f"there is already one named {match}. Is {value} another?", field.name)


def _is_on_record(runtime: Runtime, kind: str, name: str) -> bool:
    subject = subjects.key(kind, name)
    with runtime.database.read() as connection:
        stored = runtime.event_loader.load(connection, [subject])[subject]
    return any(event.subject == subject for event in effective_events(stored))
