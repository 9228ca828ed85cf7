"""The HTTP API, under /api/v1."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI
from pydantic import Field, TypeAdapter

from models.events.schemas import AnyEvent
from remedyclock.web.api import (
    attachments,
    audit,
    boundary,
    clocks,
    contacts,
    deliveries,
    events,
    letters,
    planning,
    prediction,
    remedies,
    reports,
    screening,
)
from remedyclock.web.api.auth import authenticate
from remedyclock.web.api.webhooks import add_webhooks
from remedyclock.web.problems import MEDIA_TYPE, ProblemDocument

_REFERENCE = "#/components/schemas/{model}"


def install(app: FastAPI) -> None:
    failures: dict[int | str, dict[str, Any]] = {
        "4XX": _problem_response("Refused. Nothing was stored."),
        503: _problem_response("The database does not answer. It is safe to try again."),
    }
    router = APIRouter(prefix="/api/v1", dependencies=[Depends(authenticate)], responses=failures)
    for module in (
        events,
        remedies,
        reports,
        attachments,
        letters,
        clocks,
        audit,
        deliveries,
        planning,
        prediction,
        boundary,
        screening,
        contacts,
    ):
        router.include_router(module.router)
    app.include_router(router)
    generate = app.openapi

    def whole_document() -> dict[str, Any]:
        document = generate()
        _add_own_schemas(document)
        add_webhooks(document)
        return document

    app.openapi = whole_document  # type: ignore[method-assign]


def _problem_response(description: str) -> dict[str, Any]:
    schema = {"$ref": _REFERENCE.format(model="Problem")}
    return {"description": description, "content": {MEDIA_TYPE: {"schema": schema}}}


def _add_own_schemas(document: dict[str, Any]) -> None:
    """We read events and write problems ourselves, so FastAPI does not know their schemas."""
    adapters: dict[str, TypeAdapter[Any]] = {
        "Event": TypeAdapter(Annotated[AnyEvent, Field(discriminator="type")]),
        "Problem": TypeAdapter(ProblemDocument),
    }
    schemas = document["components"]["schemas"]
    for name, adapter in adapters.items():
        schema = adapter.json_schema(ref_template=_REFERENCE)
        schemas.update(schema.pop("$defs"))
        schemas[name] = schema
