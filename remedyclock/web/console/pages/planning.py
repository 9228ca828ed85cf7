"""Screening, findings and what-if."""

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
from worker.watch.network import standing_findings

router = APIRouter()

_MOST_SHOWN = 200


@router.get("/screening")
def screening(visit: Viewer, station: str | None = None) -> Response:
    tally = screen_stored(visit.runtime, station=station)
    pairs = list(islice(tally.pairs, _MOST_SHOWN))
    return visit.page(
        "screening.html", summary=tally.summary(), pairs=pairs, station=station, most=_MOST_SHOWN
    )


@router.get("/screening/pairs.csv")
def exposed_pairs(visit: Viewer, station: str | None = None) -> Response:
    return download("exposed-pairs", "csv", screen_stored(visit.runtime, station=station).to_csv())


@router.get("/findings")
def findings(visit: Viewer) -> Response:
    return visit.page(
        "findings.html",
        findings=standing_findings(visit.runtime, _MOST_SHOWN + 1),
        most=_MOST_SHOWN,
    )


@router.get("/whatif")
def what_if_form(visit: Viewer) -> Response:
    return visit.page("whatif.html", preview=None)


@router.post("/whatif")
def what_if(visit: Viewer) -> Response:
    try:
        name, data = visit.upload("file")
        preview = forecast(visit.runtime, read_events(data, name, limits.EVENTS_IN_REQUEST))
    except InputError as error:
        return visit.page("whatif.html", status_of(error), preview=None, problems=error.problems)
    return visit.page("whatif.html", preview=preview, no_effect=NO_EFFECT)
