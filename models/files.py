"""Reading a user's file up to a limit, naming one safely, and writing our own files whole."""

from __future__ import annotations

import os
import re
import tempfile
import unicodedata
from pathlib import Path

from models import limits
from models.errors import ConflictError, InputError, Problem, TooLargeError

_LONGEST_NAME_BYTES = 200
_LONGEST_EXTENSION = 12
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)
# These are invisible, but Persian and the scripts of India are spelled with them.
_JOINERS = "\u200c\u200d"


def read_file(path: Path, most_bytes: int = limits.FILE_BYTES) -> bytes:
    cause = f"larger than the limit of {most_bytes >> 20} MB"
    too_large = TooLargeError(Problem(cause, file=str(path)))
    try:
        if path.stat().st_size > most_bytes:
            raise too_large
        # A pipe has no size, so the read is bounded too.
        with path.open("rb") as stream:
            data = stream.read(most_bytes + 1)
    except OSError as error:
        raise InputError(Problem(str(error.strerror).lower(), file=str(path))) from None
    if len(data) > most_bytes:
        raise too_large
    return data


def safe_file_name(given: str) -> str:
    """A name in any alphabet that any system can save, and that shows its true extension."""
    last_part = re.split(r"[/\\]", given)[-1]
    name = ""
    for character in " ".join(unicodedata.normalize("NFC", last_part).split()):
        if character in '<>:"|?*':
            name += "_"
        elif character.isprintable() or character in _JOINERS:
            name += character

    stem, extension = os.path.splitext(name.strip(". "))  # noqa: PTH122
    if len(extension) > _LONGEST_EXTENSION:
        stem, extension = stem + extension, ""
    if _WINDOWS_DEVICE.match(stem):
        stem = f"_{stem}"
    room = _LONGEST_NAME_BYTES - len(extension.encode())
    stem = stem.encode()[:room].decode(errors="ignore")
    return (stem + extension).rstrip(". ") or "attachment"


def require_new(path: Path) -> None:
    """Refuse a path that is taken, so that nothing is written over it."""
    if path.exists():
        raise ConflictError(Problem("exists already; choose another name", file=str(path)))


def write_file(path: Path, data: bytes) -> None:
    """Only its owner can read it, and nobody ever sees it half written."""
    write_draft(path.parent, data).replace(path)


def write_draft(folder: Path, data: bytes) -> Path:
    """A complete, hidden file that only its owner can read, ready to be given its name."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor, name = tempfile.mkstemp(dir=folder, prefix=".")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(descriptor)
    except OSError:
        Path(name).unlink()
        raise
    return Path(name)
