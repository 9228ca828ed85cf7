"""Events that name something which is not on record, and stations outside their own areas."""

from __future__ import annotations

from contextlib import suppress
from datetime import tzinfo
from typing import NamedTuple

import sqlalchemy as sa
from fastapi import APIRouter, Response
from sqlalchemy.exc import DBAPIError

from models.errors import InputError
from models.events.descriptions import describe_event
from models.events.load import LATEST
from models.unmatched import listing
from models.unmatched.listing import Unmatched
from models.unmatched.scan import scan
from models.unmatched.status import POSITION
from remedyclock.web.console.forms.definitions import FORMS
from remedyclock.web.console.rendering import link
from remedyclock.web.console.request import ConsoleRequest, Staff, Viewer, done, with_labels
from remedyclock.web.problems import status_of

router = APIRouter()

PATH = "/unmatched"
_MOST_LISTED = 100
_MOST_EVENTS = 5
_IMPORT_TABS = {"area": "areas", "pattern": "patterns"}


class _Entry(NamedTuple):
    """`events` holds ids and descriptions. `add` leads to where the name can be put on record."""

    unmatched: Unmatched
    events: list[tuple[str, str]]
    add: str | None


@router.get(PATH)
def show_unmatched(console: Viewer) -> Response:
    return _page(console)


@router.post(f"{PATH}/dismiss")
def dismiss(console: Staff) -> Response:
    # An event that came after the page was shown has not been looked at.
    seen = console.typed("up_to")
    up_to = int(seen) if seen.isdecimal() and len(seen) < len(str(LATEST)) else LATEST
    try:
        with console.runtime.database.write() as transaction:
            target = console.typed("target")
            listing.dismiss(transaction, target, console.typed("why"), console.user.name, up_to)
    except InputError as error:
        return _page(console, status_of(error), problems=with_labels(error, {}))
    return done(PATH, "noted")


def _page(console: ConsoleRequest, status: int = 200, **context: object) -> Response:
    runtime = console.runtime
    # So that what was corrected a moment ago is gone. The page is of use without it too.
    with suppress(DBAPIError):
        scan(runtime.database, runtime.event_loader, runtime.zone)
    with runtime.database.read() as connection:
        total = listing.count(connection)
        found = listing.listed(connection, _MOST_LISTED)
        entries = [_entry(connection, each, runtime.zone) for each in found]
    return console.page(
        "clocks/unmatched.html", status, entries=entries, total=total, position=POSITION, **context
    )


def _entry(connection: sa.Connection, unmatched: Unmatched, zone: tzinfo) -> _Entry:
    events = []
    for event in listing.events_naming(connection, unmatched.target, _MOST_EVENTS):
        events.append((event.id, describe_event(event.content(), zone)))
    return _Entry(unmatched, events, _link_to_add(unmatched))


def _link_to_add(unmatched: Unmatched) -> str | None:
    if unmatched.kind in _IMPORT_TABS:
        return link("/import", kind=_IMPORT_TABS[unmatched.kind])
    for name, form in FORMS.items():
        defines = form.starts_clock or name == unmatched.kind
        if defines and form.about and form.about[0] == unmatched.kind:
            return link(f"/record/{name}", {form.about[1]: unmatched.name}, back=PATH)
    return None
