"""A form that is sent twice, as by a double click, acts once.

Each page gives its forms a random `submission`. The first POST to carry it claims it, and its
answer is stored. An identical POST waits for that answer and gets a copy, since a browser shows
only the answer to the last click.
"""

from __future__ import annotations

import base64
import hashlib
import logging
from dataclasses import dataclass
from datetime import timedelta
from io import BufferedReader
from typing import Any, cast

import anyio
from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.exc import DBAPIError
from starlette.datastructures import FormData
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from models.database import describe_failure
from remedyclock.web.console.rendering import AnsweredError, path_of
from remedyclock.web.console.sealed import SealedStore
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

# Long enough for an impatient second click, and short enough that a copied answer is still true.
_ANSWERS = SealedStore("answer", timedelta(minutes=1))
_IN_PROGRESS = "in progress"
_POLL_S = 0.1
# Only a download or a preview is larger, and making one of those again changes no record.
_LARGEST_ANSWER = 2**20


@dataclass(frozen=True)
class _Claim:
    runtime: Runtime
    fingerprint: str

    def take(self) -> Any:
        """None if this request is the first. Else its twin's answer, or that it is in progress."""
        with self.runtime.database.write() as transaction:
            earlier = _ANSWERS.get(transaction.connection, self.fingerprint, transaction.now)
            if earlier is None:
                _ANSWERS.put(transaction, self.fingerprint, _IN_PROGRESS)
        return earlier

    def settle(self, answer: dict[str, Any] | None) -> None:
        """Store the answer for a twin. Without one, a twin acts for itself."""
        try:
            with self.runtime.database.write() as transaction:
                if answer is None:
                    _ANSWERS.delete(transaction, self.fingerprint)
                else:
                    _ANSWERS.put(transaction, self.fingerprint, answer)
        except DBAPIError as error:
            # The user must still see the answer. The claim expires by itself.
            log.warning("Could not store a form's answer: %s", describe_failure(error))


async def act_once(runtime: Runtime, request: Request, form: FormData) -> None:
    """Return if this POST should act. If its twin has acted, answer as the twin did."""
    if not form.get("submission"):
        return
    claim = _Claim(runtime, await run_in_threadpool(_fingerprint, request, form))
    # A claim whose process died expires, and this request then acts: twice is better than never.
    earlier = await run_in_threadpool(claim.take)
    while earlier == _IN_PROGRESS:
        await anyio.sleep(_POLL_S)
        earlier = await run_in_threadpool(claim.take)
    if earlier is not None:
        raise AnsweredError(_unpack(earlier))
    request.state.claim = claim


class AnswerRecorder:
    """Middleware that stores the answer to each POST that `act_once` let through."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST":
            return await self._app(scope, receive, send)
        request_state = scope.setdefault("state", {})
        start: Message = {}
        body = bytearray()

        async def settle(answer: dict[str, Any] | None) -> None:
            claim = request_state.pop("claim", None)
            if claim:
                await run_in_threadpool(claim.settle, answer)

        async def send_and_record(message: Message) -> None:
            if "claim" in request_state:
                if message["type"] == "http.response.start":
                    start.update(message)
                body.extend(message.get("body", b""))
                finished = message["type"] == "http.response.body" and not message.get("more_body")
                # A refusal stored nothing, so the same form may be tried again.
                if start["status"] >= 400 or len(body) > _LARGEST_ANSWER:
                    await settle(None)
                elif finished:
                    await settle(_pack(start, bytes(body)))
            await send(message)

        try:
            return await self._app(scope, receive, send_and_record)
        finally:
            await settle(None)


def _fingerprint(request: Request, form: FormData) -> str:
    """The same only for the same values, sent from the same page to the same address."""
    digest = hashlib.sha256(path_of(request).encode())
    for name, value in form.multi_items():
        if isinstance(value, str):
            digest.update(ascii((name, value)).encode())
        else:
            content = hashlib.file_digest(cast(BufferedReader, value.file), "sha256").hexdigest()
            value.file.seek(0)
            digest.update(ascii((name, value.filename, content)).encode())
    return digest.hexdigest()


def _pack(start: Message, body: bytes) -> dict[str, Any]:
    headers = [(name.decode(), value.decode("latin-1")) for name, value in start["headers"]]
    return {"status": start["status"], "headers": headers, "body": base64.b64encode(body).decode()}


def _unpack(answer: dict[str, Any]) -> Response:
    response = Response(base64.b64decode(answer["body"]), answer["status"])
    response.raw_headers = [
        (name.encode(), value.encode("latin-1")) for name, value in answer["headers"]
    ]
    return response
