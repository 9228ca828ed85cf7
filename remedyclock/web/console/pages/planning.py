"""The pages for screening, findings and what-if."""

from __future__ import annotations

from itertools import islice

from fastapi import APIRouter, Response

from models import limits
from models.errors import InputError
from models.events.parse import read_events
from remedyclock.planning.screening import screen_stored
from remedyclock.planning.whatif import NO_EFFECT, forecast
from remedyclock.web.console.request import Viewer
from remedyclock.web.context import download
from remedyclock.web.problems import status_of
from worker.watch.findings import current_findings

router = APIRouter()

_MOST_SHOWN = 200


@router.get("/screening")
def screening(request: Viewer, station: str | None = None) -> Response:
    tally = screen_stored(request.runtime, station=station)
    pairs = list(islice(tally.pairs, _MOST_SHOWN))
    return request.page(
        "screening.html", summary=tally.summary(), pairs=pairs, station=station, most=_MOST_SHOWN
    )


@router.get("/screening/pairs.csv")
def exposed_pairs(request: Viewer, station: str | None = None) -> Response:
    tally = screen_stored(request.runtime, station=station)
    return download("exposed-pairs", "csv", tally.to_csv())


@router.get("/findings")
def findings(request: Viewer) -> Response:
    # One more than is shown, so that the page can tell whether there are more.
    found = current_findings(request.runtime, limit=_MOST_SHOWN + 1)
    return request.page("findings.html", findings=found, most=_MOST_SHOWN)


@router.get("/whatif")
def what_if_form(request: Viewer) -> Response:
    return request.page("whatif.html", preview=None)


@router.post("/whatif")
def what_if(request: Viewer) -> Response:
    try:
        name, data = request.upload("file")
        preview = forecast(request.runtime, read_events(data, name, limits.EVENTS_IN_REQUEST))
    except InputError as error:
        return request.page("whatif.html", status_of(error), preview=None, problems=error.problems)
    return request.page("whatif.html", preview=preview, no_effect=NO_EFFECT)
