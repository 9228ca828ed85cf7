"""Licensees and stations, and a station's history."""

from __future__ import annotations

from fastapi import APIRouter, HTTPException, Response

from models import clocks, subjects
from models.audit import entries
from models.events import catalog
from models.events.load import effective_events
from models.events.station_changes import restate
from remedyclock.web.console.forms import inputs
from remedyclock.web.console.forms.definitions import SECTOR_FIELDS
from remedyclock.web.console.request import Viewer
from rules.standards import find_all
from worker.watch.network import load_facts

router = APIRouter()

_PAGE = 50


@router.get("/stations")
def list_stations(visit: Viewer, q: str = "", after: str = "") -> Response:
    runtime = visit.runtime
    with runtime.database.read() as connection:
        names = catalog.names(connection, "station", q.strip(), after, _PAGE + 1)
        wanted = [subjects.key("licensee", name) for name in catalog.names(connection, "licensee")]
        defined = [
            effective_events(stored)
            for stored in runtime.event_loader.load(connection, wanted).values()
        ]
    facts = load_facts(runtime, [subjects.key("station", name) for name in names[:_PAGE]])
    return visit.page(
        "stations.html",
        q=q,
        stations=[
            facts.history(name).at(runtime.now())
            for name in names[:_PAGE]
            if name in facts.stations
        ],
        following=names[_PAGE - 1] if len(names) > _PAGE else None,
        licensees=[max(events, key=lambda event: event.id) for events in defined if events],
    )


@router.get("/stations/{name:path}")
def station_page(visit: Viewer, name: str) -> Response:
    runtime, subject, now = visit.runtime, subjects.key("station", name), visit.runtime.now()
    with runtime.database.read() as connection:
        stored = runtime.event_loader.load(connection, [subject])[subject]
        history = entries.page(connection, entries.Filter(subject=subject), 300, newest_first=True)
        its_clocks = clocks.page(
            connection, clocks.Selection(depends_on=subject), now, _PAGE
        ).clocks
    if not stored:
        raise HTTPException(404, f"There is no station named {name}.")
    facts = load_facts(runtime, [subject])
    station = facts.history(name).at(now)
    return visit.page(
        "station.html",
        station=station,
        sector_fields=SECTOR_FIELDS[:8],
        sectors=[
            inputs.show(SECTOR_FIELDS, each, runtime.zone)
            for each in restate(station).get("sectors", ())
        ],
        registration=next((event.id for event in effective_events(stored) if event.opens), None),
        findings=find_all(facts, now, [name]),
        clocks=its_clocks,
        timeline=history,
        correctable={event.id for event in effective_events(stored)},
    )
