"""Importing a file: a preview, and then all of it or nothing."""

from __future__ import annotations

import base64
import hashlib
import zlib
from typing import Any

from fastapi import APIRouter, Response

from models import limits
from models.errors import InputError, Problem, TooLargeError
from models.times import iso
from remedyclock.importers import Kind, Options, Plan, apply_import, plan_import, template
from remedyclock.web.console.forms.definitions import Field
from remedyclock.web.console.request import ConsoleRequest, Staff
from remedyclock.web.context import download
from remedyclock.web.problems import status_of

router = APIRouter()

# The importers' messages name the command line's flags, so each label shows its flag.
_FIELDS = {
    "licensee": Field("--licensee", "Licensee", hint="Where the file does not say."),
    "ours": Field("--ours", "Our licensees", "lines", "One on each line."),
    "neighbors": Field("--neighbor", "Neighbors", "lines", "Licensees that are not ours."),
    "at": Field(
        "--at", "When", hint="For changes that the file does not date: 2026-11-20 09:00, or now."
    ),
    "correct": Field("--correct", "The record was wrong; nothing changed on site", "choice"),
    "columns": Field(
        "--map", "What columns hold", "lines", "One on each line, such as RC=height_ft."
    ),
    "sheet": Field("--sheet", "Sheet"),
    "encoding": Field("--encoding", "Encoding", hint="Detected, if left empty."),
    "where": Field("--where", "Only these features", "lines", "Such as NAME=Yolo,Solano."),
    "name": Field("--name", "Name", hint="Instead of the file's. Areas are merged under it."),
    "name_by": Field(
        "--name-by", "Name by attribute", hint="Such as BTA, which merges its counties."
    ),
    "less": Field("--less", "Less these incumbents", "lines", "Areas on record, one on each line."),
    "channels": Field("--channels", "Authorized channels", hint="Such as A1-A3."),
    "layer": Field("--layer", "Layer"),
    "crs": Field("--crs", "Coordinate system", hint="Such as EPSG:32610, if the file has none."),
}
_KINDS: dict[Kind, tuple[str, str, str]] = {
    "stations": (
        "Stations",
        "CSV, TSV or XLSX, with one row for each sector",
        "ours neighbors licensee at columns sheet encoding correct",
    ),
    "areas": (
        "Areas",
        "GeoJSON, a zipped shapefile, KML, KMZ, GeoPackage, or a table of centers",
        "licensee where name name_by less channels at ours neighbors layer crs columns",
    ),
    "notices": ("Notices", "CSV, TSV or XLSX", "licensee columns sheet encoding"),
    "patterns": (
        "Antennas",
        "An MSI (Planet) file, or an Atoll table",
        "name columns sheet encoding",
    ),
    "mail": ("Mail", "A saved message (.eml)", "licensee at"),
}


@router.get("/import")
def upload_form(visit: Staff, kind: Kind = "stations") -> Response:
    return _page(visit, kind)


@router.get("/import/template.csv")
def download_template(visit: Staff, kind: Kind = "stations") -> Response:
    return download(kind, "csv", [template(kind)])


@router.post("/import")
def upload(visit: Staff, kind: Kind = "stations") -> Response:
    typed, held = {name: visit.typed(name).strip() for name in _FIELDS}, None
    # Fixed at the preview, so that what is stored is what was shown.
    if typed["at"].lower() == "now":
        typed["at"] = iso(visit.runtime.now().replace(microsecond=0))
    try:
        name, data = _file(visit)
        held = name, base64.b64encode(zlib.compress(data, 1)).decode()
        plan = plan_import(visit.runtime, kind, name, data, _options(typed))
        if visit.typed("confirmed") == _fingerprint(plan):
            apply_import(visit.runtime, plan, visit.user.name)
            return _page(visit, kind, confirmation=f"Stored. {plan.summary}")
    except InputError as error:
        return _page(visit, kind, status_of(error), typed=typed, held=held, problems=error.problems)
    changed = (
        ["The record or the options have changed. Look at the preview again."]
        if visit.typed("confirmed")
        else []
    )
    return _page(
        visit,
        kind,
        typed=typed,
        held=held,
        plan=plan,
        fingerprint=_fingerprint(plan),
        problems=changed,
    )


def _file(visit: ConsoleRequest) -> tuple[str, bytes]:
    """A new upload, or else the file that the page has held since the last one."""
    try:
        name, data = visit.upload("file")
    except InputError:
        try:
            packed = base64.b64decode(visit.typed("held"))
            name, data = (
                visit.typed("held_name"),
                zlib.decompressobj().decompress(packed, limits.UPLOAD_BYTES + 1),
            )
        except (ValueError, zlib.error):
            name = ""
        if not name:
            raise
    if len(data) > limits.UPLOAD_BYTES:
        cause = (
            f"larger than the console's limit of {limits.UPLOAD_BYTES >> 20} MB; use `remedyclock "
            "import`"
        )
        raise TooLargeError(Problem(cause, file=name))
    return name, data


def _options(typed: dict[str, str]) -> Options:
    def value(name: str, text: str) -> Any:
        lines = tuple(filter(None, map(str.strip, text.splitlines())))
        return {"lines": lines, "choice": bool(text)}.get(_FIELDS[name].kind, text)

    return Options(**{name: value(name, text) for name, text in typed.items()})


def _fingerprint(plan: Plan) -> str:
    told = [*(located.event.id for located in plan.events), *plan.changes]
    return hashlib.sha256("\n".join(told).encode()).hexdigest()


def _page(visit: ConsoleRequest, kind: Kind, status: int = 200, **context: Any) -> Response:
    fields = {name: _FIELDS[name] for name in _KINDS[kind][2].split()}
    blank: dict[str, Any] = {"typed": {}, "held": None, "plan": None}
    return visit.page(
        "import.html", status, kind=kind, kinds=_KINDS, fields=fields, **blank | context
    )
