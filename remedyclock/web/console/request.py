"""A signed-in request. Asking for one checks the session, the role and a POST's CSRF token."""

from __future__ import annotations

import hmac
import secrets
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Annotated, Any, BinaryIO

from fastapi import Depends, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse
from starlette.datastructures import FormData, UploadFile

from models import limits
from models.accounts import credentials
from models.accounts.credentials import Principal
from models.accounts.roles import Role
from models.errors import InputError, Problem
from remedyclock.web.console import kept_forms
from remedyclock.web.console.rendering import AnsweredError, link, path_of, render
from remedyclock.web.console.repeats import act_once
from remedyclock.web.context import Service
from worker.monitoring import health
from worker.runtime.process import Runtime

SESSION_COOKIE = "remedyclock_session"
_MOST_FIELDS = 4_000
_EXPIRED = "This form has expired. Go back, reload the page, and try again."

# A page confirms only these, so that a link cannot put words in its mouth.
_CONFIRMATIONS = {
    "recorded": "Recorded.",
    "acknowledged": "Acknowledged. The countdown goes on.",
    "noted": "The note is in the audit trail.",
    "attached": "Attached.",
    "resent": "Queued again.",
    "reviewed": "Reviewed. It has left the board.",
    "saved": "Saved.",
    "tested": "It passed its test, and is saved.",
    "removed": "Removed.",
    "accepted": "The loss is accepted.",
}


@dataclass(frozen=True)
class ConsoleRequest:
    """A request from a signed-in user, with the form that it carries."""

    runtime: Runtime
    request: Request
    user: Principal
    csrf: str
    form: FormData

    @property
    def author(self) -> str:
        """What lets a form on this page be kept, should the session end before it is sent."""
        return kept_forms.sign_author(self.runtime, self.user.name, self.csrf)

    def can(self, role: str) -> bool:
        return self.user.role.covers(Role(role))

    def new_event_id(self) -> str:
        """Events at one moment apply in order of id, so a later entry gets a higher one."""
        seconds = int(self.runtime.now().timestamp())
        return f"console-{seconds:08x}{secrets.token_hex(4)}"

    def typed(self, field: str) -> str:
        return text_of(self.form, field)

    def all_typed(self) -> dict[str, str]:
        return {field: self.typed(field) for field in self.form}

    def upload(self, field: str) -> tuple[str, bytes]:
        """The name and content of an uploaded file."""
        name, stream = self.upload_stream(field)
        return name, stream.read()

    def upload_stream(self, field: str) -> tuple[str, BinaryIO]:
        """The same, for a file that is too large to hold in memory."""
        file = self.form.get(field)
        if not isinstance(file, UploadFile) or not file.filename:
            raise InputError(Problem("choose a file", field))
        return file.filename, file.file

    def page(self, template: str, status: int = 200, **context: Any) -> Response:
        """Render a template inside the console's frame, with its banners."""
        frame = {
            "console": self,
            "troubles": health.troubles(self.runtime),
            "confirmation": _CONFIRMATIONS.get(self.request.query_params.get("done", "")),
            "problems": [],
        }
        return render(self.runtime, template, status, **(frame | context))


def done(path: str, confirmation: str) -> Response:
    """Redirect after a POST, to a page that shows one of the confirmations."""
    separator = "&" if "?" in path else "?"
    return RedirectResponse(f"{path}{separator}done={confirmation}", 303)


def with_labels(error: InputError, labels: Mapping[str, str]) -> list[Problem]:
    """The error's problems, with each field called what the page calls it."""
    return [each._replace(field=labels.get(each.field or "")) for each in error.problems]


def text_of(form: FormData, field: str) -> str:
    value = form.get(field, "")
    if not isinstance(value, str):
        return ""
    return value.replace("\r\n", "\n")


def csrf_token(runtime: Runtime, cookie: str) -> str:
    return hmac.new(runtime.signer.secret("csrf"), cookie.encode(), "sha256").hexdigest()


def check_csrf(runtime: Runtime, cookie: str, form: FormData) -> None:
    if not _has_csrf_token(runtime, cookie, form):
        raise HTTPException(403, _EXPIRED)


def _has_csrf_token(runtime: Runtime, cookie: str, form: FormData) -> bool:
    given = text_of(form, "csrf").encode()
    expected = csrf_token(runtime, cookie).encode()
    return bool(cookie) and hmac.compare_digest(given, expected)


def _identify(runtime: Runtime, cookie: str) -> Principal | None:
    with runtime.database.read() as connection:
        return credentials.identify(connection, "session", cookie, runtime.now())


def _read_form(request: Request) -> AbstractAsyncContextManager[FormData]:
    return request.form(max_files=1, max_fields=_MOST_FIELDS, max_part_size=2 * limits.BODY_BYTES)


async def _sign_in_first(runtime: Runtime, request: Request) -> Exception:
    """How to turn away a request that has no session, keeping any form that it carries."""
    if request.method != "POST":
        return HTTPException(401)
    declared_bytes = int(request.headers.get("content-length", 0))
    if declared_bytes > limits.FORM_BYTES or "transfer-encoding" in request.headers:
        # A stranger's large upload is never parsed.
        return _redirect(link("/signin", next=path_of(request), form="lost"))
    async with _read_form(request) as form:
        kept_at = await run_in_threadpool(kept_forms.keep, runtime, request, form)
    if kept_at is None:
        return HTTPException(401)
    return _redirect(link("/signin", next=kept_at, form="kept"))


async def _check_post(runtime: Runtime, request: Request, cookie: str, form: FormData) -> None:
    if _has_csrf_token(runtime, cookie, form):
        await act_once(runtime, request, form)
        if form.get("kept"):
            await run_in_threadpool(kept_forms.forget, runtime, text_of(form, "kept"))
        return
    # The page may be from an earlier session, if the user has signed in again in another tab.
    kept_at = await run_in_threadpool(kept_forms.keep, runtime, request, form)
    if kept_at is None:
        raise HTTPException(403, _EXPIRED)
    raise _redirect(kept_at)


def _redirect(path: str) -> AnsweredError:
    return AnsweredError(RedirectResponse(path, 303))


def _signed_in_as(role: Role) -> Callable[[Runtime, Request], AsyncIterator[ConsoleRequest]]:
    async def check(runtime: Service, request: Request) -> AsyncIterator[ConsoleRequest]:
        cookie = request.cookies.get(SESSION_COOKIE, "")
        user = await run_in_threadpool(_identify, runtime, cookie)
        if user is None:
            raise await _sign_in_first(runtime, request)
        if not user.role.covers(role):
            raise HTTPException(403, f"This needs the role {role}, and yours is {user.role}.")
        async with _read_form(request) as form:
            if request.method == "POST":
                await _check_post(runtime, request, cookie, form)
            yield ConsoleRequest(runtime, request, user, csrf_token(runtime, cookie), form)

    return check


Viewer = Annotated[ConsoleRequest, Depends(_signed_in_as(Role.VIEWER))]
Staff = Annotated[ConsoleRequest, Depends(_signed_in_as(Role.STAFF))]
Admin = Annotated[ConsoleRequest, Depends(_signed_in_as(Role.ADMIN))]
