"""Alerts that did not get through."""

from __future__ import annotations

from fastapi import APIRouter
from pydantic import BaseModel

from remedyclock.web.api.auth import Staff
from remedyclock.web.api.clocks import Limit
from remedyclock.web.context import Service
from worker.delivery import outages

router = APIRouter(tags=["deliveries"])


class UndeliveredList(BaseModel):
    deliveries: list[outages.Undelivered]


class Queued(BaseModel):
    queued: int


@router.get("/deliveries")
def list_undelivered(runtime: Service, limit: Limit = 100) -> UndeliveredList:
    """Those that failed or are being retried, newest first."""
    with runtime.database.read() as connection:
        return UndeliveredList(deliveries=outages.undelivered(connection, limit))


@router.post("/deliveries/{delivery}/resend", status_code=202)
def resend_delivery(runtime: Service, actor: Staff, delivery: str) -> Queued:
    """Send it again, under the same id."""
    return Queued(queued=outages.resend(runtime, [delivery], actor))
