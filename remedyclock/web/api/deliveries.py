"""Alerts that did not get through."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Path
from pydantic import BaseModel, Field

from remedyclock.web.api.auth import Staff
from remedyclock.web.api.clocks import Limit
from remedyclock.web.context import Service
from worker.delivery import outages

router = APIRouter(tags=["deliveries"])


class UndeliveredList(BaseModel):
    """Alerts that have not reached a destination."""

    deliveries: list[outages.Undelivered] = Field(description="Newest first.")


class Queued(BaseModel):
    """The answer to a resend."""

    queued: int = Field(description="How many deliveries were queued again.")


@router.get("/deliveries")
def list_undelivered(runtime: Service, limit: Limit = 100) -> UndeliveredList:
    """List the deliveries that failed or are being retried, newest first."""
    with runtime.database.read() as connection:
        return UndeliveredList(deliveries=outages.undelivered(connection, limit))


@router.post("/deliveries/{delivery}/resend", status_code=202)
def resend_delivery(
    runtime: Service,
    actor: Staff,
    delivery: Annotated[str, Path(description="The delivery's `id`.")],
) -> Queued:
    """Send a delivery again. A webhook keeps its `webhook-id`."""
    return Queued(queued=outages.resend(runtime, [delivery], actor))
