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
from remedyclock.web.console.request import ConsoleRequest, Staff, Viewer, done
from remedyclock.web.context import download
from worker.delivery import outages

router = APIRouter()

_PAGE = 50
_FILTERS = ("case", "station", "person", "kind", "since", "until")


@router.get("/audit")
def trail(visit: Viewer, cursor: Seq = None) -> Response:
    return _trail_page(visit, cursor)


@router.post("/audit/verify")
def verify(visit: Viewer) -> Response:
    try:
        return _trail_page(
            visit,
            confirmation=verify_database(visit.runtime.database, visit.runtime.signer).sentence,
        )
    except BrokenError as error:
        return _trail_page(visit, problems=[f"NOT VERIFIED: {error}."])


def _trail_page(visit: ConsoleRequest, cursor: int | None = None, **context: Any) -> Response:
    typed = {name: visit.request.query_params.get(name, "") for name in _FILTERS}
    try:
        which = exports.parse_filter(visit.runtime.zone, **typed)
    except InputError as error:
        return visit.page(
            "audit.html", 422, filters=typed, entries=[], older=None, problems=error.problems
        )
    with visit.runtime.database.read() as connection:
        found = entries.page(connection, which, _PAGE + 1, cursor, newest_first=True)
    older = found[_PAGE - 1].seq if len(found) > _PAGE else None
    return visit.page("audit.html", filters=typed, entries=found[:_PAGE], older=older, **context)


@router.get("/audit/export.jsonl")
def export_lines(visit: Viewer, which: AuditFilter) -> Response:
    return download("audit", "jsonl", _joined(exports.json_lines(visit.runtime, which)))


@router.get("/audit/export.csv")
def export_spreadsheet(visit: Viewer, which: AuditFilter) -> Response:
    return download("audit", "csv", exports.spreadsheet(visit.runtime, which))


def _joined(lines: Iterable[str]) -> Iterator[str]:
    """Each chunk of a streamed answer costs a hop between threads."""
    return ("".join(batch) for batch in batches(lines, 500))


@router.post("/audit/checkpoint")
def checkpoint(visit: Staff) -> Response:
    return download(
        "checkpoint",
        "json",
        [make_checkpoint(visit.runtime.database, visit.runtime.signer).model_dump_json()],
    )


@router.get("/deliveries")
def deliveries(visit: Viewer) -> Response:
    destinations = visit.runtime.settings.destinations
    with visit.runtime.database.read() as connection:
        failing = {row.name: row for row in outages.failing(connection, destinations)}
        undelivered = outages.undelivered(connection, 200)
    return visit.page(
        "deliveries.html", destinations=destinations, failing=failing, undelivered=undelivered
    )


@router.post("/deliveries/resend")
def resend(visit: Staff) -> Response:
    chosen = visit.typed("delivery")
    outages.resend(visit.runtime, [chosen] if chosen else None, visit.user.name)
    return done("/deliveries", "resent")
