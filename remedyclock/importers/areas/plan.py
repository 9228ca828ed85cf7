"""Service areas, from a map file or from a table of the centers of § 27.1206 circles."""

from __future__ import annotations

from typing import Any

import shapely
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from models import subjects
from models.events import catalog
from models.events.schemas import AreaDefined, Event
from models.events.to_facts import build_facts, happened_at
from models.times import instant, iso
from remedyclock.importers import names
from remedyclock.importers.areas import estimates, formats, selection
from remedyclock.importers.areas.shapes import Outline, finish
from remedyclock.importers.plans import Draft, present, some, tally
from remedyclock.importers.tables.channels import read_channels
from remedyclock.importers.text import tidy
from rules.wording import count

# About 20 cm, which is what a trip through another coordinate system can leave.
_NOISE_DEG = 2e-6


def plan(draft: Draft) -> str:
    layer = formats.read_layer(draft)
    outlines = selection.outlines(draft, layer) if layer else estimates.circles(draft)
    recorded = draft.load("area", [each.name for each in outlines])
    standing = {name: _standing(draft, events) for name, events in recorded.items()}
    outlines = [_complete(draft, each, standing[each.name]) for each in outlines]
    if unowned := [each.name for each in outlines if not each.licensee]:
        attributes = f" The attributes are {selection.attributes(layer)}." if layer else ""
        draft.refuse(
            f"no licensee is known for {some(unowned, 5)}. Give --licensee, and choose that "
            f"licensee's areas with --where ATTRIBUTE=VALUE.{attributes}"
        )
    outlines = estimates.less_incumbents(draft, outlines)
    outcomes = [
        _define(draft, each, standing[each.name], recorded[each.name])
        for each in draft.track(outlines)
    ]
    names.define_licensees(draft, {str(each.licensee) for each in outlines})
    names.warn_of_lookalikes(draft, "area", recorded)
    return tally(count(len(outlines), "area"), outcomes)


def _standing(draft: Draft, recorded: list[Event]) -> AreaDefined | None:
    """The definition in force at --at, or else the latest."""
    zone = draft.runtime.zone
    moment = instant(draft.at, zone) if draft.at else None
    defined = (event for event in recorded if isinstance(event, AreaDefined))
    earlier = (each for each in defined if moment is None or happened_at(each, zone) <= moment)
    return max(earlier, key=lambda each: (happened_at(each, zone), each.id), default=None)


def _complete(draft: Draft, outline: Outline, old: AreaDefined | None) -> Outline:
    """What the file does not say comes from the flags, and then from the record."""
    try:
        channels = read_channels(draft.options.channels) if draft.options.channels else None
    except ValueError as error:
        draft.refuse(str(error), "--channels")
    licensee = outline.licensee or tidy(draft.options.licensee) or (old and old.licensee)
    return outline._replace(
        licensee=licensee or _licensee_of_stations(draft, outline.name),
        channels=outline.channels or channels or (old.channels if old else None),
    )


def _licensee_of_stations(draft: Draft, area: str) -> str | None:
    with draft.runtime.database.read() as connection:
        stations = subjects.names("station", catalog.stations_of(connection, "area", [area]))
    events = (event for each in draft.load("station", stations).values() for event in each)
    states = (each.states[-1] for each in build_facts(events, draft.runtime.zone).stations.values())
    licensees = {each.licensee for each in states if each.area == area and not each.retired}
    return licensees.pop() if len(licensees) == 1 else None


def _define(draft: Draft, outline: Outline, old: AreaDefined | None, recorded: list[Event]) -> str:
    shape, zone = finish(outline.shape), draft.runtime.zone
    if old and _is_unchanged(outline, shape, old):
        return "unchanged"
    # Undated, a different boundary corrects the one in force, and so takes over its date.
    at = draft.at or (old.at if old else None)
    corrects = old and (not draft.at or happened_at(old, zone) == instant(draft.at, zone))
    rivals = [
        each
        for each in recorded
        if old and corrects and happened_at(each, zone) == happened_at(old, zone)
    ]
    change = (
        f"{'Correct' if corrects else 'Change' if old else 'Define'} area {outline.name} of "
        f"{outline.licensee}{f' as of {iso(at)}' if at else ''}, from {outline.made_of}"
        f"{' (an estimate)' if outline.estimated else ''}."
    )
    content = present({**_content(outline, shape), "at": at and iso(at)})
    draft.redefine(rivals, content, change, outline.line)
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
    }


def _lists(nested: Any) -> Any:
    return [_lists(each) for each in nested] if isinstance(nested, tuple | list) else nested


def _is_unchanged(outline: Outline, shape: BaseGeometry, old: AreaDefined) -> bool:
    terms = (outline.licensee, set(outline.channels or ()), outline.estimated)
    if terms != (old.licensee, set(old.channels or ()), old.estimated):
        return False
    before = finish(old.boundary.shape)
    if shapely.equals_exact(shape, before, _NOISE_DEG):
        return True
    gaps = shapely.symmetric_difference(shape, before)
    return bool(shapely.buffer(gaps, -_NOISE_DEG).is_empty)
