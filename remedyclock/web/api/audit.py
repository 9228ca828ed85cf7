"""The audit trail and the evidence drawn from it."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Response
from pydantic import BaseModel, Field

from models.audit import entries
from models.audit.entries import Filter
from remedyclock.evidence import exports
from remedyclock.web.api.auth import Staff
from remedyclock.web.api.clocks import NEXT_PAGE, Limit
from remedyclock.web.context import Service, download, downloads

router = APIRouter(tags=["audit"])


class AuditEntry(BaseModel):
    """One line of the audit trail."""

    seq: int = Field(description="Its number, counted from 1 without gaps.")
    at: str = Field(description="When it was recorded, in UTC.")
    kind: str = Field(description="What happened, such as `event.recorded`. More may be added.")
    actor: str = Field(description="Who did it, and how they came in, such as `ticketing (API)`.")
    subject: str | None = Field(description="What it is about, such as `case:N-17`.")
    text: str = Field(description="The entry as a sentence. It is not part of the hash.")
    data: dict[str, Any] = Field(description="The details, which depend on `kind`.")
    prev: str = Field(description="The `hash` of the entry before.")
    hash: str = Field(description="The SHA-256 that chains this entry to the next.")


class AuditPage(BaseModel):
    """One page of the audit trail."""

    entries: list[AuditEntry] = Field(description="Oldest first.")
    next: str | None = Field(description=NEXT_PAGE)


def _filter(
    runtime: Service,
    case: Annotated[str | None, Query(description="Only this clock, of any kind.")] = None,
    station: Annotated[str | None, Query(description="Only this station and its clocks.")] = None,
    person: Annotated[str | None, Query(description="Only what this user or token did.")] = None,
    kind: Annotated[str | None, Query(description="Only kinds that start with this.")] = None,
    since: Annotated[str | None, Query(description="From this ISO 8601 time or date.")] = None,
    until: Annotated[
        str | None, Query(description="Up to this time, or through this date.")
    ] = None,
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
    """List the entries of the audit trail that match every filter, oldest first."""
    with runtime.database.read() as connection:
        # The one past the limit shows whether there is another page.
        found = entries.page(connection, which, limit + 1, cursor)
    shown = [AuditEntry(**exports.to_dict(entry, runtime.zone)) for entry in found[:limit]]
    if len(found) > limit:
        return AuditPage(entries=shown, next=str(shown[-1].seq))
    return AuditPage(entries=shown, next=None)


CaseName = Annotated[str, Path(description="The case's name.")]
Attachments = Annotated[
    list[str] | None,
    Query(description="The `id` of an attachment to include, or `all`. Repeat for more."),
]
_WARNING_HEADER = "remedyclock-warning"


@router.get(
    "/bundles/{notice:path}",
    response_class=Response,
    responses=downloads("The evidence bundle, which holds internal notes.", "zip"),
)
def export_bundle(
    runtime: Service, actor: Staff, notice: CaseName, attachment: Attachments = None
) -> Response:
    """Download a case's signed evidence bundle, as a zip file. The export is audited.

    It holds internal notes, as its `remedyclock-warning` header says. Give outsiders the filing.
    """
    from remedyclock.evidence.bundle import make_bundle
    from remedyclock.evidence.report import WARNING

    bundle = make_bundle(runtime, notice, actor, attachment or ())
    response = download(f"evidence-{notice}", "zip", [bundle])
    response.headers[_WARNING_HEADER] = WARNING
    return response


@router.get(
    "/filings/{notice:path}",
    response_class=Response,
    responses=downloads("The copy to file.", "pdf"),
)
def export_filing(
    runtime: Service, actor: Staff, notice: CaseName, attachment: Attachments = None
) -> Response:
    """Download the copy of a case for the FCC or the other party. The export is audited.

    It holds no notes, flags, contacts or alerts, and lists only the attachments that you name.
    """
    from remedyclock.evidence.filing.export import make_filing

    filing = make_filing(runtime, notice, actor, attachment or ())
    return download(f"filing-{notice}", "pdf", [filing.pdf])
