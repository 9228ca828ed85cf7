"""The terrain that a process has open, kept in step with the files on disk."""

from __future__ import annotations

import gc
import hashlib
import logging
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from rules.terrain.sources import TerrainSource, list_files

if TYPE_CHECKING:
    from rules.terrain.files import Opened
    from rules.terrain.mosaic import Terrain

log = logging.getLogger(__name__)

# The state that holds the fingerprint of the files that the stored decisions are in step with.
REVIEWED = "terrain_reviewed"
# And for the address, stamp and bounds of each of those files.
REVIEWED_FILES = "terrain"


class IndexedTerrain(NamedTuple):
    """A file's stamp, by its path, changes when the file does. `fingerprint` stands for all."""

    terrain: Terrain
    stamps: dict[str, str]
    fingerprint: str


class TerrainIndex:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: IndexedTerrain | None = None
        self._source_stamps: dict[str, str] = {}
        self._opened: dict[tuple[TerrainSource, str | None], Opened] = {}

    def refresh(self, sources: list[TerrainSource]) -> IndexedTerrain:
        """List every file, and open those that have changed."""
        source_stamps = _stamp(sources)
        files = list_files(sources)
        stamps = _stamp(files)
        with self._lock:
            if self._latest is None:
                self._latest = self._index(files, stamps)
            elif self._latest.stamps != stamps:
                self._latest = self._index(files, stamps)
                # The old terrain refers to itself, so its large cache could linger for days.
                gc.collect()
            self._source_stamps = source_stamps
            return self._latest

    def at_least_as_new_as(self, fingerprint: str | None, sources: list[TerrainSource]) -> Terrain:
        """List the files only on a sign of change, since the whole country has thousands.

        A change that gives no sign is found by the next review, which marks its clocks as stale.
        """
        latest = self._latest
        if latest and latest.fingerprint == fingerprint and self._source_stamps == _stamp(sources):
            return latest.terrain
        return self.refresh(sources).terrain

    def _index(self, files: list[TerrainSource], stamps: dict[str, str]) -> IndexedTerrain:
        # Imported here, so that only a process that reads terrain loads GDAL.
        from rules.terrain.files import open_files
        from rules.terrain.mosaic import Terrain

        opened = {}
        for file in files:
            key = (file, stamps.get(str(file.path)))
            opened[key] = self._opened.get(key) or open_files(file)
        # A file that failed is tried again the next time.
        self._opened = {key: each for key, each in opened.items() if not each.problems}

        terrain = Terrain.of(opened.values())
        for problem in terrain.problems:
            log.warning("Terrain left out: %s", problem)
        fingerprint = hashlib.sha256(ascii([stamps, terrain.problems]).encode()).hexdigest()
        return IndexedTerrain(terrain, stamps, fingerprint)


def _stamp(sources: list[TerrainSource]) -> dict[str, str]:
    """A folder's stamp changes when a file is added to it, or taken away."""
    stamps = {}
    for path, unit in sources:
        with suppress(OSError):
            status = path.stat()
            stamps[str(path)] = f"{status.st_size} {status.st_mtime_ns} {unit}"
    return stamps
