"""The audit trail and the evidence drawn from it."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel

from models.audit import entries
from models.audit.entries import Filter
from remedyclock.evidence import exports
from remedyclock.web.api.auth import Staff
from remedyclock.web.api.clocks import Limit
from remedyclock.web.context import Service, download

router = APIRouter(tags=["audit"])


class AuditEntry(BaseModel):
    seq: int
    at: str
    kind: str
    actor: str
    subject: str | None
    text: str
    data: dict[str, Any]
    prev: str
    hash: str


class AuditPage(BaseModel):
    entries: list[AuditEntry]
    next: str | None


def _filter(
    runtime: Service,
    case: str | None = None,
    station: str | None = None,
    person: str | None = None,
    kind: str | None = None,
    since: str | None = None,
    until: str | None = None,
) -> Filter:
    return exports.parse_filter(
        runtime.zone, since, until, case=case, station=station, person=person, kind=kind
    )


AuditFilter = Annotated[Filter, Depends(_filter)]
Seq = Annotated[int | None, Query(ge=0, lt=2**62, description="The `next` of the page before.")]


@router.get("/audit")
def list_audit(
    runtime: Service, which: AuditFilter, limit: Limit = 100, cursor: Seq = None
) -> AuditPage:
    """Oldest first."""
    with runtime.database.read() as connection:
        found = entries.page(connection, which, limit + 1, cursor)
    shown = [AuditEntry(**exports.to_dict(entry, runtime.zone)) for entry in found[:limit]]
    return AuditPage(entries=shown, next=str(shown[-1].seq) if len(found) > limit else None)


@router.get("/bundles/{notice:path}", response_class=Response)
def export_bundle(runtime: Service, actor: Staff, notice: str) -> Response:
    """A case's signed evidence bundle, as a zip file. The export is audited."""
    from remedyclock.evidence.bundle import make_bundle

    return download(f"evidence-{notice}", "zip", [make_bundle(runtime, notice, actor)])
