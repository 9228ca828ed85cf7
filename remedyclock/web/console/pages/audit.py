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
def trail(console: Viewer, cursor: Seq = None) -> Response:
    return _trail_page(console, cursor)


@router.post("/audit/verify")
def verify(console: Viewer) -> Response:
    try:
        verified = verify_database(console.runtime.database, console.runtime.signer)
    except BrokenError as error:
        return _trail_page(console, problems=[f"NOT VERIFIED: {error}."])
    return _trail_page(console, confirmation=verified.sentence)


def _trail_page(console: ConsoleRequest, cursor: int | None = None, **context: Any) -> Response:
    typed = {name: console.request.query_params.get(name, "") for name in _FILTER_LABELS}
    try:
        which = exports.parse_filter(console.runtime.zone, **typed)
    except InputError as error:
        problems = with_labels(error, _FILTER_LABELS)
        return console.page(
            "records/audit.html", 422, filters=typed, entries=[], older=None, problems=problems
        )
    with console.runtime.database.read() as connection:
        found = entries.page(connection, which, _PAGE + 1, cursor, newest_first=True)
    older = None
    if len(found) > _PAGE:
        older = found[_PAGE - 1].seq
    return console.page(
        "records/audit.html", filters=typed, entries=found[:_PAGE], older=older, **context
    )


@router.get("/audit/export.jsonl")
def export_lines(console: Viewer, which: AuditFilter) -> Response:
    return download("audit", "jsonl", _joined(exports.json_lines(console.runtime, which)))


@router.get("/audit/export.csv")
def export_spreadsheet(console: Viewer, which: AuditFilter) -> Response:
    return download("audit", "csv", exports.spreadsheet(console.runtime, which))


def _joined(lines: Iterable[str]) -> Iterator[str]:
    """Many lines at a time, since each chunk of a streamed answer costs a hop between threads."""
    return ("".join(batch) for batch in batches(lines, 500))


@router.post("/audit/checkpoint")
def checkpoint(console: Staff) -> Response:
    signed = make_checkpoint(console.runtime.database, console.runtime.signer)
    return download("checkpoint", "json", [signed.model_dump_json()])


@router.get("/deliveries")
def deliveries(console: Viewer) -> Response:
    destinations = console.runtime.settings.destinations
    with console.runtime.database.read() as connection:
        failing = {row.name: row for row in outages.failing(connection, destinations)}
        undelivered = outages.undelivered(connection, _MOST_UNDELIVERED)
    return console.page(
        "records/deliveries.html",
        destinations=destinations,
        failing=failing,
        undelivered=undelivered,
    )


@router.post("/deliveries/resend")
def resend(console: Staff) -> Response:
    """Resend the delivery whose button was pressed, or else all of them."""
    delivery = console.typed("delivery")
    chosen = [delivery] if delivery else None
    outages.resend(console.runtime, chosen, console.user.name)
    return done("/deliveries", "resent")
