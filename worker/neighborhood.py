"""Loading just the part of the network that some stations can affect."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import sqlalchemy as sa

from models import catalog
from models.archive import LATEST, Stored
from rules.geometry import Position
from rules.terrain.files import Bounds
from worker.runtime import Runtime


def by_cell(positions: Iterable[tuple[str, Position | None]]) -> list[dict[str, Position]]:
    """Stations grouped by whole degree, so that a national change is never in memory at once."""
    cells: dict[tuple[float, float], dict[str, Position]] = {}
    for name, position in positions:
        if position:
            cells.setdefault((position.lat // 1, position.lon // 1), {})[name] = position
    return [cells[cell] for cell in sorted(cells)]


def load_around(
    runtime: Runtime,
    connection: sa.Connection,
    positions: Collection[Position],
    also: Iterable[str] = (),
    as_of: int = LATEST,
) -> list[Stored]:
    """The stations within screening range, the subjects in `also`, and all that they refer to."""
    lats, lons = zip(*positions, strict=True)
    box = Bounds(min(lons), min(lats), max(lons), max(lats))
    near = catalog.stations_near(connection, box, runtime.settings.screen_within_km)
    return runtime.archive.load_with_references(connection, near.union(also), as_of)
