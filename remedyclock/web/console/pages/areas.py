"""The list of service areas, and each area's page."""

from __future__ import annotations

from itertools import islice

from fastapi import APIRouter, HTTPException, Response

from models import subjects
from models.audit import entries
from models.events.load import effective_events
from models.events.to_facts import happened_at
from remedyclock.letters.parties import our_licensees
from remedyclock.planning.inventory import StationFilter, find_stations
from remedyclock.web.console.request import Viewer
from rules.facts import Area
from worker.watch.network import load_areas, load_facts

router = APIRouter()

_PAGE_SIZE = 50
_STATIONS_SHOWN = 200
_HISTORY_SHOWN = 50


@router.get("/areas")
def list_areas(console: Viewer, q: str = "", after: str = "") -> Response:
    found = []
    for area in load_areas(console.runtime).values():
        if area.name > after and _mentions(area, q):
            found.append(area)
    found.sort(key=lambda area: area.name)
    following = None
    if len(found) > _PAGE_SIZE:
        following = found[_PAGE_SIZE - 1].name
    return console.page("network/areas.html", q=q, areas=found[:_PAGE_SIZE], following=following)


def _mentions(area: Area, search: str) -> bool:
    wanted = search.strip().casefold()
    return any(
        wanted in text.casefold() for text in (area.name, area.licensee, area.call_sign or "")
    )


@router.get("/areas/{name:path}")
def area_page(console: Viewer, name: str) -> Response:
    from remedyclock.planning.licenses import AreaFinder
    from remedyclock.web.console.outlines import Sketch

    runtime = console.runtime
    areas = load_areas(runtime)
    if name not in areas:
        raise HTTPException(
            404, f"No area named {name} is on file. Areas are added by importing them."
        )
    area = areas[name]
    subject = subjects.key("area", name)
    with runtime.database.read() as connection:
        events = effective_events(runtime.event_loader.load(connection, [subject])[subject])
        about_area = entries.Filter(subject=subject)
        history = entries.page(connection, about_area, _HISTORY_SHOWN, newest_first=True)
    latest = max(events, key=lambda event: (happened_at(event, runtime.zone), event.id))

    listing_it = find_stations(runtime, StationFilter(area=name))
    operating = (station for station in listing_it if not station.retired)
    # One more than is shown, to learn whether there are others.
    stations = list(islice(operating, _STATIONS_SHOWN + 1))
    present = {area.licensee, *(station.licensee for station in stations if station.licensee)}
    within_km = runtime.settings.screen_within_km
    neighbors = AreaFinder(areas.values()).neighbors(area, within_km)
    return console.page(
        "network/area.html",
        area=area,
        holder=load_facts(runtime, [subject]).licensees.get(area.licensee),
        has_neighbor=bool(present - set(our_licensees(runtime))),
        definition=latest.id,
        stations=stations[:_STATIONS_SHOWN],
        more_stations=len(stations) > _STATIONS_SHOWN,
        neighbors=neighbors,
        within_km=within_km,
        sketch=Sketch(area, [each.area for each in neighbors], stations[:_STATIONS_SHOWN]),
        timeline=history,
        correctable={event.id for event in events},
    )
