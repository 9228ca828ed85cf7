"""A case's predicted signal, and our stations that it may come from."""

from __future__ import annotations

from typing import Any

from remedyclock.evidence.casefile import CaseFile
from remedyclock.prediction.results import CANDIDATE_HEADINGS, CAUTION
from remedyclock.web.console.request import ConsoleRequest


def context(console: ConsoleRequest, case: CaseFile) -> dict[str, Any]:
    """`urgent` puts the card high on the page, since the station has yet to be found."""
    from remedyclock.prediction.cases import predict_case
    from remedyclock.prediction.figure import draw_path

    if case.case_facts is None:
        return {}
    result, view = predict_case(console.runtime, case.case_facts)
    figure = view and draw_path(view, result.interferer or "", result.victim or "")
    return {
        "result": result,
        "urgent": result.ranking is not None,
        "figure": figure,
        "svg": figure and figure.svg(),
        "headings": CANDIDATE_HEADINGS,
        "caution": CAUTION,
    }
