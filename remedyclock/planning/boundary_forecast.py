"""What proposed events would do to our stations at the boundary, § 27.55(a)(4)."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime

from rules.boundary import sentences
from rules.boundary.changes import find_shift, may_be_worse, radiates_alike
from rules.boundary.report import conclude
from rules.boundary.results import BoundaryChange
from rules.boundary.survey import Survey, Surveyor
from rules.facts import Facts
from rules.network.stations import Station
from worker.runtime.process import Runtime
from worker.watch.neighborhood import View
from worker.watch.surroundings import by_surroundings, load_surroundings, make_predictor

# A station as it is, and as it would be.
States = tuple[Station, Station]


def worth_testing(
    stations: Collection[str], before: Facts, after: Facts, at: datetime
) -> dict[str, States]:
    """Our stations whose field or boundary would change, led by those that might get worse."""
    chosen = {}
    for name in sorted(stations):
        old = before.history(name).at(at)
        new = after.history(name).at(at)
        if not (before.is_ours(old.licensee) or after.is_ours(new.licensee)):
            continue
        same_areas = all(before.area(each, at) == after.area(each, at) for each in new.all_areas)
        if not (same_areas and radiates_alike(old, new)):
            chosen[name] = old, new
    return dict(sorted(chosen.items(), key=lambda each: not may_be_worse(*each[1])))


def compare_at_boundary(
    runtime: Runtime,
    stations: Mapping[str, States],
    views: Sequence[View],
    at: datetime,
    also: Collection[str],
) -> list[BoundaryChange]:
    """Survey these stations in two views. `also` names those that the proposal may move."""
    predictor = make_predictor(runtime)
    sites = {name: new.position for name, (_, new) in stations.items()}
    changes = []
    for names in by_surroundings(sites, predictor.within_km):
        either = [state.position for name in names for state in stations[name]]
        before, after = load_surroundings(runtime, {*names, *also}, either, views)
        surveyors = Surveyor(before, at, predictor), Surveyor(after, at, predictor)
        for name in names:
            old, new = map(_survey, surveyors, stations[name])
            if old or new:
                changes.append(_change(name, old, new, predictor.within_km))
    return sorted(changes, key=lambda change: (change.shift is None, change.station))


def _survey(surveyor: Surveyor, station: Station) -> Survey | None:
    return surveyor.survey(station) if surveyor.is_checked(station) else None


def _change(name: str, old: Survey | None, new: Survey | None, within_km: float) -> BoundaryChange:
    before = conclude(old, within_km) if old else None
    after = conclude(new, within_km) if new else None
    shift = find_shift(old, new) if new else None
    text = sentences.comparison(name, before, after, shift)
    return BoundaryChange(station=name, before=before, after=after, shift=shift, text=text)
