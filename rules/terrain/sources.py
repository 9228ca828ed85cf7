"""Where terrain files are. Nothing here opens one, so it needs no GDAL."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

Unit = Literal["m", "ft"]

SUFFIXES = (".tif", ".tiff", ".hgt", ".dt0", ".dt1", ".dt2", ".img", ".dem", ".bil", ".flt", ".asc")

COARSEST_ARCSEC = 30  # § 24.53(b)


class TerrainError(Exception):
    """A terrain path that cannot be used. The message names it."""


class TerrainSource(NamedTuple):
    """A file or a folder, with the vertical unit of files that declare none."""

    path: Path
    unit: Unit = "m"


class Bounds(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    def meets(self, other: Bounds) -> bool:
        across = self.west <= other.east and other.west <= self.east
        return across and self.south <= other.north and other.south <= self.north

    def shared_with(self, other: Bounds) -> Bounds:
        return Bounds(
            west=max(self.west, other.west),
            south=max(self.south, other.south),
            east=min(self.east, other.east),
            north=min(self.north, other.north),
        )


def list_files(sources: Iterable[TerrainSource]) -> list[TerrainSource]:
    """Each file once. One that is named by itself keeps its own unit, even in a named folder."""
    folders_first = sorted(sources, key=lambda source: len(source.path.absolute().parts))
    found = {}
    for source in folders_first:
        for file in find_files(source):
            found[file.path.absolute()] = file
    return list(found.values())


def find_files(source: TerrainSource) -> Iterator[TerrainSource]:
    """The source itself, or every raster below it. Hidden files are unfinished or not ours."""
    # Unlike `Path.is_dir`, this does not raise for a mount that has gone stale.
    if not os.path.isdir(source.path):  # noqa: PTH112
        yield source
        return
    unlisted: list[OSError] = []
    for folder, folders, names in os.walk(source.path, onerror=unlisted.append, followlinks=True):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if not name.startswith(".") and name.lower().endswith((*SUFFIXES, ".zip")):
                yield TerrainSource(Path(folder, name), source.unit)
    # A folder that cannot be listed is passed on as a file, to be reported when it fails to open.
    for error in unlisted:
        if Path(error.filename).name != "lost+found":
            yield TerrainSource(Path(error.filename), source.unit)
