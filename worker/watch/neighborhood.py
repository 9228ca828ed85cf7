"""Loading the part of the network that some stations can affect, in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from models import subjects
from models.database import batches
from models.events import catalog
from models.events.gather import with_confirmations
from models.events.load import LATEST, StoredEvent
from models.events.schemas import Event
from models.events.to_facts import build_facts
from rules.facts import Facts
from rules.network.positions import Position
from rules.network.stations import Station
from rules.network.timeline import Timeline
from rules.shifts import Shift
from rules.terrain.sources import Bounds
from worker.runtime.process import Runtime

if TYPE_CHECKING:
    from rules.screening import Screening

# A view turns stored events into those that count in one state of the network.
# It may leave some out, as the watch does, or add proposed ones, as what-if does.
View = Callable[[list[StoredEvent]], list[Event]]

# Two views of this many stations take about 200 MB. A cell with more in range is divided.
_MOST_NEIGHBORS = 25_000
_SMALLEST_CELL_DEG = 0.25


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
    """Screen these stations and their neighbors in two views, one map cell at a time.

    The stations in `also` are loaded for every cell. That is for those whose proposed position
    the database cannot know. To save memory, let go of each result before asking for the next.
    """
    within_km = runtime.settings.screen_within_km
    # Imported here, so that the scheduler and idle workers do not load NumPy and GDAL.
    from rules.screening import Screening, find_shifts

    # A pair that spans two cells is reported with the first of them.
    done: set[str] = set()
    for cell, near in cells_with_neighbors(runtime, positions, within_km):
        before, after = load_views(runtime, near.union(also), views, as_of)
        old = Screening(before, runtime.terrain(), now, runtime.zone, within_km)
        new = Screening(after, runtime.terrain(), now, runtime.zone, within_km)
        # The shifts are found lazily, so they need a copy of `done` as it is at this point.
        shifts = find_shifts(old, new, cell, frozenset(done))
        yield Neighborhood(cell, before, after, new, shifts)
        done.update(cell)
        # Or else two cells' neighbors would be in memory while the second's are loaded.
        del before, after, old, new, shifts


def load_views(
    runtime: Runtime,
    stations: Iterable[str],
    views: Sequence[View],
    as_of: int = LATEST,
    areas: Iterable[str] = (),
) -> list[Facts]:
    """Load these stations, what they refer to and these areas, as the facts of each view."""
    with runtime.database.read() as connection:
        agreements = catalog.names(connection, "agreement")
    referred = {subjects.key("agreement", name) for name in agreements}
    referred.update(subjects.key("area", name) for name in areas)

    # Events take far more memory than the histories made from them, so they go batch by batch.
    histories_by_view: list[dict[str, Timeline[Station]]] = [{} for _ in views]
    # In order, so that the index is read in runs, and results do not follow a set's chance order.
    for names in batches(sorted(stations)):
        wanted = [subjects.key("station", name) for name in names]
        stored = _load(runtime, wanted, as_of)
        built_from: list[Event] | None = None
        for view, histories in zip(views, histories_by_view, strict=True):
            events = view(stored)
            # Views differ in few stations, so most batches can share their histories.
            if events != built_from:
                built = build_facts(events, runtime.zone).stations
                built_from = events
            # A view may add events of other stations, whose stored events are not in this batch.
            histories.update((name, built[name]) for name in names if name in built)
            for event in events:
                referred.update(event.references())

    shared = _load(runtime, referred, as_of)
    facts_by_view = []
    for view, histories in zip(views, histories_by_view, strict=True):
        facts = build_facts(view(shared), runtime.zone)
        facts_by_view.append(replace(facts, stations=histories))
    return facts_by_view


def _load(runtime: Runtime, wanted: Iterable[str], as_of: int) -> list[StoredEvent]:
    with runtime.database.read() as connection:
        read = runtime.event_loader.reader(connection, as_of)
        # Coordinates that somebody has confirmed are not doubtful.
        by_subject = with_confirmations(read, list(wanted))
    return list(chain.from_iterable(by_subject.values()))


def cells_with_neighbors(
    runtime: Runtime,
    positions: Mapping[str, Position | None],
    within_km: float,
    size_deg: float = 1,
) -> Iterator[tuple[dict[str, Position], set[str]]]:
    """These stations by map cell, each cell with the names of all that may be in range of it."""
    for cell in _by_cell(positions, size_deg):
        lats, lons = zip(*cell.values(), strict=True)
        box = Bounds(min(lons), min(lats), max(lons), max(lats))
        with runtime.database.read() as connection:
            near = subjects.names("station", catalog.stations_near(connection, box, within_km))
        if len(near) > _MOST_NEIGHBORS and size_deg > _SMALLEST_CELL_DEG:
            yield from cells_with_neighbors(runtime, cell, within_km, size_deg / 2)
        else:
            yield cell, near


def _by_cell(
    positions: Mapping[str, Position | None], size_deg: float
) -> list[dict[str, Position]]:
    """Group the stations by map cell, leaving out those without coordinates."""
    cells: dict[tuple[float, float], dict[str, Position]] = {}
    for name, position in positions.items():
        if position:
            corner = (position.lat // size_deg, position.lon // size_deg)
            cells.setdefault(corner, {})[name] = position
    return [cells[corner] for corner in sorted(cells)]
