"""Signing in and out, and finishing a form that was kept through a sign-in."""

from __future__ import annotations

import secrets
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import FormData

from models import subjects
from models.accounts import credentials, users
from remedyclock.web.console import kept_forms
from remedyclock.web.console.rendering import local_path, render
from remedyclock.web.console.repeats import act_once
from remedyclock.web.console.request import SESSION_COOKIE, Viewer, check_csrf, csrf_token, text_of
from remedyclock.web.context import Service
from worker.monitoring import lost_database
from worker.runtime.process import Runtime

router = APIRouter()

# There is no session yet to tie the sign-in form's CSRF token to.
_FORM_COOKIE = "remedyclock_signin"
# What a kept form does, by its address.
_TITLES = {
    "/notes": "Add a note",
    "/acknowledge": "Acknowledge",
    "/acknowledge/several": "Acknowledge",
    "/owner": "Set the owner",
    "/mail/dismiss": "Dismiss a message",
    "/import": "Import",
    "/access": "Change access",
}
# Inputs that a page fills in for itself, and that would mean nothing to a reader.
_UNLISTED = ("held", "confirmed", "due_at", "fingerprint")


async def _form(runtime: Service, request: Request) -> FormData:
    form = await request.form(max_files=0)
    await act_once(runtime, request, form)
    return form


# A form that is sent without a session.
PublicForm = Annotated[FormData, Depends(_form)]


def address_of(request: Request) -> str:
    return request.client.host if request.client else "unknown"


@router.get("/signin")
def sign_in_form(runtime: Service, request: Request) -> Response:
    return _form_page(runtime, request)


@router.post("/signin")
def sign_in(runtime: Service, request: Request, form: PublicForm) -> Response:
    check_public_csrf(runtime, request, form)
    name, address = text_of(form, "name"), address_of(request)
    try:
        session = users.sign_in(runtime.database, name, text_of(form, "password"), address)
    except users.ThrottledError as error:
        return _form_page(runtime, request, 429, name, str(error))
    if session is None:
        mismatch = "That name and password do not match an account."
        return _form_page(runtime, request, 401, name, mismatch)
    next_page = local_path(request.query_params.get("next")) or "/"
    return start_session(runtime, request, session, next_page)


def start_session(runtime: Runtime, request: Request, session: str, next_page: str) -> Response:
    response = RedirectResponse(next_page, 303)
    return _with_cookie(runtime, request, response, SESSION_COOKIE, session)


@router.get("/resume")
def resume(console: Viewer, kept: str) -> Response:
    """Show a kept form, for its author to send again."""
    form = kept_forms.find(console.runtime, kept)
    if form is None:
        raise HTTPException(410, kept_forms.GONE)
    # Else one user could word a change of access, and have an admin send it.
    if form.author != console.user.name:
        raise HTTPException(403, f"This was not sent, and only {form.author} can send it.")
    path, _, _ = form.path.partition("?")
    title = _TITLES.get(path, "Finish what you were doing")
    return console.page(
        "accounts/resume.html", kept=form, secret=kept, title=title, unlisted=_UNLISTED
    )


@router.post("/signout")
def sign_out(console: Viewer) -> Response:
    name = console.user.name
    with console.runtime.database.write() as transaction:
        credentials.withdraw_secret(transaction, console.request.cookies[SESSION_COOKIE])
        transaction.audit.append("signin.ended", name, subjects.key("user", name), {})
    response = RedirectResponse("/signin", 303)
    response.delete_cookie(SESSION_COOKIE)
    return response


def _form_page(
    runtime: Runtime, request: Request, status: int = 200, name: str = "", error: str = ""
) -> Response:
    with runtime.database.read() as connection:
        nobody = not users.everyone(connection)
        is_lost = bool(lost_database.find_evidence(connection, runtime.settings.home))
    return public_form_page(
        runtime,
        request,
        "accounts/signin.html",
        status,
        name=name,
        error=error,
        nobody=nobody,
        is_lost=is_lost,
        has_new_password=request.query_params.get("done") == "password",
        unsent_form=request.query_params.get("form"),
    )


def public_form_page(
    runtime: Runtime, request: Request, template: str, status: int, **context: object
) -> Response:
    """A page whose form is sent without a session. The template is given its `csrf` token."""
    cookie = request.cookies.get(_FORM_COOKIE) or secrets.token_urlsafe(24)
    page = render(runtime, template, status, csrf=csrf_token(runtime, cookie), **context)
    # A script's request is sent here too, and must not replace the cookie of a form on show.
    if request.headers.get("sec-fetch-dest") == "empty":
        return page
    return _with_cookie(runtime, request, page, _FORM_COOKIE, cookie)


def check_public_csrf(runtime: Runtime, request: Request, form: FormData) -> None:
    check_csrf(runtime, request.cookies.get(_FORM_COOKIE, ""), form)


def _with_cookie(
    runtime: Runtime, request: Request, response: Response, name: str, value: str
) -> Response:
    # Behind a proxy, only the settings know that browsers use HTTPS.
    secure = request.url.scheme == "https" or runtime.settings.base_url.startswith("https:")
    response.set_cookie(name, value, httponly=True, samesite="lax", secure=secure)
    return response
