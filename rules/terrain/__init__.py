"""Ground elevation from any mix of raster files, § 24.53."""

from rules.terrain.files import TerrainError, TerrainFile, TerrainSource, Unit, find_files
from rules.terrain.mosaic import Radial, Terrain

__all__ = [
    "Radial",
    "Terrain",
    "TerrainError",
    "TerrainFile",
    "TerrainSource",
    "Unit",
    "find_files",
]
