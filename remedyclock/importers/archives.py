"""Zip archives, which workbooks and KMZ files also are. They unpack in memory, up to a limit."""

from __future__ import annotations

import io
import zipfile
import zlib
from pathlib import PurePosixPath

from models import limits
from models.errors import Problem, TooLargeError
from remedyclock.importers.plans import Draft

MOST_MEMBERS = 10_000


def is_archive(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def unpack(draft: Draft) -> dict[str, bytes]:
    """Each member by name, less folders and what macOS adds."""
    try:
        with zipfile.ZipFile(io.BytesIO(draft.data)) as archive:
            members = archive.infolist()
            _check_size(draft, members)
            return {each.filename: _read(archive, each) for each in members if _is_content(each)}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError):
        draft.refuse("the archive is damaged or cut short")
    except RuntimeError:
        draft.refuse("the archive has a password or an unusual compression; zip it again plainly")


def _check_size(draft: Draft, members: list[zipfile.ZipInfo]) -> None:
    if len(members) > MOST_MEMBERS or sum(each.file_size for each in members) > limits.FILE_BYTES:
        limit = f"{limits.FILE_BYTES >> 20} MB or {MOST_MEMBERS:,} files"
        cause = f"unpacks to more than the limit of {limit}"
        raise TooLargeError(Problem(cause, file=draft.file))


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only these methods stop at a given size, and so hold a member to the size that it claims.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise RuntimeError("an unusual compression")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _is_content(member: zipfile.ZipInfo) -> bool:
    return not member.is_dir() and not PurePosixPath(member.filename).name.startswith("._")
