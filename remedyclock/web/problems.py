"""Errors as RFC 9457 problem documents, or as a page for a person in the console."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from sqlalchemy.exc import OperationalError
from starlette.exceptions import HTTPException

from models.database import describe_failure
from models.errors import ConflictError, InputError, NotFoundError, Problem, TooLargeError

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_STATUSES = {ConflictError: 409, TooLargeError: 413, NotFoundError: 404, InputError: 422}


class Fault(BaseModel):
    line: int | None
    field: str | None
    cause: str


class ProblemDocument(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Fault] = []


def problem(
    status: int,
    detail: str,
    problems: Sequence[Problem] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    errors = [Fault(line=each.line, field=each.field, cause=each.cause) for each in problems]
    document = ProblemDocument(
        title=HTTPStatus(status).phrase, status=status, detail=detail, errors=errors
    )
    return Response(json.dumps(document.model_dump()), status, headers, MEDIA_TYPE)


def status_of(error: InputError) -> int:
    return next(status for kind, status in _STATUSES.items() if isinstance(error, kind))


def install(app: FastAPI, page: Callable[[Request, int, str], Response]) -> None:
    def answer(request: Request, error: Exception) -> Response:
        status, detail, problems = _classify(error)
        if request.url.path.startswith("/api/"):
            return problem(status, detail, problems, getattr(error, "headers", None))
        return page(request, status, detail)

    for kind in (InputError, HTTPException, RequestValidationError, OperationalError, Exception):
        app.add_exception_handler(kind, answer)


def _classify(error: Exception) -> tuple[int, str, Sequence[Problem]]:
    if isinstance(error, RequestValidationError):
        error = InputError(
            *(
                Problem(each["msg"], ".".join(map(str, each["loc"][1:])) or None)
                for each in error.errors()
            )
        )
    if isinstance(error, InputError):
        return status_of(error), str(error), error.problems
    if isinstance(error, HTTPException):
        return error.status_code, error.detail, ()
    if isinstance(error, OperationalError):
        log.warning("The database does not answer: %s", describe_failure(error))
        return 503, "The database does not answer. It is safe to try again.", ()
    return 500, "remedyclock failed; its log says where.", ()
