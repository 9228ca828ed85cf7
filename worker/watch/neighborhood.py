"""Loading the part of the network that some stations can affect, in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from models import subjects
from models.database import batches
from models.events import catalog
from models.events.load import LATEST, StoredEvent
from models.events.schemas import Event
from models.events.to_facts import build_facts
from rules.facts import Facts
from rules.geometry import Position
from rules.screening import Screening, Shift, find_shifts
from rules.stations import Station
from rules.terrain.files import Bounds
from rules.timeline import Timeline
from worker.runtime.process import Runtime

# Which of the stored events count in one state of the network, and any more that do.
View = Callable[[list[StoredEvent]], list[Event]]


class Neighborhood(NamedTuple):
    """The stations of one map cell with their neighbors, before and after a change."""

    stations: Collection[str]
    before: Facts
    after: Facts
    screening: Screening
    shifts: Iterator[Shift]


def compare_around(
    runtime: Runtime,
    positions: Mapping[str, Position | None],
    views: tuple[View, View],
    now: datetime,
    as_of: int = LATEST,
    also: Collection[str] = (),
) -> Iterator[Neighborhood]:
    """Screen these stations in both views, with the stations in `also` wherever they stand."""
    within_km, done = runtime.settings.screen_within_km, set[str]()
    for cell in _by_cell(positions):
        lats, lons = zip(*cell.values(), strict=True)
        box = Bounds(min(lons), min(lats), max(lons), max(lats))
        with runtime.database.read() as connection:
            near = subjects.names("station", catalog.stations_near(connection, box, within_km))
        before, after = load_views(runtime, near.union(also), views, as_of)
        old, new = (
            Screening(facts, runtime.terrain(), now, runtime.zone, within_km)
            for facts in (before, after)
        )
        yield Neighborhood(cell, before, after, new, find_shifts(old, new, cell, frozenset(done)))
        done.update(cell)


def load_views(
    runtime: Runtime, stations: Iterable[str], views: Sequence[View], as_of: int = LATEST
) -> list[Facts]:
    """These stations and what they refer to. Events are read a batch at a time, and let go."""
    histories: list[dict[str, Timeline[Station]]] = [{} for _ in views]
    with runtime.database.read() as connection:
        referred = {
            subjects.key("agreement", name) for name in catalog.names(connection, "agreement")
        }
    for names in batches(stations):
        stored = _load(runtime, (subjects.key("station", name) for name in names), as_of)
        for found, events in zip(histories, (view(stored) for view in views), strict=True):
            built = build_facts(events, runtime.zone).stations
            found.update((name, built[name]) for name in names if name in built)
            referred.update(subject for event in events for subject in event.references())
    shared = _load(runtime, referred, as_of)
    return [
        replace(build_facts(view(shared), runtime.zone), stations=found)
        for view, found in zip(views, histories, strict=True)
    ]


def _load(runtime: Runtime, wanted: Iterable[str], as_of: int) -> list[StoredEvent]:
    with runtime.database.read() as connection:
        return [
            each
            for stored in runtime.event_loader.load(connection, wanted, as_of).values()
            for each in stored
        ]


def _by_cell(positions: Mapping[str, Position | None]) -> list[dict[str, Position]]:
    cells: dict[tuple[float, float], dict[str, Position]] = {}
    for name, position in positions.items():
        if position:
            cells.setdefault((position.lat // 1, position.lon // 1), {})[name] = position
    return [cells[cell] for cell in sorted(cells)]
