"""Errors as RFC 9457 problem documents, or as a page for a person in the console."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from sqlalchemy.exc import OperationalError
from starlette.exceptions import HTTPException

from models.database import describe_failure
from models.errors import (
    ConflictError,
    InputError,
    NotFoundError,
    Problem,
    TooLargeError,
    plain_cause,
)

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
# The most specific kind comes first.
_STATUSES = {ConflictError: 409, TooLargeError: 413, NotFoundError: 404, InputError: 422}

# Makes the console's page for a status and its detail.
ErrorPage = Callable[[Request, int, str], Response]


class Fault(BaseModel):
    """One thing that is wrong with the request."""

    line: int | None = Field(description="The line of the body, counted from 1.")
    field: str | None = Field(description="The field or parameter, such as `sectors[0].eirp_dbm`.")
    cause: str = Field(description="What is wrong, in words for a person. The wording may change.")


class ProblemDocument(BaseModel):
    """Why a request failed, as RFC 9457 defines it."""

    type: str = Field("about:blank", description="Always `about:blank`: go by the status.")
    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status.")
    detail: str = Field(description="What went wrong, with one line for each fault.")
    errors: list[Fault] = Field([], description="The same faults, one by one.")


def _problem(
    status: int,
    detail: str,
    problems: Sequence[Problem],
    headers: Mapping[str, str] | None,
) -> Response:
    errors = [Fault(line=each.line, field=each.field, cause=each.cause) for each in problems]
    document = ProblemDocument(
        title=HTTPStatus(status).phrase, status=status, detail=detail, errors=errors
    )
    return Response(json.dumps(document.model_dump()), status, headers, MEDIA_TYPE)


def status_of(error: InputError) -> int:
    return next(status for kind, status in _STATUSES.items() if isinstance(error, kind))


def answer(page: ErrorPage, request: Request, error: Exception) -> Response:
    """A problem document in the API, and `page` elsewhere."""
    status, detail, problems = _classify(error)
    if request.scope["path"].startswith("/api/"):
        return _problem(status, detail, problems, getattr(error, "headers", None))
    return page(request, status, detail)


def install(app: FastAPI, page: ErrorPage) -> None:
    for kind in (InputError, HTTPException, RequestValidationError, OperationalError, Exception):
        app.add_exception_handler(kind, partial(answer, page))


def _classify(error: Exception) -> tuple[int, str, Sequence[Problem]]:
    """The status, the detail and the faults with which to answer an error."""
    if isinstance(error, RequestValidationError):
        error = _as_input_error(error)
    if isinstance(error, InputError):
        return status_of(error), str(error), error.problems
    if isinstance(error, HTTPException):
        return error.status_code, error.detail, ()
    if isinstance(error, OperationalError):
        log.warning("The database does not answer: %s", describe_failure(error))
        return 503, "The database does not answer. It is safe to try again.", ()
    return 500, "remedyclock failed; its log says where.", ()


def _as_input_error(error: RequestValidationError) -> InputError:
    problems = []
    for details in error.errors():
        # The first part of a location is only "query" or "path".
        parameter = ".".join(map(str, details["loc"][1:]))
        problems.append(Problem(plain_cause(details), parameter or None))
    return InputError(*problems)
