"""One's own account, and an admin's control of users and tokens."""

from __future__ import annotations

from fastapi import APIRouter, Response

from models import subjects
from models.accounts import credentials, users
from models.accounts.roles import Role
from models.accounts.tokens import left_behind, live_tokens
from models.errors import InputError, Problem
from remedyclock.web.console.pages.signin import address_of
from remedyclock.web.console.rendering import link
from remedyclock.web.console.request import Admin, ConsoleRequest, Viewer, done, with_labels
from remedyclock.web.problems import status_of

router = APIRouter()

_PASSWORD_LABELS = {"current": "Current password", "password": "New password"}
_ACCESS_LABELS = {"name": "Name", "password": "Password"}


@router.get("/account")
def account(console: Viewer) -> Response:
    return _account_page(console)


@router.post("/account/calendar")
def change_calendar(console: Viewer) -> Response:
    """End the user's feed, and make a new one if that was asked for."""
    name = console.user.name
    subject = subjects.key("user", name)
    secret = None
    with console.runtime.database.write() as transaction:
        credentials.withdraw(transaction, "calendar", name)
        if console.typed("action") == "create":
            secret = credentials.issue(transaction, "calendar", name)
            transaction.audit.append("calendar.created", name, subject, {})
        else:
            transaction.audit.append("calendar.revoked", name, subject, {})
    if secret is None:
        return done("/account", "saved")
    return _account_page(console, feed=f"{console.runtime.settings.base_url}/calendar/{secret}.ics")


@router.post("/account/password")
def change_password(console: Viewer) -> Response:
    database = console.runtime.database
    name = console.user.name
    try:
        password_hash = users.hash_password(console.typed("password"))
        # By signing in, so that guesses at the current password are throttled and audited.
        if not users.sign_in(database, name, console.typed("current"), address_of(console.request)):
            raise InputError(Problem("that is not your current password", "current"))
    except InputError as error:
        return _account_page(
            console, status_of(error), problems=with_labels(error, _PASSWORD_LABELS)
        )
    with database.write() as transaction:
        users.change(transaction, name, name, password_hash=password_hash)
    return done("/signin", "password")


def _account_page(
    console: ConsoleRequest, status: int = 200, feed: str | None = None, **context: object
) -> Response:
    with console.runtime.database.read() as connection:
        feeds = credentials.issued(connection, "calendar")
    has_feed = any(row.name == console.user.name for row in feeds)
    return console.page("accounts/account.html", status, feed=feed, has_feed=has_feed, **context)


@router.get("/access")
def list_access(console: Admin) -> Response:
    return _access_page(console)


@router.post("/access")
def change_access(console: Admin) -> Response:
    action = console.typed("action")
    name = console.typed("name")
    try:
        token = _change_access(console, action, name)
    except InputError as error:
        return _access_page(console, status_of(error), problems=with_labels(error, _ACCESS_LABELS))
    if token:
        return _access_page(console, token=token)
    if action == "disable":
        return done(link("/access", disabled=name.strip().lower()), "saved")
    return done("/access", "saved")


def _change_access(console: ConsoleRequest, action: str, name: str) -> str | None:
    """Return the secret, if the change made a token."""
    actor = console.user.name
    role = next((each for each in Role if each == console.typed("role")), Role.VIEWER)
    if action in ("role", "disable", "enable") and name.strip().lower() == actor:
        raise InputError(
            "Another admin must change your own access, so that one admin always remains."
        )
    password_hash = ""
    if action == "add":
        # Hashing is slow, so it is done before the write lock is taken.
        password_hash = users.hash_password(console.typed("password"))
    with console.runtime.database.write() as transaction:
        match action:
            case "add":
                users.add(transaction, name, role, password_hash, actor)
            case "role":
                users.change(transaction, name, actor, role=role)
            case "disable":
                users.change(transaction, name, actor, disabled=True)
            case "enable":
                users.change(transaction, name, actor, disabled=False)
            case "token":
                return credentials.create_token(transaction, name, role, actor)
            case "revoke":
                credentials.revoke_token(transaction, name, actor)
            case _:
                raise InputError(Problem("is not known", "action"))
    return None


def _access_page(
    console: ConsoleRequest, status: int = 200, token: str | None = None, **context: object
) -> Response:
    with console.runtime.database.read() as connection:
        everyone = users.everyone(connection)
        tokens = live_tokens(connection)
    just_disabled = console.request.query_params.get("disabled")
    warnings = []
    for user in everyone:
        if user.disabled and user.name == just_disabled:
            warnings = left_behind(tokens, user.name)
    return console.page(
        "accounts/access.html",
        status,
        token=token,
        roles=list(Role),
        users=everyone,
        tokens=tokens,
        warnings=warnings,
        **context,
    )
