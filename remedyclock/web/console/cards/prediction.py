"""A case's predicted signal, and our stations that it may come from."""

from __future__ import annotations

import logging
from typing import Any

from fastapi import APIRouter

from remedyclock.evidence.casefile import CaseFile
from remedyclock.prediction.results import CANDIDATE_HEADINGS, CAUTION
from remedyclock.web.console.request import ConsoleRequest
from rules.cases import CaseFacts

log = logging.getLogger(__name__)

# Its forms go to `amending`, which other pages share.
router = APIRouter()


def context(console: ConsoleRequest, case: CaseFile) -> dict[str, Any]:
    """`urgent` puts the card high on the page, since the station has yet to be found."""
    nothing = {"result": None, "failed": False, "urgent": False}
    if case.case_facts is None:
        return nothing
    try:
        return nothing | _predicted(console, case.case_facts)
    except Exception:
        # A prediction is only advice, and must never keep anybody from seeing a deadline.
        log.exception("Could not predict the signal of %s", case.clock.subject)
        return nothing | {"failed": True}


def _predicted(console: ConsoleRequest, case: CaseFacts) -> dict[str, Any]:
    from remedyclock.prediction.cases import predict_case
    from remedyclock.prediction.figure import draw_path

    result, view = predict_case(console.runtime, case)
    figure = view and draw_path(view, result.interferer or "", result.victim or "")
    return {
        "result": result,
        "urgent": result.ranking is not None,
        "figure": figure,
        "svg": figure and figure.svg(),
        "headings": CANDIDATE_HEADINGS,
        "caution": CAUTION,
    }
