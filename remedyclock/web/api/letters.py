"""Letters to other licensees. They are only drafted here, and never sent."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response

from remedyclock.letters.formats import export
from remedyclock.letters.letter import Letter
from remedyclock.letters.notice import Measured, draft_notice
from remedyclock.letters.reply import draft_reply
from remedyclock.letters.request import draft_request
from remedyclock.web.api.auth import Staff
from remedyclock.web.context import Service, download_file, downloads
from worker.runtime.process import Runtime

router = APIRouter(prefix="/letters", tags=["letters"])

Format = Annotated[
    Literal["json", "txt", "eml", "pdf"],
    Query(alias="format", description="Any but `json` is a download, which is audited."),
]
_ANSWERS: dict[str, Any] = {
    "response_model": Letter,
    "responses": downloads("The draft, as JSON or as a file.", "txt", "eml", "pdf"),
}


@router.get("/notice", **_ANSWERS)
def get_notice_letter(
    runtime: Service,
    actor: Staff,
    interferer: Annotated[str, Query(description="The neighbor's station.")],
    victim: Annotated[str, Query(description="Our station.")],
    level_dbm: Annotated[float | None, Query(description="As measured at our receiver.")] = None,
    bandwidth_mhz: Annotated[float | None, Query(description="5.5 unless given.")] = None,
    measured_on: Annotated[date | None, Query(description="The day of measurement.")] = None,
    file_format: Format = "json",
) -> Letter | Response:
    """Draft a notice under § 27.1221(c). 422 unless the facts show that it would carry a duty."""
    measured = Measured(level_dbm, bandwidth_mhz, measured_on)
    return _answer(runtime, draft_notice(runtime, interferer, victim, measured), file_format, actor)


@router.get("/request", **_ANSWERS)
def get_request_letter(
    runtime: Service,
    actor: Staff,
    area: Annotated[str, Query(description="The neighbor's service area.")],
    operator: Annotated[str | None, Query(description="Which one, if it has several.")] = None,
    file_format: Format = "json",
) -> Letter | Response:
    """Draft a request for station information under § 27.1221(f)."""
    return _answer(runtime, draft_request(runtime, area, operator), file_format, actor)


@router.get("/reply", **_ANSWERS)
def get_reply_letter(
    runtime: Service,
    actor: Staff,
    case: Annotated[str, Query(description="The notice's name.")],
    file_format: Format = "json",
) -> Letter | Response:
    """Draft a reply, which asks for missing facts, says why there is no duty, or confirms a fix."""
    return _answer(runtime, draft_reply(runtime, case), file_format, actor)


def _answer(runtime: Runtime, letter: Letter, file_format: Format, actor: str) -> Letter | Response:
    if file_format == "json":
        return letter
    return download_file(*export(runtime, letter, file_format, actor), file_format)
