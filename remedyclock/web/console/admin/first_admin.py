"""The page behind the one-time link: the time zone, and the first admin's account."""

from __future__ import annotations

import sqlalchemy as sa
from fastapi import APIRouter, HTTPException, Request, Response

from models.accounts import credentials, first_admin, users
from models.accounts.roles import Role
from models.errors import InputError, Problem
from models.events.fields import check_name
from models.settings.editor import check_zone
from remedyclock.web.console.admin.typed import zone_names
from remedyclock.web.console.pages import signin
from remedyclock.web.console.request import text_of, with_labels
from remedyclock.web.context import Service
from worker.runtime.process import Runtime

router = APIRouter()

_LABELS = {"timezone": "Time zone", "name": "Name", "password": "Password"}
_GONE = (
    "This link has been used, or is more than 30 minutes old. "
    "If nobody has an account yet, start remedyclock again for a new one."
)


@router.get("/setup/{token}")
def first_admin_form(runtime: Service, request: Request, token: str) -> Response:
    with runtime.database.read() as connection:
        _check_link(runtime, connection, token)
    return _page(runtime, request, 200, name="", timezone="", problems=[])


@router.post("/setup/{token}")
def make_first_admin(
    runtime: Service, request: Request, token: str, form: signin.PublicForm
) -> Response:
    with runtime.database.read() as connection:
        _check_link(runtime, connection, token)
    signin.check_public_csrf(runtime, request, form)
    name = text_of(form, "name")
    timezone = text_of(form, "timezone")
    asks_zone = not runtime.live_settings.is_fixed("timezone")
    try:
        if asks_zone:
            check_zone(timezone)
        name = check_name(name).lower()
        password_hash = users.hash_password(text_of(form, "password"))
    except InputError as error:
        return _page(runtime, request, 422, name, timezone, with_labels(error, _LABELS))

    with runtime.database.write() as transaction:
        # Again under the write lock, so that of two who race, only one becomes the admin.
        _check_link(runtime, transaction.connection, token)
        first_admin.withdraw(transaction)
        users.add(transaction, name, Role.ADMIN, password_hash, f"{name} (set-up link)")
        session = credentials.issue(transaction, "session", name, lasts=users.SESSION)
    if asks_zone:
        runtime.settings_editor(name).set_timezone(timezone)
    return signin.start_session(runtime, request, session, "/settings")


def _check_link(runtime: Runtime, connection: sa.Connection, token: str) -> None:
    if not first_admin.is_valid(connection, token, runtime.now()):
        raise HTTPException(404, _GONE)


def _page(
    runtime: Runtime,
    request: Request,
    status: int,
    name: str,
    timezone: str,
    problems: list[Problem],
) -> Response:
    return signin.public_form_page(
        runtime,
        request,
        "admin/first_admin.html",
        status,
        live=runtime.live_settings,
        zones=zone_names(),
        name=name,
        timezone=timezone,
        problems=problems,
    )
