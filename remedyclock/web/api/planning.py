"""Findings, screening, what-if, and answers to information requests."""

from __future__ import annotations

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from remedyclock.planning.screening import ScreeningSummary, screen_stored
from remedyclock.planning.whatif import Forecast, forecast
from remedyclock.web.api.auth import Staff
from remedyclock.web.api.events import TAKES_EVENTS, Body, read_body
from remedyclock.web.context import Service, download
from rules.verdicts import Finding
from worker.watch.network import standing_findings

router = APIRouter(tags=["planning"])

WithinKm = Annotated[float | None, Query(gt=0, le=1_000)]


class FindingList(BaseModel):
    findings: list[Finding]


@router.get("/findings")
def list_findings(runtime: Service) -> FindingList:
    """Where our stations depart from the transmission standards, § 27.1220."""
    return FindingList(findings=standing_findings(runtime))


@router.get("/screening")
def screen(
    runtime: Service, within_km: WithinKm = None, station: str | None = None
) -> ScreeningSummary:
    """Test every pair, or those of one station, and sum up by station."""
    return screen_stored(runtime, within_km, station).summary()


@router.get("/screening/pairs", response_class=Response)
def list_exposed_pairs(
    runtime: Service, within_km: WithinKm = None, station: str | None = None
) -> Response:
    """Each exposed pair, as CSV."""
    return download("exposed-pairs", "csv", screen_stored(runtime, within_km, station).to_csv())


@router.post("/whatif", openapi_extra=TAKES_EVENTS)
def what_if(runtime: Service, body: Body) -> Forecast:
    """What these events would change. Nothing is stored."""
    return forecast(runtime, read_body(body))


@router.get("/answers/{request:path}", response_class=Response)
def export_request_answer(
    runtime: Service,
    actor: Staff,
    request: str,
    file_format: Annotated[Literal["xlsx", "csv"], Query(alias="format")] = "xlsx",
) -> Response:
    """The confidential answer to an information request. The export is audited."""
    from remedyclock.planning.answers import export_answer

    return download(
        f"confidential-answer-{request}",
        file_format,
        [export_answer(runtime, request, file_format, actor)],
    )
