"""The answer to an information request: just what § 27.1221(f) requires, marked confidential."""

from __future__ import annotations

import hashlib
import io
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Literal

from openpyxl import Workbook
from openpyxl.styles import Font

from models import subjects
from models.errors import InputError, NotFoundError
from models.events import catalog
from remedyclock.importers.stations.area_cells import write_cell
from remedyclock.spreadsheets import excel_csv_chunks
from rules.network.spectrum import BAND
from rules.network.stations import Station
from rules.requests import Request
from worker.runtime.process import Runtime
from worker.watch.network import load_areas, load_facts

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
    "CONFIDENTIAL. Provided under 47 CFR § 27.1221(f). "
    "Not to be disclosed to other parties "
    "except as required to ensure compliance with that section."
)


def export_answer(runtime: Runtime, name: str, file_format: Format, actor: str) -> bytes:
    """Write the answer to a request that we received, and audit the export."""
    subject = subjects.key("request", name)
    facts = load_facts(runtime, [subject])
    request = facts.latest(Request, name)
    if request is None:
        raise NotFoundError(f"there is no request named {name!r}")
    if not facts.is_ours(request.recipient):
        raise InputError(
            f"request {name} is to {request.recipient}, which is not one of our licensees"
        )
    areas = _areas_asked_about(runtime, request)
    stations = _stations_in(runtime, areas, request.recipient)
    rows: list[Sequence[object]] = []
    for station in stations:
        rows.extend(_antenna_rows(station))
    data = _xlsx(rows) if file_format == "xlsx" else _csv(rows)
    entry = {
        "to": request.sender,
        "stations": len(stations),
        "sha256": hashlib.sha256(data).hexdigest(),
    }
    with runtime.database.write() as transaction:
        transaction.audit.append("answer.exported", actor, subject, entry)
    return data


def _areas_asked_about(runtime: Runtime, request: Request) -> set[str]:
    """The area that the request names. A license that is cut by channel is several areas."""
    names = {request.area}
    for area in load_areas(runtime).values():
        if area.call_sign == request.area:
            names.add(area.name)
    return names


def _stations_in(runtime: Runtime, areas: set[str], licensee: str) -> list[Station]:
    with runtime.database.read() as connection:
        ever_in_area = catalog.stations_of(connection, "area", areas)
    facts = load_facts(runtime, ever_in_area)
    now = runtime.now()
    stations = []
    for name in sorted(facts.stations):
        station = facts.history(name).at(now)
        # What we know of other operators' stations is not ours to pass on.
        asked_about = station.licensee == licensee and not areas.isdisjoint(station.all_areas)
        if asked_about and not station.retired:
            stations.append(station)
    return stations


def _antenna_rows(station: Station) -> Iterator[Sequence[object]]:
    """A row for each antenna. Channels, power and aim are not required, so they are not given."""
    # All its areas, or whoever imports the answer would take one for its area on every channel.
    areas = write_cell(station.all_areas)
    site = (station.name, station.licensee, areas, station.lat, station.lon)
    receive_height_m = station.receive_height_m(BAND)
    if not station.sectors:
        yield (*site, None, station.height_m, receive_height_m, station.commenced)
    for sector in station.sectors or ():
        height_m = sector.height_m
        if height_m is None:
            height_m = station.height_m
        yield (*site, sector.name, height_m, receive_height_m, station.commenced)


def _csv(rows: list[Sequence[object]]) -> bytes:
    return "".join(excel_csv_chunks([_LEGEND], [COLUMNS, *rows])).encode()


def _xlsx(rows: list[Sequence[object]]) -> bytes:
    workbook = Workbook()
    sheet = workbook.active
    sheet.title = "Confidential"
    for row in ([_LEGEND], COLUMNS, *rows):
        sheet.append(row)
    for cell in chain.from_iterable(sheet.iter_rows()):
        cell.font = Font(bold=cell.row <= 2)
        sheet.column_dimensions[cell.column_letter].width = 16
        # openpyxl takes any text that starts with "=" for a formula.
        if isinstance(cell.value, str):
            cell.data_type = "s"
    output = io.BytesIO()
    workbook.save(output)
    return output.getvalue()
