"""The mail server that alerts go through, and the mailbox that notices come to."""

from __future__ import annotations

from typing import Any, Literal

from fastapi import APIRouter, Response

from models.errors import InputError, Problem
from models.settings.contacts import Imap, OAuth, Smtp
from models.settings.editor import describe_server, reveal
from remedyclock.service import probes
from remedyclock.web.console.admin.typed import filled_in, validated
from remedyclock.web.console.request import Admin, ConsoleRequest, done, with_labels
from remedyclock.web.problems import status_of
from worker.monitoring import health
from worker.runtime.process import Runtime

router = APIRouter()

Which = Literal["smtp", "imap"]

_PATH = "/settings/mail"
_SHOWN_FIELDS = {
    "smtp": ("host", "port", "security", "username", "sender"),
    "imap": ("host", "port", "security", "username", "folder", "licensee"),
}
# A saved secret is only ever sent where it was entered for.
_WHERE_SECRETS_GO = ("host", "port_or_default", "security", "username")
_LABELS = {
    "host": "Host",
    "port": "Port",
    "security": "Security",
    "username": "Username",
    "password": "Password",
    "sender": "Sender",
    "folder": "Folder",
    "licensee": "Licensee",
    "token_url": "Token URL",
    "client_id": "Client ID",
    "client_secret": "Client secret",
    "refresh_token": "Refresh token",
    "scope": "Scope",
}


@router.get(_PATH)
def mail_settings(console: Admin) -> Response:
    return _page(console)


@router.post(_PATH + "/smtp")
def change_mail_server(console: Admin) -> Response:
    return _change(console, "smtp")


@router.post(_PATH + "/imap")
def change_mailbox(console: Admin) -> Response:
    return _change(console, "imap")


def _change(console: ConsoleRequest, which: Which) -> Response:
    action = console.typed("action")
    try:
        if action == "test":
            return _test_saved(console, which)
        if action == "remove":
            console.runtime.settings_editor(console.user.name).remove_server(which)
            return done(_PATH, "removed")
        return _save(console, which, test_first=action != "save_untested")
    except InputError as error:
        problems = with_labels(error, _LABELS)
        return _page(console, status_of(error), sent=which, problems=problems)


def _test_saved(console: ConsoleRequest, which: Which) -> Response:
    server = getattr(console.runtime.settings, which)
    if server is None:
        raise InputError("There is nothing to test yet.")
    if problem := _try(console.runtime, server):
        return _page(console, problems=[f"The test failed: {problem}"])
    return _page(console, confirmation=f"{server.host} passed the test.")


def _save(console: ConsoleRequest, which: Which, *, test_first: bool) -> Response:
    runtime = console.runtime
    server = _read_form(console, which)
    if test_first and (problem := _try(runtime, server)):
        problems = [f"Nothing was saved, because the test failed: {problem}"]
        return _page(console, 422, sent=which, test_failed=True, problems=problems)
    runtime.settings_editor(console.user.name).set_server(which, server)
    if not test_first:
        return done(_PATH, "saved")
    if which == "imap":
        # Else the banner would report the old mailbox's fault, or none yet read, until a poll.
        health.pulse(runtime, health.MAILBOX)
    return done(_PATH, "tested")


def _try(runtime: Runtime, server: Smtp | Imap) -> str | None:
    if isinstance(server, Smtp):
        return probes.try_mail_server(runtime, server)
    return probes.try_mailbox(runtime, server)


def _read_form(console: ConsoleRequest, which: Which) -> Smtp | Imap:
    values = filled_in(console, [*_SHOWN_FIELDS[which], "password"])
    if set(values.get("host", "")) & set("/@ "):
        raise InputError(Problem("must be just a name, such as mail.example.com", "host"))
    if oauth := filled_in(console, OAuth.model_fields):
        values["oauth"] = oauth
    if "username" not in values or "password" in values or oauth:
        return _validated(which, values)

    saved = getattr(console.runtime.settings, which)
    if saved is None or not saved.username:
        raise InputError(Problem("is needed with a username", "password"))
    server = _validated(which, {**values, "password": saved.password, "oauth": saved.oauth})
    if any(getattr(server, field) != getattr(saved, field) for field in _WHERE_SECRETS_GO):
        cause = "must be entered again, since the host, port, security or username has changed"
        raise InputError(Problem(cause, "password"))
    return server


def _validated(which: Which, values: dict[str, Any]) -> Smtp | Imap:
    if which == "smtp":
        return validated(Smtp, values)
    return validated(Imap, values)


def _page(
    console: ConsoleRequest,
    status: int = 200,
    *,
    sent: Which | None = None,
    test_failed: bool = False,
    **context: object,
) -> Response:
    """`sent` is the form that was refused, which keeps what was typed, but for its secrets."""
    live = console.runtime.live_settings
    values = {}
    for which, fields in _SHOWN_FIELDS.items():
        saved = reveal(getattr(live.current, which)) or {}
        values[which] = {field: saved.get(field, "") for field in fields}
        if which == sent and console.typed("host"):
            values[which] = {field: console.typed(field) for field in fields}
    return console.page(
        "admin/mail_servers.html",
        status,
        live=live,
        values=values,
        failed=sent if test_failed else None,
        describe_server=describe_server,
        **context,
    )
