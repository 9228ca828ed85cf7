"""The example's files: invented stations, on terrain that is generated and not real."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

import numpy as np
import rasterio

from models.errors import ConflictError, Problem

TIMEZONE = "America/Chicago"
TERRAIN_FILE = "terrain/generated-not-real.tif"

_WEST = -100.3
_NORTH = 42.0
_PIXEL_DEG = 1 / 600
_ROWS, _COLUMNS = 600, 960


def write_example(folder: Path) -> list[Path]:
    """Write the event files and the terrain, and return their paths. Nothing is overwritten."""
    packaged = files("remedyclock.demo").joinpath("events")
    sources = sorted(packaged.iterdir(), key=lambda file: file.name)
    terrain = folder / TERRAIN_FILE
    paths = [folder / source.name for source in sources] + [terrain]
    for path in paths:
        if path.exists():
            raise ConflictError(Problem("exists already; choose another folder", file=str(path)))
    terrain.parent.mkdir(parents=True, exist_ok=True)
    for source in sources:
        (folder / source.name).write_bytes(source.read_bytes())
    _write_terrain(terrain)
    return paths


def _write_terrain(path: Path) -> None:
    """Rolling hills that fall gently to the east."""
    south, east = np.indices((_ROWS, _COLUMNS)) * _PIXEL_DEG
    hills = (
        7 * np.sin(61 * east + 17 * south)
        + 4 * np.cos(140 * east - 53 * south)
        + 1.5 * np.sin(390 * east)
    )
    elevations = (760 - 30 * east + hills).round(1).astype(np.float32)
    transform = rasterio.Affine(_PIXEL_DEG, 0, _WEST, 0, -_PIXEL_DEG, _NORTH)
    layout = {"height": _ROWS, "width": _COLUMNS, "count": 1, "dtype": "float32"}
    with rasterio.open(
        path, "w", "GTiff", crs="EPSG:4269", transform=transform, **layout
    ) as raster:
        raster.write(elevations, 1)
        raster.update_tags(
            TIFFTAG_IMAGEDESCRIPTION="Generated for remedyclock's demo. Not real terrain."
        )
