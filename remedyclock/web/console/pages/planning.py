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
def findings(console: Viewer) -> Response:
    # One more than is shown, so that the page can tell whether there are more.
    found = current_findings(console.runtime, limit=_MOST_SHOWN + 1)
    return console.page("screening/findings.html", findings=found, most=_MOST_SHOWN)


@router.get("/whatif")
def what_if_form(console: Viewer) -> Response:
    return _what_if_page(console)


@router.post("/whatif")
def what_if(console: Viewer) -> Response:
    try:
        proposal = _uploaded_proposal(console)
        preview = forecast(console.runtime, proposal.events, limits.BOUNDARY_TRIALS_IN_REQUEST)
    except InputError as error:
        return _what_if_page(console, status_of(error), problems=error.problems)
    return _what_if_page(console, proposal=proposal, preview=preview)


def _what_if_page(console: ConsoleRequest, status: int = 200, **context: Any) -> Response:
    usual = {"preview": None, "option_names": OPTION_NAMES, "no_effect": NO_EFFECT}
    return console.page("screening/whatif.html", status, most=_MOST_SHOWN, **(usual | context))


def _uploaded_proposal(console: ConsoleRequest) -> Proposal:
    name, data = console.upload("file")
    options = Options(
        licensee=console.typed("licensee").strip(),
        ours=_typed_lines(console, "ours"),
        neighbors=_typed_lines(console, "neighbors"),
        columns=_typed_lines(console, "columns"),
        sheet=console.typed("sheet").strip(),
        encoding=console.typed("encoding").strip(),
        in_console=True,
    )
    return read_proposal(console.runtime, name, data, options, limits.EVENTS_IN_REQUEST)


def _typed_lines(console: ConsoleRequest, field: str) -> tuple[str, ...]:
    lines = map(str.strip, console.typed(field).splitlines())
    return tuple(line for line in lines if line)
