"""Importing a file: a preview, and then all of it or nothing."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple, cast

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse
from sqlalchemy.exc import DBAPIError

from models import import_jobs, limits
from models.errors import InputError, Problem, TooLargeError
from models.import_jobs import Job, Stage
from models.times import iso
from remedyclock.importers import Kind, Options, template
from remedyclock.importers.options import OPTION_NAMES
from remedyclock.web.console.forms.definitions import Field
from remedyclock.web.console.forms.definitions import Kind as FieldKind
from remedyclock.web.console.import_runs import Run
from remedyclock.web.console.request import ConsoleRequest, Staff
from remedyclock.web.context import download
from remedyclock.web.problems import status_of
from worker.runtime.process import Runtime

router = APIRouter()

# A small file is done by then, and never shows a page of progress.
_WAIT_S = 2
_MOST_LISTED = 20
_STAGES = {
    Stage.READING: "Reading",
    Stage.COMPARING: "Comparing with the record",
    Stage.TRYING: "Working out the effect on each clock",
    Stage.STORING: "Storing",
    Stage.PREVIEWED: "Not stored yet",
    Stage.REFUSED: "Refused",
    Stage.INTERRUPTED: "Interrupted; nothing was stored",
    Stage.STORED: "Stored",
}
_INTERRUPTED = (
    "This import was interrupted, because the service stopped or failed. "
    "Nothing of it was stored. Preview it again to go on."
)


def _field(name: str, kind: FieldKind = "text", hint: str = "") -> Field:
    """The input for an option, under the label by which the importers' messages name it."""
    return Field(name, OPTION_NAMES[name].label, kind, hint)


class _Tab(NamedTuple):
    """One kind of import: its title, the files that it takes, and its options in order."""

    title: str
    accepts: str
    options: str


_FIELDS = {
    field.name: field
    for field in (
        _field("licensee", hint="Where the file does not say."),
        _field("ours", "lines", "One on each line."),
        _field("neighbors", "lines", "Licensees that are not ours."),
        _field("at", hint="For changes that the file does not date: 2026-11-20 09:00, or now."),
        _field(
            "correct",
            "choice",
            "The record was wrong: this is no change on site, and no new notice.",
        ),
        _field("columns", "lines", "One on each line, such as RC=height_ft."),
        _field("sheet"),
        _field("encoding", hint="Detected, if left empty."),
        _field("where", "lines", "Such as NAME=Yolo,Solano."),
        _field("name", hint="Instead of the file's. Areas are merged under it."),
        _field("name_by", hint="Such as BTA, which merges its counties."),
        _field("less", "lines", "Areas on record, one on each line."),
        _field("channels", hint="Such as A1-A3."),
        _field("call_sign", hint="Where the file does not say."),
        _field("accept_areas", "choice", "For stations that have none. The preview lists them."),
        _field("layer"),
        _field("crs", hint="Such as EPSG:32610, if the file has none."),
    )
}
_TABS: dict[Kind, _Tab] = {
    "stations": _Tab(
        "Stations",
        "CSV, TSV or Excel, with one row for each sector",
        "accept_areas ours neighbors licensee at columns sheet encoding correct",
    ),
    "areas": _Tab(
        "Areas",
        "GeoJSON, a zipped shapefile, KML, KMZ, GeoPackage, or a table of centers",
        "licensee where name name_by less channels call_sign at ours neighbors layer crs "
        "columns sheet encoding",
    ),
    "licensees": _Tab(
        "Licensees", "CSV, TSV or Excel, with FRNs and contact details", "columns sheet encoding"
    ),
    "notices": _Tab("Notices", "CSV, TSV or Excel", "licensee columns sheet encoding correct"),
    "patterns": _Tab(
        "Antennas", "An MSI (Planet) or NSMA file, or an Atoll table", "name columns sheet encoding"
    ),
    "mail": _Tab("Mail", "A saved message (.eml or Outlook .msg)", "licensee at"),
}


@router.get("/import")
def upload_form(console: Staff, kind: Kind = "stations") -> Response:
    return _page(console, kind)


@router.get("/import/template.csv")
def download_template(console: Staff, kind: Kind = "stations") -> Response:
    return download(kind, "csv", [template(kind)])


@router.post("/import")
def upload(console: Staff, kind: Kind = "stations") -> Response:
    """Start a preview, or the storing of a file whose preview was confirmed."""
    runtime = console.runtime
    typed = {name: console.typed(name).strip() for name in _FIELDS}
    # Fixed at the preview, so that what is stored is what was shown.
    if typed["at"].lower() == "now":
        typed["at"] = iso(runtime.now().replace(microsecond=0))
    try:
        job, must_run = _job_for(console, kind, typed)
    except InputError as error:
        return _page(console, kind, status_of(error), typed=typed, problems=error.problems)
    if must_run:
        run = Run(runtime, job, _options(typed), console.typed("confirmed"))
        run.start()
        run.ended.wait(_WAIT_S)
    return RedirectResponse(f"/imports/{job.id}", 303)


@router.get("/imports/{job_id}")
def show_job(console: Staff, job_id: str) -> Response:
    with console.runtime.database.read() as connection:
        found = import_jobs.find(connection, job_id)
    if found is None:
        raise HTTPException(404, "This import was discarded, or is more than a week old.")
    job = _checked_for_silence(console.runtime, found)
    kind = cast(Kind, job.kind)
    if job.is_running:
        return console.page("forms/import_progress.html", job=job, stages=_STAGES)
    if job.stage == Stage.STORED:
        return _page(console, kind, confirmation=f"Stored. {job.result['summary']}")
    problems = job.result.get("problems", [])
    if job.stage == Stage.INTERRUPTED:
        problems = [_INTERRUPTED]
    plan = job.result if job.stage == Stage.PREVIEWED else None
    status = job.result.get("status", 200)
    return _page(console, kind, status, typed=job.options, held=job, plan=plan, problems=problems)


@router.post("/imports/{job_id}/discard")
def discard_job(console: Staff, job_id: str) -> Response:
    with console.runtime.database.write() as transaction:
        job = import_jobs.find(transaction.connection, job_id)
        if job and job.stage == Stage.STORED:
            # It must not look as if its events had been taken back.
            return RedirectResponse(f"/imports/{job.id}", 303)
        if job:
            import_jobs.discard(transaction, job)
    return RedirectResponse("/import", 303)


def _job_for(console: ConsoleRequest, kind: Kind, typed: dict[str, str]) -> tuple[Job, bool]:
    """The job of a new upload, or else that which the page holds; and whether it is to be run."""
    actor = console.user.name
    file = _uploaded(console)
    with console.runtime.database.write() as transaction:
        if file:
            return import_jobs.create(transaction, actor, kind, file, typed), True
        held = import_jobs.find(transaction.connection, console.typed("held"))
        if held is None:
            raise InputError(Problem("choose a file", "file"))
        if held.is_running or held.stage == Stage.STORED:
            return held, False
        return import_jobs.run_again(transaction, held, actor, typed), True


def _uploaded(console: ConsoleRequest) -> tuple[str, bytes] | None:
    try:
        name, data = console.upload("file")
    except InputError:
        return None
    if len(data) > limits.UPLOAD_BYTES:
        cause = f"larger than the console's limit of {limits.UPLOAD_BYTES >> 20} MB"
        raise TooLargeError(Problem(f"{cause}; use `remedyclock import`", file=name))
    return name, data


def _checked_for_silence(runtime: Runtime, job: Job) -> Job:
    """The job as it is, once one whose process has died is marked as interrupted."""
    if job.is_silent(runtime.now()):
        # The lock may be held for a long time by the job itself, as it stores its events.
        with suppress(DBAPIError), runtime.database.write() as transaction:
            import_jobs.interrupt_if_silent(transaction, job.id)
            return import_jobs.find(transaction.connection, job.id) or job
    return job


def _options(typed: dict[str, str]) -> Options:
    values: dict[str, Any] = dict(typed)
    for name, text in typed.items():
        if _FIELDS[name].kind == "lines":
            values[name] = tuple(filter(None, map(str.strip, text.splitlines())))
        elif _FIELDS[name].kind == "choice":
            values[name] = bool(text)
    return Options(**values, in_console=True)


def _page(console: ConsoleRequest, kind: Kind, status: int = 200, **context: Any) -> Response:
    with console.runtime.database.read() as connection:
        recent = import_jobs.recent(connection, _MOST_LISTED)
    usual = {
        "kind": kind,
        "tabs": _TABS,
        "fields": {name: _FIELDS[name] for name in _TABS[kind].options.split()},
        "jobs": [_checked_for_silence(console.runtime, job) for job in recent],
        "stages": _STAGES,
        "typed": {},
        "held": None,
        "plan": None,
    }
    return console.page("forms/import.html", status, **(usual | context))
