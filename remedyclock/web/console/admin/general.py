"""The first page of Set-up: the checklist, the time zone, our company and the public address."""

from __future__ import annotations

from fastapi import APIRouter, Response

from models import licensees
from models.errors import ConflictError, InputError, Problem
from models.events.parse import parse_events
from models.settings.editor import check_zone
from models.settings.schema import find_zone
from remedyclock.planning.effects import effects_of_time_zone
from remedyclock.web.console.admin import checklist
from remedyclock.web.console.admin.typed import filled_in, zone_names
from remedyclock.web.console.forms.effects import Preview
from remedyclock.web.console.request import Admin, ConsoleRequest, done, with_labels
from remedyclock.web.problems import status_of

router = APIRouter()

_LABELS = {
    "timezone": "Time zone",
    "public_url": "Public address",
    "licensee": "Short name",
    "name": "Full name",
    "frn": "FRN",
    "email": "Email",
    "phone": "Phone",
    "address": "Postal address",
}
_COMPANY_FIELDS = ("licensee", "name", "frn", "email", "phone", "address")


@router.get("/settings")
def general_settings(console: Admin) -> Response:
    return _page(console)


@router.post("/settings/timezone")
def set_timezone(console: Admin) -> Response:
    runtime = console.runtime
    try:
        name = check_zone(console.typed("timezone"))
        effect = Preview(effects_of_time_zone(runtime, find_zone(name)), warnings=[])
        can_change = not runtime.live_settings.is_fixed("timezone")
        if can_change and effect.is_unseen(console.typed("seen")):
            return _page(console, 422, effect=effect)
        runtime.settings_editor(console.user.name).set_timezone(name)
    except InputError as error:
        return _refused(console, error)
    return done("/settings", "saved")


@router.post("/settings/address")
def set_public_address(console: Admin) -> Response:
    editor = console.runtime.settings_editor(console.user.name)
    try:
        editor.set_public_url(console.typed("public_url"))
    except InputError as error:
        return _refused(console, error)
    return done("/settings", "saved")


@router.post("/settings/company")
def name_company(console: Admin) -> Response:
    try:
        event = {
            "id": console.new_event_id(),
            "type": "licensee.defined",
            "ours": True,
            **filled_in(console, _COMPANY_FIELDS),
        }
        _check_is_new(console, console.typed("licensee").strip())
        console.runtime.submit(parse_events([(0, event)]), console.user.name)
    except InputError as error:
        return _refused(console, error)
    return done("/settings", "recorded")


def _check_is_new(console: ConsoleRequest, name: str) -> None:
    """A second definition might not be the one that counts."""
    with console.runtime.database.read() as connection:
        defined = licensees.defined(connection)
    if any(each.licensee == name for each in defined):
        cause = f"{name} is on record already; correct that entry, and mark it as ours"
        raise ConflictError(Problem(cause, "licensee"))


def _refused(console: ConsoleRequest, error: InputError) -> Response:
    return _page(console, status_of(error), problems=with_labels(error, _LABELS))


def _page(console: ConsoleRequest, status: int = 200, **context: object) -> Response:
    with console.runtime.database.read() as connection:
        defined = licensees.defined(connection)
    return console.page(
        "admin/general.html",
        status,
        live=console.runtime.live_settings,
        checklist=checklist.unfinished(console.runtime),
        zones=zone_names(),
        licensees=defined,
        **context,
    )
