"""Many terrain files as one surface. Unknown ground is NaN, never sea level."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from rules.network.geometry import Floats, Mask, known, radial_points
from rules.network.positions import Position
from rules.terrain.cache import BlockCache
from rules.terrain.files import Opened, TerrainFile, open_files
from rules.terrain.overlaps import TOLERANCE_M, Overlaps
from rules.terrain.radial_reader import RadialReader
from rules.terrain.sources import TerrainSource, list_files

CARDINAL_BEARINGS = range(0, 360, 45)  # § 24.53(d)


class Terrain:
    """The ground, read from the finest file that knows each point. Safe to share by threads."""

    def __init__(
        self, files: Iterable[TerrainFile], refused: Iterable[str] = (), skipped: Iterable[str] = ()
    ) -> None:
        self.files = sorted(files, key=lambda file: (file.fineness, file.address))
        self._refused = list(refused)
        self._skipped = list(skipped)
        self._bounds = np.array([file.bounds for file in self.files]).reshape(-1, 4).T.copy()
        self._cache = BlockCache()
        self._overlaps = Overlaps(self.files, self._sample_alone)
        self._lock = threading.Lock()
        radials = RadialReader(self)
        self.radial = radials.radial
        self.read_ahead = radials.read_ahead

    @classmethod
    def index(cls, sources: Iterable[TerrainSource]) -> Terrain:
        """Read each file's header. One that cannot be used is left out, and named in `problems`."""
        return cls.of(map(open_files, list_files(sources)))

    @classmethod
    def of(cls, opened_files: Iterable[Opened]) -> Terrain:
        files, refused, skipped = [], [], []
        for opened in opened_files:
            files += opened.files
            refused += opened.problems
            skipped += opened.warnings
        return cls(files, refused, skipped)

    @property
    def problems(self) -> list[str]:
        """The files that cannot be used, in whole or in part. Each line starts with the path."""
        problems = list(self._refused)
        with self._lock:
            for file, cause in self._cache.unreadable.items():
                problems.append(f"{file.label}: damaged ({cause})")
        return problems

    @property
    def damaged(self) -> list[Path]:
        """The files in which a block has failed to read so far."""
        with self._lock:
            return sorted({file.path for file in self._cache.unreadable})

    @property
    def warnings(self) -> list[str]:
        """What is doubtful in usable files. Most of it is found only as the ground is read."""
        warnings = list(self._skipped)
        with self._lock:
            for label in sorted(file.label for file in self._cache.zero_filled):
                warnings.append(
                    f"{label} has zeros that end at a wall of high ground, as no sea does. "
                    "They count as unknown. Declare 0 as the file's nodata value."
                )
            return warnings + self._overlaps.warnings

    def elevations(self, lats: Floats, lons: Floats) -> tuple[Floats, frozenset[TerrainFile]]:
        """Meters at each point from the finest file that knows, and the files that were used."""
        return self.elevations_from(self._covering(lats, lons), lats, lons)

    def elevations_from(
        self, covering: list[TerrainFile], lats: Floats, lons: Floats
    ) -> tuple[Floats, frozenset[TerrainFile]]:
        """The same, for a caller that has found which files cover the points."""
        shape = lats.shape
        lats, lons = lats.ravel(), lons.ravel()
        used: set[TerrainFile] = set()
        with self._lock:
            if len(covering) == 1:
                meters = self._read(covering[0], lats, lons, used)
            else:
                meters = self._piece_together(covering, lats, lons, used)
        return meters.reshape(shape), frozenset(used)

    def profiles(self, lats: Floats, lons: Floats, bearings: Floats) -> Floats:
        """The 50 elevations of § 24.53(c), one row for each radial."""
        return self.elevations(*radial_points(lats, lons, bearings))[0]

    def cardinal_averages(self, site: Position) -> dict[int, float | None]:
        """The eight radial averages of § 24.53(d), by bearing."""
        bearings = np.array(CARDINAL_BEARINGS, np.float64)
        profiles = self.profiles(np.full(8, site.lat), np.full(8, site.lon), bearings)
        return dict(zip(CARDINAL_BEARINGS, map(known, profiles.mean(axis=1)), strict=True))

    def coverage(self, lats: Floats, lons: Floats) -> Mask:
        """For each row of points, whether each of `files` meets the box around them."""
        west, south, east, north = self._bounds
        across = (west <= lons.max(axis=1)[:, None]) & (lons.min(axis=1)[:, None] <= east)
        down = (south <= lats.max(axis=1)[:, None]) & (lats.min(axis=1)[:, None] <= north)
        meets: Mask = across & down
        return meets

    def files_where(self, chosen: Mask) -> list[TerrainFile]:
        return [self.files[index] for index in chosen.nonzero()[0].tolist()]

    def _covering(self, lats: Floats, lons: Floats) -> list[TerrainFile]:
        if not lats.size:
            return []
        (meets,) = self.coverage(lats.reshape(1, -1), lons.reshape(1, -1))
        return self.files_where(meets)

    def _piece_together(
        self, files: list[TerrainFile], lats: Floats, lons: Floats, used: set[TerrainFile]
    ) -> Floats:
        """Each file is asked only for those of its own points that are still unknown."""
        meters = np.full(len(lats), np.nan)
        for file in files:
            unknown = np.isnan(meters)
            if not unknown.any():
                break
            wanted = unknown & file.may_hold(lats, lons)
            if wanted.any():
                meters[wanted] = self._read(file, lats[wanted], lons[wanted], used)
        return meters

    def _read(
        self, file: TerrainFile, lats: Floats, lons: Floats, used: set[TerrainFile]
    ) -> Floats:
        """The file's elevations, less those that an equally fine file contradicts."""
        meters = self._sample(file, lats, lons, used)
        for rival in self._overlaps.rivals(file):
            disputed = np.abs(meters - self._sample_alone(rival, lats, lons)) > TOLERANCE_M
            meters[disputed] = np.nan
        if not np.isnan(meters).all():
            used.add(file)
        return meters

    def _sample_alone(self, file: TerrainFile, lats: Floats, lons: Floats) -> Floats:
        """Elevations from this file, with no help from its neighbors at the seams."""
        rows, cols = file.to_grid(lats, lons)
        meters = np.full(len(rows), np.nan)
        inside = _within(file, rows, cols, margin=0.5)
        if inside.any():
            rows = rows[inside].clip(0, file.height - 1)
            cols = cols[inside].clip(0, file.width - 1)
            meters[inside] = self._cache.interpolate(file, rows, cols)
        return meters

    def _sample(
        self, file: TerrainFile, lats: Floats, lons: Floats, used: set[TerrainFile]
    ) -> Floats:
        rows, cols = file.to_grid(lats, lons)
        inside = _within(file, rows, cols, margin=0)
        if inside.all():
            return self._cache.interpolate(file, rows, cols)
        meters = np.full(len(rows), np.nan)
        if inside.any():
            meters[inside] = self._cache.interpolate(file, rows[inside], cols[inside])
        outside = np.flatnonzero(~inside)
        rim = outside[_within(file, rows[outside], cols[outside], margin=0.5)]
        if len(rim):
            meters[rim] = self._across_seam(file, rows[rim], cols[rim], used)
        return meters

    def _across_seam(
        self, file: TerrainFile, rows: Floats, cols: Floats, used: set[TerrainFile]
    ) -> Floats:
        """Interpolate in a file's outermost half pixel, where corners lie in the next tile."""
        top, left = np.floor(rows), np.floor(cols)
        down, across = rows - top, cols - left
        corner_rows = np.concatenate([top, top, top + 1, top + 1])
        corner_cols = np.concatenate([left, left + 1, left, left + 1])
        corners = self._nearest_pixels(*file.from_grid(corner_rows, corner_cols), used)
        upper_left, upper_right, lower_left, lower_right = corners.reshape(4, -1)
        upper = upper_left + across * (upper_right - upper_left)
        lower = lower_left + across * (lower_right - lower_left)
        meters: Floats = upper + down * (lower - upper)
        return meters

    def _nearest_pixels(self, lats: Floats, lons: Floats, used: set[TerrainFile]) -> Floats:
        meters = np.full(len(lats), np.nan)
        for file in self._covering(lats, lons):
            rows, cols = np.rint(file.to_grid(lats, lons))
            wanted = _within(file, rows, cols, margin=0) & np.isnan(meters)
            if wanted.any():
                rows, cols = rows[wanted].astype(np.intp), cols[wanted].astype(np.intp)
                meters[wanted] = self._cache.pixels(file, rows, cols)
                used.add(file)
        return meters


def _within(
    file: TerrainFile, rows: Floats, cols: Floats, margin: float
) -> np.typing.NDArray[np.bool_]:
    down = (rows >= -margin) & (rows <= file.height - 1 + margin)
    return down & (cols >= -margin) & (cols <= file.width - 1 + margin)
