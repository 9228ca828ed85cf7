"""Reading radials from the terrain, one by one or many at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from rules.memo import Memo
from rules.network.geometry import GEOD, Floats, Mask, known, radial_points
from rules.network.positions import Position
from rules.terrain.files import TerrainFile
from rules.terrain.radials import RADIAL_POINTS, Radial

if TYPE_CHECKING:
    from rules.terrain.mosaic import Terrain

# Radials that are scattered wider gain little, and a slow disk would hold up the first of them.
_MOST_FILES_READ_AHEAD = 25


class RadialReader:
    """Remembers what it has read."""

    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain
        self._memo = Memo(self._read_one, size=50_000)

    def radial(self, site: Position, toward: Position | None) -> Radial:
        return self._memo((site, toward))

    def read_ahead(self, pairs: Iterable[tuple[Position, Position]]) -> None:
        """Work out `radial` for these together, which is several times as fast."""
        wanted = self._memo.unknown((site, toward) for site, toward in pairs if site != toward)
        if not wanted:
            return
        lats, lons = _points(np.array(wanted))
        coverage = self._terrain.coverage(lats, lons)
        if coverage.any(axis=0).sum() > _MOST_FILES_READ_AHEAD:
            return
        for rows in _equal_rows(coverage):
            covering = self._terrain.files_where(coverage[rows[0]])
            radials = self._read_rows(covering, lats[rows], lons[rows])
            for row, radial in zip(rows, radials, strict=True):
                self._memo.remember(wanted[row], radial)

    def _read_one(self, pair: tuple[Position, Position | None]) -> Radial:
        site, toward = pair
        if toward is None or toward == site:
            meters, used = self._terrain.elevations(np.array([site.lat]), np.array([site.lon]))
            return Radial(known(meters[0]), None, used)
        (meters,), used = self._terrain.elevations(*_points(np.array([pair])))
        return _to_radial(meters, used)

    def _read_rows(self, covering: list[TerrainFile], lats: Floats, lons: Floats) -> list[Radial]:
        # A radial names the files that it used. Of rows that are read together, that is known
        # only if one file served them all.
        if len(covering) == 1:
            rows, used = self._terrain.elevations_from(covering, lats, lons)
            if len(used) == 1 and not np.isnan(rows[:, 0]).any():
                return [_to_radial(meters, used) for meters in rows]
        radials = []
        for row_lats, row_lons in zip(lats, lons, strict=True):
            meters, used = self._terrain.elevations_from(covering, row_lats, row_lons)
            radials.append(_to_radial(meters, used))
        return radials


def _points(pairs: Floats) -> tuple[Floats, Floats]:
    """A row for each pair of positions: the first one, then the points of its radial."""
    lats, lons, to_lats, to_lons = pairs.reshape(-1, 4).T
    bearings, _, _ = GEOD.inv(lons.tolist(), lats.tolist(), to_lons.tolist(), to_lats.tolist())
    radial_lats, radial_lons = radial_points(lats, lons, np.array(bearings))
    return np.hstack([lats[:, None], radial_lats]), np.hstack([lons[:, None], radial_lons])


def _to_radial(meters: Floats, used: frozenset[TerrainFile]) -> Radial:
    """From the elevations at one row of `_points`."""
    return Radial(known(meters[0]), known(meters[1:].sum() / RADIAL_POINTS), used)


def _equal_rows(matrix: Mask) -> list[list[int]]:
    """The numbers of its rows, with those of equal rows together."""
    groups = defaultdict(list)
    for number, row in enumerate(matrix):
        groups[row.tobytes()].append(number)
    return list(groups.values())
