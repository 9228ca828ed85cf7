"""A clock's doubtful facts: what follows if each is true, and a way to confirm or correct it."""

from __future__ import annotations

from typing import Any, NamedTuple

from models.events import amend
from models.events.descriptions import describe_event
from remedyclock.evidence.casefile import CaseFile
from remedyclock.web.console.forms import inputs
from remedyclock.web.console.forms.amending import fields_of
from remedyclock.web.console.forms.definitions import Field
from remedyclock.web.console.forms.effects import Preview, preview_of
from remedyclock.web.console.request import ConsoleRequest
from rules.verdicts import Doubt

# For each kind of doubt, the inputs that most likely hold the slip.
_LIKELY_SLIPS = {
    "coordinates": ["lat", "lon"],
    "level": ["level_dbm"],
    "limit": ["limit_dbm"],
    "withdrawal": ["at"],
}
# Each preview decides every clock that the event touches. Past this many, Confirm asks instead.
_MOST_PREVIEWED = 4


class _Entry(NamedTuple):
    """One doubt, with the inputs that correct it, and all that confirming it would do."""

    doubt: Doubt
    description: str
    fields: list[Field]
    typed: dict[str, str]
    if_confirmed: Preview | None


def context(console: ConsoleRequest, case: CaseFile) -> dict[str, Any]:
    entries = []
    for position, doubt in enumerate(case.clock.verdict.doubts):
        previewed = console.can("staff") and position < _MOST_PREVIEWED
        entries.append(_entry(console, doubt, previewed=previewed))
    return {"entries": entries}


def _entry(console: ConsoleRequest, doubt: Doubt, *, previewed: bool) -> _Entry:
    runtime = console.runtime
    with runtime.database.read() as connection:
        stored = amend.find_stored(connection, runtime.event_loader, doubt.event)
    content = stored.event.content()
    fields = fields_of(stored.event, _LIKELY_SLIPS.get(doubt.code, []))
    if_confirmed = None
    if previewed:
        if_confirmed = preview_of(runtime, amend.confirmation(stored))
    typed = inputs.show(fields, content, runtime.zone)
    return _Entry(doubt, describe_event(content, runtime.zone), fields, typed, if_confirmed)
