"""Noticing that two files give different heights for the same ground.

One of them is then in another unit, or is no terrain at all: a layer of errors or of counts.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from rules.network.geometry import Floats
from rules.terrain.files import TerrainFile
from rules.terrain.sources import Bounds

Sampler = Callable[[TerrainFile, Floats, Floats], Floats]

# More than trees, buildings and the age of a survey account for.
TOLERANCE_M = 30
# Neighboring tiles share a few rows of pixels, which is not worth reading either for.
_LEAST_SHARE = 0.05
_PLACES_ACROSS = 3
# Around each place: itself, and a pixel to the north, south, east and west.
_NORTH = np.array([0, 1, -1, 0, 0])
_EAST = np.array([0, 0, 0, 1, -1])


class Overlaps:
    """Compares files only once one of them is used, so that thousands of tiles cost nothing."""

    def __init__(self, files: Sequence[TerrainFile], sample: Sampler) -> None:
        self.warnings: list[str] = []
        self._files = files
        self._sample = sample
        self._bounds = np.array([file.bounds for file in files]).reshape(-1, 4)
        self._rivals: dict[TerrainFile, list[TerrainFile]] = {}
        self._compared: dict[frozenset[TerrainFile], bool] = {}

    def rivals(self, file: TerrainFile) -> list[TerrainFile]:
        """The files that contradict this one and are just as fine, so that neither can win."""
        if file not in self._rivals:
            rivals = []
            for other in self._overlapping(file):
                # A finer file makes the comparison itself, when it is used.
                if other.fineness < file.fineness:
                    continue
                if self._disagree(file, other) and other.fineness == file.fineness:
                    rivals.append(other)
            self._rivals[file] = rivals
        return self._rivals[file]

    def _overlapping(self, file: TerrainFile) -> list[TerrainFile]:
        west, south, east, north = self._bounds.T
        own = file.bounds
        shared_width = np.minimum(east, own.east) - np.maximum(west, own.west)
        shared_height = np.minimum(north, own.north) - np.maximum(south, own.south)
        shared = shared_width.clip(0) * shared_height.clip(0)
        own_area = (own.east - own.west) * (own.north - own.south)
        smaller = np.minimum((east - west) * (north - south), own_area)
        found = np.flatnonzero((shared > 0) & (shared > _LEAST_SHARE * smaller)).tolist()
        return [self._files[index] for index in found if self._files[index] is not file]

    def _disagree(self, file: TerrainFile, other: TerrainFile) -> bool:
        pair = frozenset((file, other))
        if pair not in self._compared:
            gap_m = self._gap_m(file, other)
            self._compared[pair] = gap_m is not None
            if gap_m is not None:
                self.warnings.append(_warning(file, other, gap_m))
        return self._compared[pair]

    def _gap_m(self, file: TerrainFile, coarser: TerrainFile) -> float | None:
        """How far apart the two are, if they are apart at a third of the places compared."""
        lats, lons = _places(file.bounds.shared_with(coarser.bounds), coarser.arcsec / 3600)
        one = self._sample(file, lats, lons).reshape(-1, len(_NORTH))
        other = self._sample(coarser, lats, lons).reshape(-1, len(_NORTH))
        # Ranges are compared, because on a slope two sound grids differ at any single point.
        gaps = np.maximum(one.min(axis=1) - other.max(axis=1), other.min(axis=1) - one.max(axis=1))
        gaps = gaps[~np.isnan(gaps)]
        wide = gaps[gaps > TOLERANCE_M]
        if not len(wide) or 3 * len(wide) < len(gaps):
            return None
        return float(np.median(wide))


def _places(box: Bounds, pixel_deg: float) -> tuple[Floats, Floats]:
    shares = (np.arange(_PLACES_ACROSS) + 0.5) / _PLACES_ACROSS
    lats, lons = np.meshgrid(
        box.south + shares * (box.north - box.south), box.west + shares * (box.east - box.west)
    )
    lats = lats.reshape(-1, 1) + _NORTH * pixel_deg
    lons = lons.reshape(-1, 1) + _EAST * pixel_deg
    return lats.ravel(), lons.ravel()


def _warning(file: TerrainFile, other: TerrainFile, gap_m: float) -> str:
    outcome = "The first is finer, and is used."
    if file.fineness == other.fineness:
        outcome = "Where they differ, neither is used."
    return (
        f"{file.label} and {other.label} overlap, and disagree by about {gap_m:,.0f} m. "
        f"{outcome} Remove the one that is not ground elevation, or correct its unit."
    )
