"""Reading a user's file up to a limit, and writing our own files whole."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

from models import limits
from models.errors import InputError, Problem, TooLargeError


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
