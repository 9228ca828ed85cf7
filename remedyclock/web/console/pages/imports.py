"""Importing a file: a preview, and then all of it or nothing."""

from __future__ import annotations

import base64
import hashlib
import zlib
from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from models import limits
from models.errors import InputError, Problem, TooLargeError
from models.times import iso
from remedyclock.importers import Kind, Options, Plan, apply_import, plan_import, template
from remedyclock.importers.options import OPTION_NAMES
from remedyclock.web.console.forms.definitions import Field
from remedyclock.web.console.forms.definitions import Kind as FieldKind
from remedyclock.web.console.request import ConsoleRequest, Staff
from remedyclock.web.context import download
from remedyclock.web.problems import status_of

router = APIRouter()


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
        _field("correct", "choice", "The record was wrong; nothing changed on site."),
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
    "notices": _Tab("Notices", "CSV, TSV or Excel", "licensee columns sheet encoding"),
    "patterns": _Tab(
        "Antennas", "An MSI (Planet) or NSMA file, or an Atoll table", "name columns sheet encoding"
    ),
    "mail": _Tab("Mail", "A saved message (.eml or Outlook .msg)", "licensee at"),
}


@router.get("/import")
def upload_form(request: Staff, kind: Kind = "stations") -> Response:
    return _page(request, kind)


@router.get("/import/template.csv")
def download_template(request: Staff, kind: Kind = "stations") -> Response:
    return download(kind, "csv", [template(kind)])


@router.post("/import")
def upload(request: Staff, kind: Kind = "stations") -> Response:
    """Show a preview, or store the file if the preview that was confirmed still holds."""
    typed = {name: request.typed(name).strip() for name in _FIELDS}
    held = None
    # Fixed at the preview, so that what is stored is what was shown.
    if typed["at"].lower() == "now":
        typed["at"] = iso(request.runtime.now().replace(microsecond=0))
    try:
        name, data = _file(request)
        # A browser cannot fill a file input again, so the page carries the file along.
        held = name, base64.b64encode(zlib.compress(data, 1)).decode()
        plan = plan_import(request.runtime, kind, name, data, _options(typed))
        if request.typed("confirmed") == _fingerprint(plan):
            apply_import(request.runtime, plan, request.user.name)
            return _page(request, kind, confirmation=f"Stored. {plan.summary}")
    except InputError as error:
        return _page(
            request, kind, status_of(error), typed=typed, held=held, problems=error.problems
        )
    problems = []
    if request.typed("confirmed"):
        problems.append("The record or the options have changed. Look at the preview again.")
    return _page(
        request,
        kind,
        typed=typed,
        held=held,
        plan=plan,
        fingerprint=_fingerprint(plan),
        problems=problems,
    )


def _file(request: ConsoleRequest) -> tuple[str, bytes]:
    """A new upload, or else the file that the page has held since the last one."""
    try:
        name, data = request.upload("file")
    except InputError:
        name = request.typed("held_name")
        data = _unpack(request.typed("held"))
        if not (name and data):
            raise
    if len(data) > limits.UPLOAD_BYTES:
        cause = f"larger than the console's limit of {limits.UPLOAD_BYTES >> 20} MB"
        raise TooLargeError(Problem(f"{cause}; use `remedyclock import`", file=name))
    return name, data


def _unpack(held: str) -> bytes:
    try:
        return zlib.decompressobj().decompress(base64.b64decode(held), limits.UPLOAD_BYTES + 1)
    except (ValueError, zlib.error):
        return b""


def _options(typed: dict[str, str]) -> Options:
    values: dict[str, Any] = dict(typed)
    for name, text in typed.items():
        if _FIELDS[name].kind == "lines":
            values[name] = tuple(filter(None, map(str.strip, text.splitlines())))
        elif _FIELDS[name].kind == "choice":
            values[name] = bool(text)
    return Options(**values, in_console=True)


def _fingerprint(plan: Plan) -> str:
    """Changes whenever the preview would."""
    shown = [*(located.event.id for located in plan.events), *plan.changes]
    return hashlib.sha256("\n".join(shown).encode()).hexdigest()


def _page(request: ConsoleRequest, kind: Kind, status: int = 200, **context: Any) -> Response:
    fields = {name: _FIELDS[name] for name in _TABS[kind].options.split()}
    blank: dict[str, Any] = {"typed": {}, "held": None, "plan": None}
    return request.page(
        "import.html", status, kind=kind, tabs=_TABS, fields=fields, **blank | context
    )
