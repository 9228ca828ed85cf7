"""A county or BTA less its incumbents, § 27.1206. It is an estimate: the license governs."""

from __future__ import annotations

from collections.abc import Sequence

import shapely

from models.errors import suggest
from models.times import instant
from remedyclock.importers import names
from remedyclock.importers.areas.shapes import Outline, authorized, without_slivers
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.text import tidy
from rules.facts import Area
from rules.network.spectrum import BAND
from rules.wording import count
from worker.watch.network import load_areas


def less_incumbents(draft: Draft, outlines: list[Outline]) -> list[Outline]:
    """§ 27.1206(a)(2) and (b)(2)(ii): a BTA or county, less the areas that the user names."""
    wanted = list(filter(None, map(tidy, draft.options.less)))
    if not wanted:
        return outlines
    wanted = _by_call_sign(draft, wanted)
    facts = draft.load_facts("area", wanted)
    moment = instant(draft.at or draft.runtime.now(), draft.runtime.zone)
    incumbents = []
    for name in wanted:
        area = facts.area(name, moment)
        if area is None:
            hint = suggest(name, names.on_record(draft, "area"))
            draft.refuse(
                f"area {name} is not on record{hint}; import it first", draft.option("less")
            )
        incumbents.append(area)
    return [_less(draft, each, incumbents) for each in outlines]


def _by_call_sign(draft: Draft, wanted: list[str]) -> list[str]:
    """The names, with each call sign replaced by the areas of its license."""
    areas = load_areas(draft.runtime).values()
    found = []
    for name in wanted:
        found += [area.name for area in areas if area.call_sign == name] or [name]
    return found


def _less(draft: Draft, outline: Outline, incumbents: Sequence[Area]) -> Outline:
    spectrum = authorized(outline.channels)
    co_channel = [each for each in incumbents if (each.authorized or BAND) & spectrum]
    if others := [each.name for each in incumbents if each not in co_channel]:
        draft.warn(f"Not taken out of {outline.name}, for sharing no channel: {some(others)}.")
    overlapping = [each for each in co_channel if each.boundary.shape.intersects(outline.shape)]
    taken = shapely.union_all([each.boundary.shape for each in overlapping])
    rest = without_slivers(shapely.difference(outline.shape, taken))
    if rest.is_empty:
        draft.refuse("the incumbents leave nothing of it", f"area {outline.name}")
    made_of = f"{outline.made_of} less {count(len(overlapping), 'incumbent')}"
    return outline._replace(shape=rest, made_of=made_of, estimated=True)
