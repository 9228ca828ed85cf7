"""Which terrain is covered and which is missing, and adding more by upload or from the USGS."""

from __future__ import annotations

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from models import limits
from models.errors import InputError
from remedyclock.web.console.request import Admin, ConsoleRequest, done
from remedyclock.web.problems import status_of

router = APIRouter()

_PATH = "/settings/terrain"


@router.get(_PATH)
def terrain_coverage(console: Admin) -> Response:
    return _page(console)


@router.post(_PATH + "/fetch")
def fetch_terrain(console: Admin) -> Response:
    from remedyclock.tiles import fetching

    try:
        fetching.start(console.runtime, console.user.name)
    except InputError as error:
        return _page(console, status_of(error), problems=error.problems)
    return RedirectResponse(_PATH, 303)


@router.post(_PATH + "/upload")
def upload_terrain(console: Admin) -> Response:
    from remedyclock.tiles import upload

    try:
        name, content = console.upload_stream("file")
        upload.add_upload(console.runtime, name, content, console.user.name)
    except InputError as error:
        return _page(console, status_of(error), problems=error.problems)
    return done(_PATH, "saved")


def _page(console: ConsoleRequest, status: int = 200, **context: object) -> Response:
    from remedyclock.tiles import download, fetching, upload
    from remedyclock.tiles.coverage import survey

    runtime = console.runtime
    with runtime.database.read() as connection:
        progress = fetching.latest(connection, runtime.now())
    if progress and progress.is_running:
        # This is asked for every second, which is too often for a survey.
        return console.page("admin/fetching.html", status, progress=progress, **context)
    terrain = runtime.terrain()
    coverage = survey(runtime, terrain)
    return console.page(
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
