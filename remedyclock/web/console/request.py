"""A signed-in request. Asking for one checks the session, the role and a POST's CSRF token."""

from __future__ import annotations

import hmac
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse
from starlette.datastructures import FormData, UploadFile

from models import limits
from models.accounts import credentials
from models.accounts.credentials import Principal
from models.accounts.roles import Role
from models.errors import InputError, Problem
from remedyclock.web.console.rendering import render
from remedyclock.web.context import Service
from worker.monitoring import health
from worker.runtime.process import Runtime

SESSION_COOKIE = "remedyclock_session"
_MOST_FIELDS = 4_000

# A page confirms only these, so that a link cannot put words in its mouth.
_CONFIRMATIONS = {
    "recorded": "Recorded.",
    "acknowledged": "Acknowledged. The countdown goes on.",
    "noted": "The note is in the audit trail.",
    "resent": "Queued again.",
    "saved": "Saved.",
}


@dataclass(frozen=True)
class ConsoleRequest:
    runtime: Runtime
    request: Request
    user: Principal
    csrf: str
    form: FormData

    def can(self, role: str) -> bool:
        return self.user.role.covers(Role(role))

    def typed(self, field: str) -> str:
        return text_of(self.form, field)

    def upload(self, field: str) -> tuple[str, bytes]:
        file = self.form.get(field)
        if not isinstance(file, UploadFile) or not file.filename:
            raise InputError(Problem("choose a file", field))
        return file.filename, file.file.read()

    def page(self, template: str, status: int = 200, **context: Any) -> Response:
        confirmation = _CONFIRMATIONS.get(self.request.query_params.get("done", ""))
        frame = {
            "visit": self,
            "troubles": health.troubles(self.runtime),
            "confirmation": confirmation,
        }
        return render(self.runtime, template, status, **{"problems": [], **frame, **context})


def done(path: str, confirmation: str) -> Response:
    return RedirectResponse(f"{path}{'&' if '?' in path else '?'}done={confirmation}", 303)


def text_of(form: FormData, field: str) -> str:
    value = form.get(field, "")
    return value.replace("\r\n", "\n") if isinstance(value, str) else ""


def csrf_token(runtime: Runtime, cookie: str) -> str:
    return hmac.new(runtime.signer.secret("csrf"), cookie.encode(), "sha256").hexdigest()


def check_csrf(runtime: Runtime, cookie: str, form: FormData) -> None:
    if not cookie or not hmac.compare_digest(
        text_of(form, "csrf").encode(), csrf_token(runtime, cookie).encode()
    ):
        raise HTTPException(403, "This form has expired. Go back, reload the page, and try again.")


def _identify(runtime: Runtime, cookie: str) -> Principal | None:
    with runtime.database.read() as connection:
        return credentials.identify(connection, "session", cookie, runtime.now())


def _visiting(role: Role) -> Callable[[Runtime, Request], AsyncIterator[ConsoleRequest]]:
    async def visit(runtime: Service, request: Request) -> AsyncIterator[ConsoleRequest]:
        cookie = request.cookies.get(SESSION_COOKIE, "")
        user = await run_in_threadpool(_identify, runtime, cookie)
        if user is None:
            raise HTTPException(401)
        if not user.role.covers(role):
            raise HTTPException(403, f"This needs the role {role}, and yours is {user.role}.")
        # Read only now, so that a stranger's upload is never parsed.
        async with request.form(
            max_files=1, max_fields=_MOST_FIELDS, max_part_size=2 * limits.BODY_BYTES
        ) as form:
            if request.method == "POST":
                check_csrf(runtime, cookie, form)
            yield ConsoleRequest(runtime, request, user, csrf_token(runtime, cookie), form)

    return visit


Viewer = Annotated[ConsoleRequest, Depends(_visiting(Role.VIEWER))]
Staff = Annotated[ConsoleRequest, Depends(_visiting(Role.STAFF))]
Admin = Annotated[ConsoleRequest, Depends(_visiting(Role.ADMIN))]
