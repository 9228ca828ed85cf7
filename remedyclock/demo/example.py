"""The example's files: invented stations, on terrain that is generated and not real."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

import numpy as np
import rasterio

from models.errors import ConflictError, Problem

TIMEZONE = "America/Chicago"
TERRAIN_FILE = "terrain/generated-not-real.tif"

_WEST, _NORTH, _PIXEL_DEG, _SHAPE = -100.3, 42.0, 1 / 600, (600, 960)


def write_example(folder: Path) -> list[Path]:
    sources = sorted(
        files("remedyclock.demo").joinpath("events").iterdir(), key=lambda file: file.name
    )
    paths = [folder / name for name in (*(source.name for source in sources), TERRAIN_FILE)]
    if taken := [path for path in paths if path.exists()]:
        raise ConflictError(Problem("exists already; choose another folder", file=str(taken[0])))
    paths[-1].parent.mkdir(parents=True, exist_ok=True)
    for source in sources:
        (folder / source.name).write_bytes(source.read_bytes())
    _write_terrain(paths[-1])
    return paths


def _write_terrain(path: Path) -> None:
    """Rolling hills that fall gently to the east."""
    south, east = np.indices(_SHAPE) * _PIXEL_DEG
    hills = (
        7 * np.sin(61 * east + 17 * south)
        + 4 * np.cos(140 * east - 53 * south)
        + 1.5 * np.sin(390 * east)
    )
    transform = rasterio.Affine(_PIXEL_DEG, 0, _WEST, 0, -_PIXEL_DEG, _NORTH)
    layout = {"height": _SHAPE[0], "width": _SHAPE[1], "count": 1, "dtype": "float32"}
    with rasterio.open(
        path, "w", "GTiff", crs="EPSG:4269", transform=transform, **layout
    ) as raster:
        raster.write((760 - 30 * east + hills).round(1).astype(np.float32), 1)
        raster.update_tags(
            TIFFTAG_IMAGEDESCRIPTION="Generated for remedyclock's demo. Not real terrain."
        )
