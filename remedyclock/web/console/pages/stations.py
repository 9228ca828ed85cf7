"""The list of stations and licensees, and each station's page."""

from __future__ import annotations

from fastapi import APIRouter, HTTPException, Response

from models import clocks, subjects
from models.audit import entries
from models.events import catalog
from models.events.load import effective_events
from models.events.schemas import Event
from models.events.station_changes import restate
from remedyclock.web.console.forms import inputs
from remedyclock.web.console.forms.definitions import SECTOR_FIELDS
from remedyclock.web.console.request import Viewer
from worker.runtime.process import Runtime
from worker.watch.findings import station_findings
from worker.watch.network import load_facts

router = APIRouter()

_PAGE_SIZE = 50
_HISTORY_SHOWN = 300
# The table has no room for the fields that only the transmission standards use.
_SECTOR_COLUMNS = SECTOR_FIELDS[:8]


@router.get("/stations")
def list_stations(request: Viewer, q: str = "", after: str = "") -> Response:
    runtime = request.runtime
    with runtime.database.read() as connection:
        # One more than is shown, to learn whether there is a next page.
        found = catalog.names(connection, "station", q.strip(), after, _PAGE_SIZE + 1)
    names = found[:_PAGE_SIZE]
    following = None
    if len(found) > _PAGE_SIZE:
        following = names[-1]
    facts = load_facts(runtime, [subjects.key("station", name) for name in names])
    now = runtime.now()
    # A station whose events were all voided is still in the catalog, but not in the facts.
    stations = [facts.history(name).at(now) for name in names if name in facts.stations]
    return request.page(
        "stations.html",
        q=q,
        stations=stations,
        following=following,
        licensees=_licensee_definitions(runtime),
    )


def _licensee_definitions(runtime: Runtime) -> list[Event]:
    with runtime.database.read() as connection:
        names = catalog.names(connection, "licensee")
        wanted = [subjects.key("licensee", name) for name in names]
        by_licensee = runtime.event_loader.load(connection, wanted)
    definitions = []
    for stored in by_licensee.values():
        if events := effective_events(stored):
            # Of several definitions, the one with the highest id counts.
            definitions.append(max(events, key=lambda event: event.id))
    return definitions


@router.get("/stations/{name:path}")
def station_page(request: Viewer, name: str) -> Response:
    runtime = request.runtime
    now = runtime.now()
    subject = subjects.key("station", name)
    with runtime.database.read() as connection:
        stored = runtime.event_loader.load(connection, [subject])[subject]
        about_station = entries.Filter(subject=subject)
        history = entries.page(connection, about_station, _HISTORY_SHOWN, newest_first=True)
        clock_page = clocks.page(connection, clocks.Selection(depends_on=subject), now, _PAGE_SIZE)
    if not stored:
        raise HTTPException(404, f"There is no station named {name}.")
    station = load_facts(runtime, [subject]).history(name).at(now)
    sectors = restate(station).get("sectors", ())
    events = effective_events(stored)
    return request.page(
        "station.html",
        station=station,
        sector_fields=_SECTOR_COLUMNS,
        sectors=[inputs.show(SECTOR_FIELDS, sector, runtime.zone) for sector in sectors],
        registration=next((event.id for event in events if event.opens), None),
        findings=station_findings(runtime, name),
        clocks=clock_page.clocks,
        timeline=history,
        correctable={event.id for event in events},
    )
