"""Reading one terrain file: its grid, its vertical unit and its voids."""

from __future__ import annotations

import hashlib
import math
import warnings
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from rules.network.geometry import Floats
from rules.terrain.sources import (
    COARSEST_ARCSEC,
    SUFFIXES,
    Bounds,
    TerrainError,
    TerrainSource,
    Unit,
)

_METERS_PER_ARCSEC = 30.87
# Wider than any land on earth, so what lies beyond is a void marker that nobody declared.
_LOWEST_M = -500
_HIGHEST_M = 9_000
_ROUNDING_DEG = 1e-9
_FOOT_M = 0.3048
_SURVEY_FOOT_M = 1200 / 3937
_UNIT_M = {"m": 1, "ft": _FOOT_M}


class UnsuitableError(TerrainError):
    """A raster that is sound, but is not terrain that the rule allows."""


class Opened(NamedTuple):
    """What one file on disk gave: rasters, what is wrong with it, and members that were skipped."""

    files: list[TerrainFile]
    problems: list[str]
    warnings: list[str]


def open_files(source: TerrainSource) -> Opened:
    """The rasters in one file on disk: itself, or the members of a zip archive."""
    try:
        addresses = _addresses(source.path)
    except FileNotFoundError:
        return Opened([], [f"{source.path}: no such file or folder"], [])
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile) as error:
        return Opened([], [f"{source.path}: not a readable terrain file ({error})"], [])
    if not addresses:
        return Opened([], [f"{source.path}: the archive holds no terrain file"], [])

    files, unreadable, unsuitable = [], [], []
    for address in addresses:
        try:
            files.append(TerrainFile.open(source, address))
        except UnsuitableError as error:
            unsuitable.append(str(error))
        except Exception as error:
            # On a damaged file, GDAL and PROJ raise errors that have no other base in common.
            label = _label(source.path, address)
            unreadable.append(f"{label}: not a readable terrain file ({error})")
    if not files:
        return Opened([], unreadable + unsuitable, [])
    # Publishers pack masks and previews beside the terrain, so those are no fault of the archive.
    return Opened(files, unreadable, [f"{cause}, so it was left out." for cause in unsuitable])


def _addresses(path: Path) -> list[str]:
    path.stat()
    if path.suffix.lower() != ".zip":
        return [str(path.absolute())]
    # GDAL finds a zipped tile only under the archive's own name, so name the member.
    addresses = []
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.lower().endswith(SUFFIXES) and not Path(name).name.startswith("."):
                addresses.append(_archive_prefix(path) + name)
    return addresses


def _archive_prefix(path: Path) -> str:
    return f"/vsizip/{{{path.absolute()}}}/"


def _label(path: Path, address: str) -> str:
    """How a message names a raster: by its path, and then by its name in the archive."""
    member = address.removeprefix(_archive_prefix(path))
    if member == address:
        return str(path)
    return f"{path}: {member}"


@dataclass(eq=False)
class TerrainFile:
    """The header of one raster. `address` is how GDAL finds it, perhaps inside an archive."""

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
        label = _label(source.path, address)
        with raster:
            if raster.crs is None:
                raise UnsuitableError(f"{label}: the file names no coordinate system")
            if raster.dtypes[0] in ("uint8", "int8"):
                raise UnsuitableError(f"{label}: 8-bit values are a picture, not elevations")
            crs = CRS.from_wkt(raster.crs.to_wkt())
            projection = _projection(crs)
            unit_m = _declared_unit_m(raster.units[0], crs) or _UNIT_M[source.unit]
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
            allowed = f"the {COARSEST_ARCSEC} that § 24.53(b) allows"
            raise UnsuitableError(
                f"{label}: its {file.arcsec:.0f} arc-second grid is coarser than {allowed}"
            )
        return file

    @property
    def label(self) -> str:
        return _label(self.path, self.address)

    @property
    def fineness(self) -> float:
        """The spacing in arc-seconds, rounded so that two grids of one kind compare equal."""
        return round(self.arcsec, 3)

    @property
    def pixel_m(self) -> float:
        return self.arcsec * _METERS_PER_ARCSEC

    def is_whole(self) -> bool:
        """Whether the file is still there, and not cut short.

        Only the corners are read: whichever way a format orders its pixels, one of them is last.
        """
        try:
            with rasterio.open(self.address) as raster:
                for row in (0, self.height - 1):
                    for col in (0, self.width - 1):
                        self.read(raster, Window(col, row, 1, 1))
                return bool(raster.shape == (self.height, self.width))
        except Exception:  # See `open_files`.
            return False

    @cached_property
    def sha256(self) -> str:
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def may_hold(self, lats: Floats, lons: Floats) -> NDArray[np.bool_]:
        """A quick test that rules out points, but never one that the file has."""
        if self.projection:
            # Its bounds come from a sample of its curved edges, and may be a little small.
            return np.ones(len(lats), bool)
        west, south, east, north = self.bounds
        across = (lons >= west - _ROUNDING_DEG) & (lons <= east + _ROUNDING_DEG)
        return across & (lats >= south - _ROUNDING_DEG) & (lats <= north + _ROUNDING_DEG)

    @cached_property
    def _inverse_transform(self) -> tuple[float, ...]:
        return tuple(~self.transform)[:6]

    def to_grid(self, lats: Floats, lons: Floats) -> tuple[Floats, Floats]:
        """Fractional rows and columns, whole at the center of a pixel."""
        x, y = lons, lats
        if self.projection:
            x, y = self.projection.transform(lons, lats)
        a, b, c, d, e, f = self._inverse_transform
        rows = e * y + (f - 0.5)
        cols = a * x + (c - 0.5)
        # Few grids are rotated, and the others are spared two passes over the points.
        if b or d:
            return rows + d * x, cols + b * y
        return rows, cols

    def from_grid(self, rows: Floats, cols: Floats) -> tuple[Floats, Floats]:
        """Latitudes and longitudes; the reverse of `to_grid`."""
        a, b, c, d, e, f = tuple(self.transform)[:6]
        x = a * (cols + 0.5) + b * (rows + 0.5) + c
        y = d * (cols + 0.5) + e * (rows + 0.5) + f
        if self.projection:
            x, y = self.projection.transform(x, y, direction="INVERSE")
        return y, x

    def read(self, raster: rasterio.DatasetReader, window: Window) -> NDArray[np.float32]:
        """Meters, with NaN at each void."""
        stored = raster.read(1, window=window)
        meters: Floats = stored.astype(np.float64)
        meters *= self.scale
        meters += self.offset
        is_ground = (meters > _LOWEST_M) & (meters < _HIGHEST_M)
        if self.nodata is not None:
            is_ground &= stored != self.nodata
        # A mask inside the file or beside it. One for this band alone has no flags.
        flags = raster.mask_flag_enums[0]
        if MaskFlags.per_dataset in flags or not flags:
            is_ground &= raster.read_masks(1, window=window) != 0
        # GDAL itself takes an alpha band for a mask only if it holds unsigned integers.
        if raster.count > 1 and raster.colorinterp[-1] == ColorInterp.alpha:
            is_ground &= raster.read(raster.count, window=window) != 0
        meters[~is_ground] = np.nan
        return meters.astype(np.float32)


def _projection(crs: CRS) -> Transformer | None:
    # NAD83 and WGS84 differ by about a meter, far less than a pixel.
    if crs.is_geographic and crs.ellipsoid and crs.ellipsoid.semi_major_metre == 6_378_137:
        return None
    return Transformer.from_crs("EPSG:4326", crs.to_2d(), always_xy=True)


def _bounds(native: tuple[float, float, float, float], projection: Transformer | None) -> Bounds:
    left, bottom, right, top = native
    box = (min(left, right), min(bottom, top), max(left, right), max(bottom, top))
    if projection:
        box = projection.transform_bounds(*box, direction="INVERSE")
    return Bounds(*box)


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
    if upward and math.isfinite(upward[0]):
        return upward[0]
    return None
