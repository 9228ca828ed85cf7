"""Finding terrain files, and reading one: its grid, its vertical unit and its voids."""

from __future__ import annotations

import hashlib
import math
import os
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from rules.geometry import Floats

Unit = Literal["m", "ft"]

SUFFIXES = (".tif", ".tiff", ".hgt", ".dt0", ".dt1", ".dt2", ".img", ".dem", ".bil", ".flt", ".asc")

COARSEST_ARCSEC = 30  # § 24.53(b)
_METERS_PER_ARCSEC = 30.87
# Wider than any land on earth, so what lies beyond is a void marker that nobody declared.
_LOWEST_M, _HIGHEST_M = -500, 9_000
_FOOT_M, _SURVEY_FOOT_M = 0.3048, 1200 / 3937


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


def find_files(source: TerrainSource) -> Iterator[TerrainSource]:
    """The source itself, or every raster below it. Hidden files are unfinished or not ours."""
    if not source.path.is_dir():
        yield source
        return
    for folder, folders, names in os.walk(source.path, followlinks=True):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if not name.startswith(".") and name.lower().endswith((*SUFFIXES, ".zip")):
                yield TerrainSource(Path(folder, name), source.unit)


def open_files(source: TerrainSource) -> list[TerrainFile]:
    """The rasters in one file on disk: itself, or the members of a zip archive."""
    try:
        return [TerrainFile.open(source, address) for address in _addresses(source.path)]
    except FileNotFoundError:
        raise TerrainError(f"{source.path}: no such file or folder") from None
    except (OSError, RasterioError, ProjError, zipfile.BadZipFile) as error:
        raise TerrainError(f"{source.path}: not a readable terrain file ({error})") from None


def _addresses(path: Path) -> Iterable[str]:
    path.stat()
    if path.suffix.lower() != ".zip":
        return [str(path.absolute())]
    # GDAL finds a zipped tile only under the archive's own name, so name the member.
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
    rasters = [name for name in members if name.lower().endswith(SUFFIXES)]
    if not rasters:
        raise TerrainError(f"{path}: the archive holds no terrain file")
    return [f"/vsizip/{{{path.absolute()}}}/{name}" for name in rasters]


@dataclass(eq=False)
class TerrainFile:
    path: Path
    address: str
    width: int
    height: int
    transform: rasterio.Affine
    projection: Transformer | None
    bounds: Bounds
    arcsec: float
    unit: Unit
    scale: float
    offset: float
    nodata: float | None

    @classmethod
    def open(cls, source: TerrainSource, address: str) -> TerrainFile:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            raster = rasterio.open(address)
        with raster:
            if raster.crs is None:
                raise TerrainError(f"{source.path}: the file names no coordinate system")
            if raster.dtypes[0] == "uint8":
                raise TerrainError(f"{source.path}: 8-bit values are a picture, not elevations")
            crs = CRS.from_wkt(raster.crs.to_wkt())
            projection = _projection(crs)
            unit_m = _declared_unit_m(raster.units[0], crs) or {"m": 1, "ft": _FOOT_M}[source.unit]
            file = cls(
                path=source.path,
                address=address,
                width=raster.width,
                height=raster.height,
                transform=raster.transform,
                projection=projection,
                bounds=_bounds(raster.bounds, projection),
                arcsec=_arcsec(raster.res, crs),
                unit="m" if unit_m == 1 else "ft",
                scale=raster.scales[0] * unit_m,
                offset=raster.offsets[0] * unit_m,
                nodata=raster.nodata,
            )
        if file.arcsec > COARSEST_ARCSEC * 1.001:
            raise TerrainError(
                f"{source.path}: its {file.arcsec:.0f} arc-second grid is coarser than "
                f"the {COARSEST_ARCSEC} that § 24.53(b) allows"
            )
        return file

    @cached_property
    def sha256(self) -> str:
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def to_grid(self, lats: Floats, lons: Floats) -> tuple[Floats, Floats]:
        """Fractional rows and columns, whole at the center of a pixel."""
        x, y = self.projection.transform(lons, lats) if self.projection else (lons, lats)
        a, b, c, d, e, f = tuple(~self.transform)[:6]
        rows, cols = e * y + (f - 0.5), a * x + (c - 0.5)
        return (rows + d * x, cols + b * y) if b or d else (rows, cols)

    def from_grid(self, rows: Floats, cols: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = tuple(self.transform)[:6]
        x, y = a * (cols + 0.5) + b * (rows + 0.5) + c, d * (cols + 0.5) + e * (rows + 0.5) + f
        if self.projection:
            x, y = self.projection.transform(x, y, direction="INVERSE")
        return y, x

    def read(self, raster: rasterio.DatasetReader, window: Window) -> NDArray[np.float32]:
        """Meters, with NaN at each void."""
        stored = raster.read(1, window=window)
        meters = stored.astype(np.float64) * self.scale + self.offset
        void = ~((meters > _LOWEST_M) & (meters < _HIGHEST_M)) | (stored == self.nodata)
        return np.where(void, np.nan, meters).astype(np.float32)


def _projection(crs: CRS) -> Transformer | None:
    # NAD83 and WGS84 differ by about a meter, far less than a pixel.
    if crs.is_geographic and crs.ellipsoid and crs.ellipsoid.semi_major_metre == 6_378_137:
        return None
    return Transformer.from_crs("EPSG:4326", crs.to_2d(), always_xy=True)


def _bounds(native: tuple[float, float, float, float], projection: Transformer | None) -> Bounds:
    left, bottom, right, top = native
    box = (min(left, right), min(bottom, top), max(left, right), max(bottom, top))
    return Bounds(*(projection.transform_bounds(*box, direction="INVERSE") if projection else box))


def _arcsec(resolution: tuple[float, float], crs: CRS) -> float:
    if crs.is_geographic:
        # North to south, because DTED widens its columns as the meridians converge.
        return resolution[1] * 3600
    return max(resolution) * crs.axis_info[0].unit_conversion_factor / _METERS_PER_ARCSEC


def _declared_unit_m(band_unit: str | None, crs: CRS) -> float | None:
    unit = (band_unit or "").lower()
    if any(word in unit for word in ("ft", "foot", "feet")):
        return _SURVEY_FOOT_M if "us" in unit else _FOOT_M
    if unit == "m" or unit.startswith("met"):
        return 1
    upward = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"]
    return upward[0] if upward and math.isfinite(upward[0]) else None
