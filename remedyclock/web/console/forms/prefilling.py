"""Filling a form in from the link that leads to it."""

from __future__ import annotations

import json
from contextlib import suppress

from models.errors import InputError, Problem
from models.events.parse import parse_event
from models.events.station_changes import sectors_by_name
from remedyclock.web.console.forms import inputs
from remedyclock.web.console.forms.definitions import SECTOR_FIELDS
from remedyclock.web.console.forms.drafts import Draft
from remedyclock.web.console.forms.inputs import Typed, Values


def prefilled(draft: Draft, query: Typed) -> dict[str, str]:
    """The draft's own text, and over it any that the link gives.

    A link gives inputs by name. For a modification it may give `change` instead: the fields of a
    `station.modified`, as JSON.
    """
    typed = draft.shown()
    if query.get("change") and draft.before is not None:
        typed |= _with_change(draft, _read_change(draft, query["change"]))
    typed |= {name: text for name, text in query.items() if name in typed}
    if "at" in query and "at" in typed and "at_time" not in query:
        # One value, to be split between two inputs.
        with suppress(ValueError):
            given = inputs.show(draft.form.fields, {"at": query["at"]}, draft.zone)
            typed |= {"at": given["at"], "at_time": given["at_time"]}
    return typed


def _read_change(draft: Draft, text: str) -> Values:
    fixed = {"type": draft.form.type, "station": draft.start["station"], "at": draft.start["at"]}
    try:
        return parse_event({**json.loads(text), **fixed, "id": "link"}).content()
    except (ValueError, TypeError, RecursionError):
        raise InputError(Problem("the link is damaged", "change")) from None


def _with_change(draft: Draft, change: Values) -> dict[str, str]:
    typed = inputs.show(draft.form.fields, draft.start | change, draft.zone)
    changed = sectors_by_name(change)
    for row, sector in enumerate(draft.start.get("sectors") or ()):
        prefix = inputs.sector_prefix(row)
        new = changed.pop(sector["sector"], {})
        kept = dict(sector)
        # New spectrum, in either form, replaces the old.
        if not new.keys().isdisjoint(inputs.SPECTRUM_KEYS):
            kept = {key: value for key, value in sector.items() if key not in inputs.SPECTRUM_KEYS}
        typed |= inputs.show(SECTOR_FIELDS, kept | new, draft.zone, prefix)
        if new.get("removed"):
            typed[f"{prefix}removed"] = "on"
    if changed:
        raise InputError(f"the link changes sector {min(changed)}, which the station does not have")
    return typed
