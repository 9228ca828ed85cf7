"""The answer to an information request: just what § 27.1221(f) requires, marked confidential."""

from __future__ import annotations

import hashlib
import io
from collections.abc import Iterator, Sequence
from typing import Literal

from openpyxl import Workbook
from openpyxl.styles import Font

from models import subjects
from models.errors import InputError, NotFoundError
from models.events import catalog
from remedyclock.spreadsheets import csv_chunks
from rules.facts import Request
from rules.spectrum import BAND
from rules.stations import Station
from worker.runtime.process import Runtime
from worker.watch.network import load_facts

Format = Literal["xlsx", "csv"]

COLUMNS = (
    "station",
    "licensee",
    "area",
    "lat",
    "lon",
    "sector",
    "height_m",
    "rx_height_m",
    "commenced",
)
_LEGEND = (
    "CONFIDENTIAL. Provided under 47 CFR § 27.1221(f). Not to be disclosed to other parties "
    "except as required to ensure compliance with that section."
)


def export_answer(runtime: Runtime, name: str, file_format: Format, actor: str) -> bytes:
    subject = subjects.key("request", name)
    facts = load_facts(runtime, [subject])
    if (request := facts.requests.get(name)) is None:
        raise NotFoundError(f"there is no request named {name!r}")
    if not facts.is_ours(request.recipient):
        raise InputError(
            f"request {name} is to {request.recipient}, which is not one of our licensees"
        )
    stations = _stations(runtime, request)
    rows = [row for station in stations for row in _rows(station)]
    data = _xlsx(rows) if file_format == "xlsx" else _csv(rows)
    entry = {
        "to": request.sender,
        "stations": len(stations),
        "sha256": hashlib.sha256(data).hexdigest(),
    }
    with runtime.database.write() as transaction:
        transaction.audit.append("answer.exported", actor, subject, entry)
    return data


def _stations(runtime: Runtime, request: Request) -> list[Station]:
    with runtime.database.read() as connection:
        wanted = catalog.stations_of(connection, "area", [request.area])
    now = runtime.now()
    states = (
        history.at(now) for _, history in sorted(load_facts(runtime, wanted).stations.items())
    )
    asked = (request.recipient, request.area)
    return [each for each in states if (each.licensee, each.area) == asked and not each.retired]


def _rows(station: Station) -> Iterator[Sequence[object]]:
    """One for each antenna. Channels, power and aim are not required, so they are not given."""
    site = (station.name, station.licensee, station.area, station.lat, station.lon)
    antennas: list[tuple[str | None, float | None]] = [
        (sector.name, sector.height_m) for sector in station.sectors or ()
    ]
    for sector, own_height in antennas or [(None, None)]:
        height = station.height_m if own_height is None else own_height
        yield (*site, sector, height, station.receive_height_m(BAND), station.commenced)


def _csv(rows: list[Sequence[object]]) -> bytes:
    return "".join(csv_chunks([_LEGEND], [COLUMNS, *rows])).encode("utf-8-sig")


def _xlsx(rows: list[Sequence[object]]) -> bytes:
    workbook = Workbook()
    sheet = workbook.active
    sheet.title = "Confidential"
    for row in ([_LEGEND], COLUMNS, *rows):
        sheet.append(row)
    for cell in (cell for row in sheet.iter_rows() for cell in row):
        cell.font = Font(bold=cell.row <= 2)
        sheet.column_dimensions[cell.column_letter].width = 16
        # openpyxl takes any text that starts with "=" for a formula.
        if isinstance(cell.value, str):
            cell.data_type = "s"
    output = io.BytesIO()
    workbook.save(output)
    return output.getvalue()
