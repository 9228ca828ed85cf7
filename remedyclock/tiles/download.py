"""Downloading a USGS tile. It gets its real name only once all of it has been read back."""

from __future__ import annotations

import os
import secrets
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import rasterio
from pyproj.exceptions import ProjError
from rasterio.errors import RasterioError

from models.errors import InputError, Problem
from models.settings.schema import Settings
from remedyclock.importers.plans import Progress
from remedyclock.tiles.coverage import Coverage, Tile
from rules.terrain.files import TerrainFile
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainError, TerrainSource
from worker.runtime import http

USGS_URL = "https://prd-tnm.s3.amazonaws.com/StagedProducts/Elevation/1/TIFF/current"
MOST_BYTES = 200 * 2**20

# In order of preference. Much of Alaska has only the second.
_SPACINGS_ARCSEC = (1, 2)
_MOST_PIXELS = 200_000_000
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SLACK_DEG = 0.01


class DownloadError(Exception):
    """The tile was not stored."""


class NoSuchTileError(DownloadError):
    """The server has no tile there at that spacing."""


def download_folder(settings: Settings) -> Path:
    """The first folder in the settings that holds meters, as the USGS's tiles do."""
    for each in settings.terrain:
        path = settings.home / each.path.expanduser()
        is_future_folder = not path.exists() and not path.suffix
        if each.unit == "m" and (path.is_dir() or is_future_folder):
            return path
    raise InputError(Problem("name a folder, in meters, for the tiles to go to", "terrain"))


def source_url(settings: Settings) -> str:
    if settings.terrain_url:
        return settings.terrain_url.get_secret_value()
    return USGS_URL


def worth_fetching(coverage: Coverage, terrain: Terrain) -> list[Tile]:
    return [need.tile for need in coverage.gaps if not _is_fetched(need.tile, terrain)]


def file_name(tile: Tile, arcsec: int) -> str:
    return f"USGS_{arcsec}_{tile.name}.tif"


def _is_fetched(tile: Tile, terrain: Terrain) -> bool:
    """Whether the tile is here and sound, so that fetching it again would not fill its gaps."""
    names = {file_name(tile, arcsec) for arcsec in _SPACINGS_ARCSEC}
    copies = [file for file in terrain.files if file.path.name in names]
    return bool(copies) and not any(file.path in terrain.damaged for file in copies)


def download(tile: Tile, folder: Path, base_url: str, progress: Progress) -> Path:
    """Save the finest tile that the server has, and return its path."""
    folder.mkdir(parents=True, exist_ok=True)
    for arcsec in _SPACINGS_ARCSEC:
        name = file_name(tile, arcsec)
        url = f"{_folder_url(base_url, arcsec)}/{tile.name}/{name}"
        # Any other failure may pass, and must not leave a coarser tile here for good.
        with suppress(NoSuchTileError):
            return _download(url, tile, folder / name, progress)
    raise DownloadError("there is no such tile; open sea and land abroad may have none")


def _folder_url(base_url: str, arcsec: int) -> str:
    """The USGS has a folder for each spacing. A mirror that is laid out otherwise has just one."""
    return base_url.rstrip("/").replace("/1/TIFF", f"/{arcsec}/TIFF")


def _download(url: str, tile: Tile, path: Path, progress: Progress) -> Path:
    # Hidden, so that a running service does not take it for terrain.
    unfinished = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        _save(url, unfinished, progress)
        _verify(unfinished, tile)
        return unfinished.replace(path)
    except httpx.HTTPError as error:
        raise DownloadError(f"the download failed: {http.describe(error)}") from None
    except httpx.InvalidURL:
        raise InputError(Problem("not a web address", "--url")) from None
    except (RasterioError, ProjError, TerrainError):
        raise DownloadError("what arrived is damaged, or is not usable terrain") from None
    finally:
        unfinished.unlink(missing_ok=True)


def _save(url: str, path: Path, progress: Progress) -> None:
    with http.client().stream("GET", url) as response, path.open("wb") as stream:
        if response.status_code == httpx.codes.NOT_FOUND:
            raise NoSuchTileError
        total = int(response.raise_for_status().headers.get("content-length", 0))
        for chunk in response.iter_bytes():
            stream.write(chunk)
            if max(total, stream.tell()) > MOST_BYTES:
                raise DownloadError(f"it is larger than the limit of {MOST_BYTES >> 20} MB")
            progress(stream.tell(), total)
        stream.flush()
        os.fsync(stream.fileno())


def _verify(path: Path, tile: Tile) -> None:
    with path.open("rb") as stream:
        # GDAL would as gladly open a VRT, and with it whatever that refers to.
        if stream.read(4) not in _TIFF_MARKS:
            raise DownloadError("what arrived is not a GeoTIFF")
    file = TerrainFile.open(TerrainSource(path), str(path.absolute()))
    west, south, east, north = file.bounds
    short_by = max(
        west - tile.west, tile.west + 1 - east, south - tile.north + 1, tile.north - north
    )
    if short_by > _SLACK_DEG or file.width * file.height > _MOST_PIXELS:
        raise DownloadError("what arrived is not that tile")
    with rasterio.open(file.address) as raster:
        voids = [np.isnan(file.read(raster, block)).all() for _, block in raster.block_windows(1)]
    if all(voids):
        raise DownloadError("what arrived holds no elevations")
