"""Service areas, from a map file or from a table of the centers of § 27.1206 circles."""

from __future__ import annotations

from typing import Any

import shapely
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from models import subjects
from models.events import catalog
from models.events.schemas import AreaDefined, Event
from models.events.to_facts import happened_at
from models.times import instant, iso
from remedyclock.importers import names
from remedyclock.importers.areas import estimates, formats, selection
from remedyclock.importers.areas.circles import circles
from remedyclock.importers.areas.former_cuts import retire_former_cuts
from remedyclock.importers.areas.shapes import Outline, finish
from remedyclock.importers.plans import Draft, present, some, tally
from remedyclock.importers.tables.channels import read_channels
from remedyclock.importers.text import tidy
from rules.wording import count

# About 20 cm, which is what a trip through another coordinate system can leave.
_NOISE_DEG = 2e-6


def plan(draft: Draft) -> str:
    layer = formats.read_layer(draft)
    outlines = selection.outlines(draft, layer) if layer else circles(draft)
    recorded = draft.load("area", [each.name for each in outlines])
    in_force = {name: _in_force(draft, events) for name, events in recorded.items()}
    outlines = [_complete(draft, each, in_force[each.name]) for each in outlines]
    if unowned := [each.name for each in outlines if not each.licensee]:
        attributes = f" The attributes are {selection.attributes(layer)}." if layer else ""
        condition = draft.option("where", "ATTRIBUTE=VALUE")
        draft.refuse(
            f"no licensee is known for {some(unowned, 5)}. Give {draft.option('licensee')}, "
            f"and choose that licensee's areas with {condition}.{attributes}"
        )
    outlines = estimates.less_incumbents(draft, outlines)
    outcomes = [
        _define(draft, each, in_force[each.name], recorded[each.name])
        for each in draft.track(outlines)
    ]
    retire_former_cuts(draft, outlines)
    names.define_licensees(draft, {str(each.licensee) for each in outlines})
    names.warn_of_lookalikes(draft, "area", recorded)
    return tally(count(len(outlines), "area"), outcomes)


def _in_force(draft: Draft, recorded: list[Event]) -> AreaDefined | None:
    """The definition in force at the time that the user gave, or else the latest."""
    zone = draft.runtime.zone
    defined = [event for event in recorded if isinstance(event, AreaDefined)]
    if draft.at:
        moment = instant(draft.at, zone)
        defined = [each for each in defined if happened_at(each, zone) <= moment]
    return max(defined, key=lambda each: (happened_at(each, zone), each.id), default=None)


def _complete(draft: Draft, outline: Outline, old: AreaDefined | None) -> Outline:
    """What the file does not say comes from the options, and then from the record."""
    try:
        channels = read_channels(draft.options.channels) if draft.options.channels else None
    except ValueError as error:
        draft.refuse(str(error), draft.option("channels"))
    licensee = outline.licensee or tidy(draft.options.licensee) or (old and old.licensee)
    call_sign = outline.call_sign or tidy(draft.options.call_sign)
    return outline._replace(
        licensee=licensee or _licensee_of_stations(draft, outline.name),
        channels=outline.channels or channels or (old.channels if old else None),
        call_sign=call_sign or (old.call_sign if old else None),
    )


def _licensee_of_stations(draft: Draft, area: str) -> str | None:
    """The licensee of the area's operating stations, if they all have the same one."""
    with draft.runtime.database.read() as connection:
        stations = subjects.names("station", catalog.stations_of(connection, "area", [area]))
    states = [each.states[-1] for each in draft.load_facts("station", stations).stations.values()]
    licensees = {each.licensee for each in states if area in each.all_areas and not each.retired}
    return licensees.pop() if len(licensees) == 1 else None


def _define(draft: Draft, outline: Outline, old: AreaDefined | None, recorded: list[Event]) -> str:
    """Plan one area. Returns "new", "changed" or "unchanged"."""
    shape = finish(outline.shape)
    zone = draft.runtime.zone
    at = draft.at
    replaced = []
    if old is None:
        verb = "Define"
    elif _is_unchanged(outline, shape, old):
        return "unchanged"
    elif at and instant(at, zone) != happened_at(old, zone):
        verb = "Change"
    else:
        # Undated, a different boundary corrects the one in force, and so takes over its date.
        verb = "Correct"
        at = at or old.at
        replaced = [each for each in recorded if happened_at(each, zone) == happened_at(old, zone)]

    as_of = f" as of {draft.time_text(at)}" if at else ""
    source = outline.made_of
    if outline.estimated:
        source += " (an estimate)"
    change = f"{verb} area {outline.name} of {outline.licensee}{as_of}, from {source}."
    content = present({**_content(outline, shape), "at": at and iso(at)})
    draft.redefine(replaced, content, change, outline.line)
    return "changed" if old else "new"


def _content(outline: Outline, shape: BaseGeometry) -> dict[str, Any]:
    geometry = mapping(shape)
    return {
        "type": "area.defined",
        "area": outline.name,
        "licensee": outline.licensee,
        "geometry": {"type": geometry["type"], "coordinates": _lists(geometry["coordinates"])},
        "channels": outline.channels,
        "estimated": outline.estimated or None,
        "call_sign": outline.call_sign,
    }


def _lists(nested: Any) -> Any:
    return [_lists(each) for each in nested] if isinstance(nested, tuple | list) else nested


def _is_unchanged(outline: Outline, shape: BaseGeometry, old: AreaDefined) -> bool:
    terms = (outline.licensee, set(outline.channels or ()), outline.estimated, outline.call_sign)
    if terms != (old.licensee, set(old.channels or ()), old.estimated, old.call_sign):
        return False
    before = finish(old.boundary.shape)
    if shapely.equals_exact(shape, before, _NOISE_DEG):
        return True
    gaps = shapely.symmetric_difference(shape, before)
    return bool(shapely.buffer(gaps, -_NOISE_DEG).is_empty)
