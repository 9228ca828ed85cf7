"""The pages for findings and what-if."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Response

from models import limits
from models.errors import InputError
from remedyclock.importers import Options
from remedyclock.importers.options import OPTION_NAMES
from remedyclock.planning.proposals import Proposal, read_proposal
from remedyclock.planning.whatif import NO_EFFECT, forecast
from remedyclock.web.console.request import ConsoleRequest, Viewer
from remedyclock.web.problems import status_of
from worker.watch.findings import current_findings

router = APIRouter()

_MOST_SHOWN = 200


@router.get("/findings")
def findings(request: Viewer) -> Response:
    # One more than is shown, so that the page can tell whether there are more.
    found = current_findings(request.runtime, limit=_MOST_SHOWN + 1)
    return request.page("screening/findings.html", findings=found, most=_MOST_SHOWN)


@router.get("/whatif")
def what_if_form(request: Viewer) -> Response:
    return _what_if_page(request)


@router.post("/whatif")
def what_if(request: Viewer) -> Response:
    try:
        proposal = _uploaded_proposal(request)
        preview = forecast(request.runtime, proposal.events, limits.BOUNDARY_TRIALS_IN_REQUEST)
    except InputError as error:
        return _what_if_page(request, status_of(error), problems=error.problems)
    return _what_if_page(request, proposal=proposal, preview=preview)


def _what_if_page(request: ConsoleRequest, status: int = 200, **context: Any) -> Response:
    usual = {"preview": None, "option_names": OPTION_NAMES, "no_effect": NO_EFFECT}
    return request.page("screening/whatif.html", status, most=_MOST_SHOWN, **(usual | context))


def _uploaded_proposal(request: ConsoleRequest) -> Proposal:
    name, data = request.upload("file")
    options = Options(
        licensee=request.typed("licensee").strip(),
        ours=_typed_lines(request, "ours"),
        neighbors=_typed_lines(request, "neighbors"),
        columns=_typed_lines(request, "columns"),
        sheet=request.typed("sheet").strip(),
        encoding=request.typed("encoding").strip(),
        in_console=True,
    )
    return read_proposal(request.runtime, name, data, options, limits.EVENTS_IN_REQUEST)


def _typed_lines(request: ConsoleRequest, field: str) -> tuple[str, ...]:
    lines = map(str.strip, request.typed(field).splitlines())
    return tuple(line for line in lines if line)
