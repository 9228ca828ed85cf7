"""What holds for every request: a limit on its size, and strict headers on its answer."""

from __future__ import annotations

from fastapi import HTTPException, Request, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from models import limits
from remedyclock.web import problems
from remedyclock.web.console.rendering import error_page

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
]
_REST_OF_FORM_BYTES = 64 * 2**10
_TAKES_FILES = ("/api/v1/events", "/api/v1/whatif", "/import", "/whatif")


class Guard:
    """Middleware that refuses what no route should see, and adds the security headers."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        most_bytes = _body_limit(scope["path"])
        too_large = f"what was sent is larger than the limit of {most_bytes >> 20} MB"
        received = 0

        async def receive_within_limit() -> Message:
            # A chunked body declares no length, so it is counted as it arrives.
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > most_bytes:
                raise HTTPException(413, too_large)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                caching = (b"cache-control", _caching(scope["path"]))
                message["headers"] = [*message["headers"], *_HEADERS, caching]
            await send(message)

        scope["query_string"] = _without_empty_parameters(scope["query_string"])
        declared_bytes = int(dict(scope["headers"]).get(b"content-length", 0))
        app = self._app
        if declared_bytes > most_bytes:
            app = _refusal(scope, 413, too_large)
        elif "\0" in scope["path"] or b"%00" in scope["query_string"]:
            # PostgreSQL cannot hold one, or even search for it.
            app = _refusal(scope, 400, "the address holds a NUL character")
        return await app(scope, receive_within_limit, send_with_headers)


def _refusal(scope: Scope, status: int, detail: str) -> Response:
    return problems.answer(error_page, Request(scope), HTTPException(status, detail))


def _body_limit(path: str) -> int:
    if path == "/settings/terrain/upload":
        return limits.FILE_BYTES
    if path in ("/attachments", "/api/v1/attachments"):
        return limits.ATTACHMENT_BYTES + _REST_OF_FORM_BYTES
    if path.startswith(_TAKES_FILES):
        return limits.BODY_BYTES
    return limits.FORM_BYTES


def _caching(path: str) -> bytes:
    """Pages hold confidential data and live deadlines, so no browser may keep one."""
    if path.startswith("/static/"):
        return b"no-cache"
    return b"no-store"


def _without_empty_parameters(query: bytes) -> bytes:
    """`?limit=&cursor=` means that neither was given."""
    given = []
    for parameter in query.split(b"&"):
        _, _, value = parameter.partition(b"=")
        if value:
            given.append(parameter)
    return b"&".join(given)
