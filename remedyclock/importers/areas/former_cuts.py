"""What becomes of a license's earlier areas, when its circle is cut into other ones."""

from __future__ import annotations

from models import subjects
from models.events import catalog
from models.events.schemas import AreaDefined, Event
from remedyclock.importers import names
from remedyclock.importers.areas.circles import part_name
from remedyclock.importers.areas.shapes import Outline
from remedyclock.importers.plans import Draft, some, without


def retire_former_cuts(draft: Draft, outlines: list[Outline]) -> None:
    """Void those that no station has ever named. Past cases may rest on the others, which stay."""
    licenses = {outline.license_name for outline in outlines if outline.license_name}
    made = {outline.name for outline in outlines}
    candidates = {}
    for name in names.on_record(draft, "area"):
        license_name = _license_of(name, licenses)
        if license_name and name not in made:
            candidates[name] = license_name
    replaced = licenses - made
    for name, events in draft.load("area", candidates).items():
        if events and all(_is_a_cut_of(candidates[name], event) for event in events):
            _retire(draft, name, candidates[name], events)
            replaced.add(name)
    _warn_of_stations(draft, replaced)


def _license_of(area: str, licenses: set[str]) -> str | None:
    """The longest of these names that the area's own name starts with, in whole words."""
    while area and area not in licenses:
        area, _, _ = area.rpartition(" ")
    return area or None


def _is_a_cut_of(license_name: str, event: Event) -> bool:
    if not isinstance(event, AreaDefined) or not event.estimated:
        return False
    return event.area in (license_name, part_name(license_name, event.channels or []))


def _retire(draft: Draft, name: str, license_name: str, events: list[Event]) -> None:
    with draft.runtime.database.read() as connection:
        stations = subjects.names("station", catalog.stations_of(connection, "area", [name]))
    if not stations:
        change = f"Void area {name}, since {license_name} is cut into other areas."
        for event in events:
            draft.add({"type": "event.voided", "supersedes": event.id}, change)
        return

    # Without its call sign, it is no longer among the areas that the license's name stands for.
    for event in events:
        if isinstance(event, AreaDefined) and event.call_sign:
            change = f"Take the call sign off area {name}, which others replace."
            draft.redefine([event], without(event, "call_sign"), change, None)


def _warn_of_stations(draft: Draft, replaced: set[str]) -> None:
    with draft.runtime.database.read() as connection:
        ever = subjects.names("station", catalog.stations_of(connection, "area", replaced))
    affected = []
    for station, history in sorted(draft.load_facts("station", ever).stations.items()):
        latest = history.states[-1]
        if not latest.retired and not replaced.isdisjoint(latest.all_areas):
            affected.append(station)
    if affected:
        draft.warn(
            f"These stations name a license that is cut into other areas: {some(affected)}. "
            "Import the stations again, with the license's call sign for their area, "
            f"and with {draft.option('accept_areas')}."
        )
