"""Findings, screening, what-if, and answers to information requests."""

from __future__ import annotations

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Response
from pydantic import BaseModel, Field

from models import limits
from remedyclock.planning.screening_results import ScreeningSummary
from remedyclock.planning.whatif import Forecast, forecast
from remedyclock.web.api.auth import Staff
from remedyclock.web.api.events import TAKES_EVENTS, Body, read_body
from remedyclock.web.context import Service, download, downloads
from rules.verdicts import Finding
from worker.watch.findings import current_findings

router = APIRouter(tags=["planning"])

WithinKm = Annotated[
    float | None,
    Query(
        gt=0,
        le=1_000,
        description="The greatest separation of a pair. Default: the `screen_within_km` setting.",
    ),
]
OneStation = Annotated[
    str | None, Query(description="Test only the pairs that this station is in.")
]
RequestName = Annotated[str, Path(description="The name of a request that we received.")]
AnswerFormat = Annotated[
    Literal["xlsx", "csv"], Query(alias="format", description="The kind of file to write.")
]


class FindingList(BaseModel):
    """The findings on all of our operating stations."""

    findings: list[Finding] = Field(description="In order of station, then of code.")


@router.get("/findings", response_description="The findings.")
def list_findings(runtime: Service) -> FindingList:
    """List where our stations depart from the transmission standards, § 27.1220.

    The list takes in every stored event, even while no worker is running.
    """
    return FindingList(findings=current_findings(runtime))


@router.get("/screening", response_description="The totals, and the figures by station.")
def screen(
    runtime: Service, within_km: WithinKm = None, station: OneStation = None
) -> ScreeningSummary:
    """Test every pair of stations, and count those on which a notice would start a clock."""
    from remedyclock.planning.screening import screen_stored

    return screen_stored(runtime, within_km, station).summary()


@router.get(
    "/screening/pairs",
    response_class=Response,
    responses=downloads("A row of headings, then the pairs.", "csv"),
)
def list_exposed_pairs(
    runtime: Service, within_km: WithinKm = None, station: OneStation = None
) -> Response:
    """Download a CSV file with a row for each pair on which a notice would start a clock.

    | Column | Holds |
    |---|---|
    | `interferer`, `victim` | The two stations |
    | `position` | `at_risk` if the interferer is ours, and otherwise `protected` |
    | `separation_km` | The distance between them |
    | `interferer_margin_m`, `victim_margin_m` | How far each antenna is above its benchmark |
    | `max_height_m` | The interferer's height above ground that would clear the pair |
    | `window` | What a notice would allow: `24h`, `90d` or `agreed` |
    | `waived` | `True` if an agreement waives the duty, and otherwise `False` |
    """
    from remedyclock.planning.screening import screen_stored

    tally = screen_stored(runtime, within_km, station)
    return download("exposed-pairs", "csv", tally.to_csv())


@router.post("/whatif", openapi_extra=TAKES_EVENTS, response_description="What would change.")
def what_if(runtime: Service, body: Body) -> Forecast:
    """Say what these events would change, without storing them. They may be in the future."""
    return forecast(runtime, read_body(body), limits.BOUNDARY_TRIALS_IN_REQUEST)


@router.get(
    "/answers/{request:path}",
    response_class=Response,
    responses=downloads("The answer, as a spreadsheet.", "xlsx", "csv"),
)
def export_request_answer(
    runtime: Service, actor: Staff, request: RequestName, file_format: AnswerFormat = "xlsx"
) -> Response:
    """Download the confidential answer to an information request, § 27.1221(f).

    It gives the coordinates, antenna heights and start dates of our stations in the area that was
    asked about. The export is audited. It does not stop the clock; `request.answered` does.
    """
    from remedyclock.planning.answers import export_answer

    answer = export_answer(runtime, request, file_format, actor)
    return download(f"confidential-answer-{request}", file_format, [answer])
