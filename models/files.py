"""Reading a user's file, up to a limit."""

from __future__ import annotations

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
