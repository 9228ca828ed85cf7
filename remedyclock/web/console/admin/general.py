"""The first page of Set-up: the checklist, the time zone, our company and the public address."""

from __future__ import annotations

import secrets

from fastapi import APIRouter, Response

from models import licensees
from models.errors import ConflictError, InputError, Problem
from models.events.parse import parse_events
from remedyclock.web.console.admin import checklist
from remedyclock.web.console.admin.typed import filled_in, zone_names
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
def general_settings(visit: Admin) -> Response:
    return _page(visit)


@router.post("/settings/timezone")
def set_timezone(visit: Admin) -> Response:
    try:
        visit.runtime.settings_editor(visit.user.name).set_timezone(visit.typed("timezone"))
    except InputError as error:
        return _refused(visit, error)
    return done("/settings", "saved")


@router.post("/settings/address")
def set_public_address(visit: Admin) -> Response:
    try:
        visit.runtime.settings_editor(visit.user.name).set_public_url(visit.typed("public_url"))
    except InputError as error:
        return _refused(visit, error)
    return done("/settings", "saved")


@router.post("/settings/company")
def name_company(visit: Admin) -> Response:
    try:
        event = {
            "id": f"console-{secrets.token_hex(8)}",
            "type": "licensee.defined",
            "ours": True,
            **filled_in(visit, _COMPANY_FIELDS),
        }
        _check_is_new(visit, visit.typed("licensee").strip())
        visit.runtime.submit(parse_events([(0, event)]), visit.user.name)
    except InputError as error:
        return _refused(visit, error)
    return done("/settings", "recorded")


def _check_is_new(visit: ConsoleRequest, name: str) -> None:
    """A second definition might not be the one that counts."""
    with visit.runtime.database.read() as connection:
        defined = licensees.defined(connection)
    if any(each.licensee == name for each in defined):
        cause = f"{name} is on record already; correct that entry, and mark it as ours"
        raise ConflictError(Problem(cause, "licensee"))


def _refused(visit: ConsoleRequest, error: InputError) -> Response:
    return _page(visit, status_of(error), problems=with_labels(error, _LABELS))


def _page(visit: ConsoleRequest, status: int = 200, **context: object) -> Response:
    with visit.runtime.database.read() as connection:
        defined = licensees.defined(connection)
    return visit.page(
        "admin/general.html",
        status,
        live=visit.runtime.live_settings,
        checklist=checklist.unfinished(visit.runtime),
        zones=zone_names(),
        licensees=defined,
        **context,
    )
