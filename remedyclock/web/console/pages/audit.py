"""Reading, verifying and exporting the audit trail, and resending what was not delivered."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from fastapi import APIRouter, Response

from models.audit import entries
from models.audit.checkpoints import make_checkpoint
from models.audit.verification import BrokenError, verify_database
from models.database import batches
from models.errors import InputError
from remedyclock.evidence import exports
from remedyclock.web.api.audit import AuditFilter, Seq
from remedyclock.web.console.request import ConsoleRequest, Staff, Viewer, done, with_labels
from remedyclock.web.context import download
from worker.delivery import outages

router = APIRouter()

_PAGE = 50
_MOST_UNDELIVERED = 200
_FILTER_LABELS = {
    "case": "Case",
    "station": "Station",
    "person": "Person",
    "kind": "Kind",
    "since": "From",
    "until": "To",
}


@router.get("/audit")
def trail(visit: Viewer, cursor: Seq = None) -> Response:
    return _trail_page(visit, cursor)


@router.post("/audit/verify")
def verify(visit: Viewer) -> Response:
    try:
        verified = verify_database(visit.runtime.database, visit.runtime.signer)
    except BrokenError as error:
        return _trail_page(visit, problems=[f"NOT VERIFIED: {error}."])
    return _trail_page(visit, confirmation=verified.sentence)


def _trail_page(visit: ConsoleRequest, cursor: int | None = None, **context: Any) -> Response:
    typed = {name: visit.request.query_params.get(name, "") for name in _FILTER_LABELS}
    try:
        which = exports.parse_filter(visit.runtime.zone, **typed)
    except InputError as error:
        problems = with_labels(error, _FILTER_LABELS)
        return visit.page(
            "audit.html", 422, filters=typed, entries=[], older=None, problems=problems
        )
    with visit.runtime.database.read() as connection:
        found = entries.page(connection, which, _PAGE + 1, cursor, newest_first=True)
    older = None
    if len(found) > _PAGE:
        older = found[_PAGE - 1].seq
    return visit.page("audit.html", filters=typed, entries=found[:_PAGE], older=older, **context)


@router.get("/audit/export.jsonl")
def export_lines(visit: Viewer, which: AuditFilter) -> Response:
    return download("audit", "jsonl", _joined(exports.json_lines(visit.runtime, which)))


@router.get("/audit/export.csv")
def export_spreadsheet(visit: Viewer, which: AuditFilter) -> Response:
    return download("audit", "csv", exports.spreadsheet(visit.runtime, which))


def _joined(lines: Iterable[str]) -> Iterator[str]:
    """Many lines at a time, since each chunk of a streamed answer costs a hop between threads."""
    return ("".join(batch) for batch in batches(lines, 500))


@router.post("/audit/checkpoint")
def checkpoint(visit: Staff) -> Response:
    signed = make_checkpoint(visit.runtime.database, visit.runtime.signer)
    return download("checkpoint", "json", [signed.model_dump_json()])


@router.get("/deliveries")
def deliveries(visit: Viewer) -> Response:
    destinations = visit.runtime.settings.destinations
    with visit.runtime.database.read() as connection:
        failing = {row.name: row for row in outages.failing(connection, destinations)}
        undelivered = outages.undelivered(connection, _MOST_UNDELIVERED)
    return visit.page(
        "deliveries.html", destinations=destinations, failing=failing, undelivered=undelivered
    )


@router.post("/deliveries/resend")
def resend(visit: Staff) -> Response:
    """Resend the delivery whose button was pressed, or else all of them."""
    delivery = visit.typed("delivery")
    chosen = [delivery] if delivery else None
    outages.resend(visit.runtime, chosen, visit.user.name)
    return done("/deliveries", "resent")
