"""The list of stations and licensees, and each station's page."""

from __future__ import annotations

from datetime import datetime
from itertools import islice
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Response

from models import licensees, listing, subjects
from models.audit import entries
from models.errors import InputError, Problem
from models.events import catalog
from models.events.load import effective_events
from models.events.station_changes import restate
from remedyclock.importers.stations.export import stations_csv
from remedyclock.importers.tables.channels import read_channels
from remedyclock.planning.boundary import stored_result
from remedyclock.planning.inventory import StationFilter, find_stations
from remedyclock.web.console.forms import inputs
from remedyclock.web.console.forms.definitions import SECTOR_FIELDS
from remedyclock.web.console.request import Viewer
from remedyclock.web.context import download
from rules.areas import areas_by_channel, licensed_channels
from rules.boundary.sentences import caveats
from rules.facts import Area, Facts
from rules.network.spectrum import of_channels
from rules.network.stations import Station
from worker.watch.findings import station_findings
from worker.watch.network import load_facts

router = APIRouter()

_PAGE_SIZE = 50
_HISTORY_SHOWN = 300
# The table has no room for the fields that only the transmission standards use.
_SECTOR_COLUMNS = SECTOR_FIELDS[:8]


class _Coverage(NamedTuple):
    """Some of a station's channels, and the area that it has on them, if that is known."""

    channels: list[str]
    name: str | None
    area: Area | None


@router.get("/stations")
def list_stations(
    console: Viewer,
    q: str = "",
    licensee: str = "",
    area: str = "",
    channel: str = "",
    after: str = "",
) -> Response:
    runtime = console.runtime
    found: list[Station] = []
    problems = []
    try:
        wanted = _filter(q, licensee, area, channel)
        # One more than is shown, to learn whether there is a next page.
        found = list(islice(find_stations(runtime, wanted, after), _PAGE_SIZE + 1))
    except InputError as error:
        problems = error.problems
    following = None
    if len(found) > _PAGE_SIZE:
        following = found[_PAGE_SIZE - 1].name
    with runtime.database.read() as connection:
        licensee_names = catalog.names(connection, "licensee")
        area_names = catalog.names(connection, "area")
        defined = licensees.defined(connection)
    return console.page(
        "network/stations.html",
        422 if problems else 200,
        problems=problems,
        filters={"q": q, "licensee": licensee, "area": area, "channel": channel},
        licensee_names=licensee_names,
        area_names=area_names,
        stations=found[:_PAGE_SIZE],
        following=following,
        licensees=sorted(defined, key=lambda each: each.licensee),
    )


@router.get("/stations.csv")
def export_stations(
    console: Viewer, q: str = "", licensee: str = "", area: str = "", channel: str = ""
) -> Response:
    stations = find_stations(console.runtime, _filter(q, licensee, area, channel))
    return download("stations", "csv", stations_csv(stations))


def _filter(search: str, licensee: str, area: str, channel: str) -> StationFilter:
    spectrum = None
    if channel.strip():
        try:
            spectrum = of_channels(tuple(read_channels(channel)))
        except ValueError as error:
            raise InputError(Problem(str(error), "Channels")) from None
    return StationFilter(search.strip(), licensee.strip(), area.strip(), spectrum)


@router.get("/stations/{name:path}")
def station_page(console: Viewer, name: str) -> Response:
    runtime = console.runtime
    now = runtime.now()
    subject = subjects.key("station", name)
    with runtime.database.read() as connection:
        stored = runtime.event_loader.load(connection, [subject])[subject]
        about_station = entries.Filter(subject=subject)
        history = entries.page(connection, about_station, _HISTORY_SHOWN, newest_first=True)
        clock_page = listing.page(
            connection, listing.Selection(depends_on=subject), now, _PAGE_SIZE
        )
    if not stored:
        raise HTTPException(404, f"There is no station named {name}.")
    facts = load_facts(runtime, [subject])
    station = facts.history(name).at(now)
    sectors = restate(station).get("sectors", ())
    events = effective_events(stored)
    at_boundary = stored_result(runtime, name)
    return console.page(
        "network/station.html",
        station=station,
        is_ours=facts.is_ours(station.licensee),
        coverage=_coverage(station, facts, now),
        sector_fields=_SECTOR_COLUMNS,
        sectors=[inputs.show(SECTOR_FIELDS, sector, runtime.zone) for sector in sectors],
        registration=next((event.id for event in events if event.opens), None),
        findings=station_findings(runtime, name),
        at_boundary=at_boundary,
        boundary_caveats=caveats(at_boundary) if at_boundary else [],
        clocks=clock_page.clocks,
        timeline=history,
        correctable={event.id for event in events},
    )


def _coverage(station: Station, facts: Facts, now: datetime) -> list[_Coverage]:
    rows = []
    uncovered = []
    for name, channels in areas_by_channel(station, facts, now).items():
        area = facts.area(name, now)
        covered = channels
        if name is None:
            covered = []
        elif area and area.authorized:
            # A plain `area` counts on every channel, whether or not it is licensed for it.
            covered = [channel for channel in channels if channel in licensed_channels(area)]
        if covered:
            rows.append(_Coverage(covered, name, area))
        uncovered += [channel for channel in channels if channel not in covered]
    if uncovered:
        rows.append(_Coverage(uncovered, None, None))
    return rows
