"""The HTTP API, under /api/v1."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI
from pydantic import Field, TypeAdapter

from models.events.schemas import AnyEvent
from remedyclock.web.api import audit, clocks, deliveries, events, planning
from remedyclock.web.api.auth import authenticate
from remedyclock.web.api.webhooks import add_webhooks
from remedyclock.web.problems import MEDIA_TYPE, ProblemDocument

_REFERENCE = "#/components/schemas/{model}"


def install(app: FastAPI) -> None:
    refusal = {
        "description": "Refused.",
        "content": {MEDIA_TYPE: {"schema": {"$ref": _REFERENCE.format(model="Problem")}}},
    }
    router = APIRouter(
        prefix="/api/v1", dependencies=[Depends(authenticate)], responses={"4XX": refusal}
    )
    for module in (events, clocks, audit, deliveries, planning):
        router.include_router(module.router)
    app.include_router(router)
    generate = app.openapi

    def with_own_schemas() -> dict[str, Any]:
        """Events are read by our own reader, so FastAPI does not know of their schemas."""
        document = generate()
        event: TypeAdapter[Any] = TypeAdapter(Annotated[AnyEvent, Field(discriminator="type")])
        for name, adapter in {"Event": event, "Problem": TypeAdapter(ProblemDocument)}.items():
            schema = adapter.json_schema(ref_template=_REFERENCE)
            document["components"]["schemas"] |= {**schema.pop("$defs"), name: schema}
        add_webhooks(document)
        return document

    app.openapi = with_own_schemas  # type: ignore[method-assign]
