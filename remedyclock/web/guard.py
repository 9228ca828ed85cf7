"""What holds for every request: a limit on its size, and strict headers on its answer."""

from __future__ import annotations

from fastapi import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from models import limits
from remedyclock.web.problems import problem

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
]
_TAKES_FILES = ("/api/v1/events", "/api/v1/whatif", "/import", "/whatif")


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        most = limits.BODY_BYTES if scope["path"].startswith(_TAKES_FILES) else limits.FORM_BYTES
        too_large, received = f"the body is larger than the limit of {most >> 20} MB", 0
        caching = b"no-cache" if scope["path"].startswith("/static/") else b"no-store"

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > most:
                raise HTTPException(413, too_large)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS, (b"cache-control", caching)]
            await send(message)

        # `?limit=&cursor=` means that neither was given.
        given = (each for each in scope["query_string"].split(b"&") if each.partition(b"=")[2])
        scope["query_string"] = b"&".join(given)
        app = self._app
        if int(dict(scope["headers"]).get(b"content-length", 0)) > most:
            app = problem(413, too_large)
        elif "\0" in scope["path"] or b"%00" in scope["query_string"]:
            app = problem(400, "the address holds a NUL character")
        return await app(scope, receive_within_limit, send_with_headers)
