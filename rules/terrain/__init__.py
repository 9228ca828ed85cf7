"""Ground elevation from any mix of raster files, § 24.53."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rules.terrain.files import TerrainFile
    from rules.terrain.mosaic import Terrain
    from rules.terrain.radials import Radial
    from rules.terrain.sources import TerrainError, TerrainSource, Unit, find_files

__all__ = [
    "Radial",
    "Terrain",
    "TerrainError",
    "TerrainFile",
    "TerrainSource",
    "Unit",
    "find_files",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `sources` and `radials` load without GDAL.
    if name not in __all__:
        raise AttributeError(name)
    module = {"Radial": "radials", "Terrain": "mosaic", "TerrainFile": "files"}.get(name, "sources")
    return getattr(import_module(f"{__name__}.{module}"), name)
