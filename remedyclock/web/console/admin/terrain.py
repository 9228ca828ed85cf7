"""Which terrain is covered and which is missing, and adding more by upload or from the USGS."""

from __future__ import annotations

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from models import limits
from models.errors import InputError
from remedyclock.tiles import download, fetching, upload
from remedyclock.tiles.coverage import survey
from remedyclock.web.console.request import Admin, ConsoleRequest, done
from remedyclock.web.problems import status_of

router = APIRouter()

_PATH = "/settings/terrain"


@router.get(_PATH)
def terrain_coverage(visit: Admin) -> Response:
    return _page(visit)


@router.post(_PATH + "/fetch")
def fetch_terrain(visit: Admin) -> Response:
    try:
        fetching.start(visit.runtime, visit.user.name)
    except InputError as error:
        return _page(visit, status_of(error), problems=error.problems)
    return RedirectResponse(_PATH, 303)


@router.post(_PATH + "/upload")
def upload_terrain(visit: Admin) -> Response:
    try:
        name, content = visit.upload_stream("file")
        upload.add_upload(visit.runtime, name, content, visit.user.name)
    except InputError as error:
        return _page(visit, status_of(error), problems=error.problems)
    return done(_PATH, "saved")


def _page(visit: ConsoleRequest, status: int = 200, **context: object) -> Response:
    runtime = visit.runtime
    with runtime.database.read() as connection:
        progress = fetching.latest(connection, runtime.now())
    if progress and progress.is_running:
        # This is asked for every second, which is too often for a survey.
        return visit.page("admin/fetching.html", status, progress=progress, **context)
    terrain = runtime.terrain()
    coverage = survey(runtime, terrain)
    return visit.page(
        "admin/terrain.html",
        status,
        terrain=terrain,
        coverage=coverage,
        fetchable=download.worth_fetching(coverage, terrain),
        progress=progress,
        suffixes=upload.SUFFIXES,
        most_mb=limits.FILE_BYTES >> 20,
        **context,
    )
