"""Taking in a terrain file that somebody uploads. It is kept only if it can be used."""

from __future__ import annotations

import hashlib
import re
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import BinaryIO

import rasterio
from rasterio.errors import RasterioError

from models.errors import ConflictError, InputError, Problem
from remedyclock.tiles.download import download_folder
from rules.terrain.files import open_files
from rules.terrain.sources import TerrainSource
from worker.runtime.process import Runtime

# GDAL goes by a file's content, and some of its formats refer to other files or to servers.
_DRIVERS = {
    ".tif": "GTiff",
    ".tiff": "GTiff",
    ".hgt": "SRTMHGT",
    ".dt0": "DTED",
    ".dt1": "DTED",
    ".dt2": "DTED",
    ".img": "HFA",
    ".dem": "USGSDEM",
    ".bil": "EHdr",
    ".flt": "EHdr",
    ".asc": "AAIGrid",
}
SUFFIXES = (*_DRIVERS, ".zip")

_MOST_UNPACKED_BYTES = 4 * 2**30
_MOST_MEMBERS = 1_000
_LONGEST_NAME = 150


def add_upload(runtime: Runtime, given_name: str, content: BinaryIO, actor: str) -> Path:
    name = _safe_name(given_name)
    folder = download_folder(runtime.settings)
    target = folder / name
    # One that is damaged may be replaced. A sound one may be what a decision rests on.
    if any(file.path == target and file.is_whole() for file in runtime.terrain().files):
        raise ConflictError(Problem("is here already; rename it, if it is another", file=name))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Hidden, so that the service does not take it for terrain yet.
        with tempfile.TemporaryDirectory(dir=folder, prefix=".") as scratch:
            draft = Path(scratch, name)
            with draft.open("wb") as stream:
                shutil.copyfileobj(content, stream)
            _check(draft)
            draft.replace(target)
    except OSError as error:
        raise InputError(Problem(f"cannot be saved: {error.strerror}", file=name)) from None
    record_addition(runtime, target, actor)
    return target


def record_addition(runtime: Runtime, path: Path, actor: str) -> None:
    with path.open("rb") as stream:
        entry = {"file": path.name, "sha256": hashlib.file_digest(stream, "sha256").hexdigest()}
    with runtime.database.write() as transaction:
        transaction.audit.append("terrain.added", actor, None, entry)


def _safe_name(given: str) -> str:
    last_part = re.split(r"[/\\]", given)[-1]
    name = re.sub(r"[^A-Za-z0-9._-]", "_", last_part)[-_LONGEST_NAME:].lstrip(".")
    if Path(name).suffix.lower() not in SUFFIXES:
        cause = f"not a kind of terrain file that is read; those end in {', '.join(SUFFIXES)}"
        raise InputError(Problem(cause, file=name))
    return name


def _check(draft: Path) -> None:
    try:
        for address in _addresses(draft):
            rasterio.open(address, driver=_DRIVERS[Path(address).suffix.lower()]).close()
    except (RasterioError, zipfile.BadZipFile):
        cause = "not a readable terrain file; if it comes with a .hdr or .prj, zip them together"
        raise InputError(Problem(cause, file=draft.name)) from None
    opened = open_files(TerrainSource(draft))
    if opened.problems:
        raise InputError(*(each.replace(f"{draft.parent}/", "") for each in opened.problems))
    if not all(file.is_whole() for file in opened.files):
        raise InputError(Problem("cut short or damaged", file=draft.name))


def _addresses(draft: Path) -> list[str]:
    """How GDAL finds each raster in the file."""
    if draft.suffix.lower() != ".zip":
        return [str(draft)]
    with zipfile.ZipFile(draft) as archive:
        members = archive.infolist()
    unpacked_bytes = sum(member.file_size for member in members)
    if len(members) > _MOST_MEMBERS or unpacked_bytes > _MOST_UNPACKED_BYTES:
        cause = f"holds more than {_MOST_MEMBERS:,} files, or {_MOST_UNPACKED_BYTES >> 30} GB"
        raise InputError(Problem(cause, file=draft.name))
    addresses = []
    for member in members:
        path = Path(member.filename)
        if path.suffix.lower() in _DRIVERS and not path.name.startswith("."):
            addresses.append(f"/vsizip/{{{draft}}}/{member.filename}")
    return addresses
