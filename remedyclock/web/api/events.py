"""Taking events in."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Depends, Request
from pydantic import BaseModel, Field

from models import limits
from models.errors import InputError
from models.events.parse import LocatedEvent, read_events
from models.unmatched.warnings import find_warnings
from remedyclock.web.api.auth import Staff
from remedyclock.web.context import Service

router = APIRouter(tags=["events"])

_EVENT = {"$ref": "#/components/schemas/Event"}
TAKES_EVENTS = {
    "requestBody": {
        "required": True,
        "content": {
            "application/json": {"schema": {"oneOf": [_EVENT, {"type": "array", "items": _EVENT}]}},
            "application/jsonl": {"schema": {"type": "string", "description": "One event a line."}},
        },
    }
}


async def _body(request: Request) -> bytes:
    return await request.body()


Body = Annotated[bytes, Depends(_body)]


def read_body(body: bytes) -> list[LocatedEvent]:
    """The events in a request's body, whatever its content type says."""
    if not body.strip():
        raise InputError("the body is empty; send one event, an array, or JSON Lines")
    return read_events(body, most=limits.EVENTS_IN_REQUEST)


class EventWarning(BaseModel):
    """An event was stored, but names something that is not on record."""

    line: int | None = Field(description="The line of the request on which the event starts.")
    field: str | None = Field(description="The field that holds the name.")
    cause: str = Field(description="What is not on record, with the likely match if there is one.")


class Accepted(BaseModel):
    """The events are committed. Workers decide their clocks next."""

    accepted: int = Field(description="How many events were new, and were stored.")
    duplicates: int = Field(description="How many were already on record, with the same content.")
    warnings: list[EventWarning] = Field(
        default_factory=list,
        description="Left out when there is none. Past 100, each name is given only once.",
    )


@router.post(
    "/events", status_code=202, openapi_extra=TAKES_EVENTS, response_model_exclude_defaults=True
)
def submit_events(runtime: Service, actor: Staff, body: Body) -> Accepted:
    """Store one event, an array, or JSON Lines: all of them or none. Answers once committed."""
    offered = read_body(body)
    receipt = runtime.submit(offered, actor)
    with runtime.database.read() as connection:
        problems = find_warnings(connection, offered)
    warnings = [EventWarning(**problem._asdict()) for problem in problems]
    return Accepted(accepted=receipt.accepted, duplicates=receipt.duplicates, warnings=warnings)
