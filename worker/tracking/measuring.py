"""Measuring for a batch of cases at once, which is several times as fast as one by one.

This only fills caches. A decision that needs something else measures that itself.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING

from models import subjects
from rules.cases.notices import Notice
from rules.facts import Facts

if TYPE_CHECKING:
    from rules.network.geometry import Boundary
    from rules.network.positions import Position
    from rules.terrain.mosaic import Terrain


def measure_ahead(facts_by_clock: Mapping[str, Facts], terrain: Terrain) -> None:
    """Measure each case's two stations against the terrain and both areas, as of its receipt."""
    pairs = []
    sites_by_boundary: dict[Boundary, list[Position]] = defaultdict(list)
    for subject, facts in facts_by_clock.items():
        kind, name = subjects.split(subject)
        notice = facts.latest(Notice, name)
        if kind != "case" or notice is None:
            continue
        interferer = facts.history(notice.interferer).at(notice.at)
        victim = facts.history(notice.victim).at(notice.at)
        one, other = interferer.position, victim.position
        if one is None or other is None:
            continue
        pairs += [(one, other), (other, one)]
        for station in (interferer, victim):
            if area := facts.area(station.area, notice.at):
                sites_by_boundary[area.boundary] += [one, other]
    terrain.read_ahead(pairs)
    for boundary, sites in sites_by_boundary.items():
        boundary.measure_ahead(sites)
