"""A copy of the last settings file that worked, so that a typo cannot stop the alerts."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from models.errors import InputError, Problem
from models.files import read_file, write_file
from models.settings.schema import FILE_NAME, Settings, parse_alone, parse_settings

LAST_GOOD_FILE = ".last-good.toml"


def load_for_service(home: Path) -> Settings:
    """The settings file if it can be used, and otherwise the last one that could."""
    copy = home / LAST_GOOD_FILE
    try:
        data = _read_current(home)
        settings = parse_settings(data, home)
    except InputError:
        if not copy.exists():
            raise
        return parse_alone(read_file(copy), home)
    # A full disk must not keep the service from starting.
    with suppress(OSError):
        if data.strip() and not (copy.exists() and copy.read_bytes() == data):
            write_file(copy, data)
    return settings


def settings_problem(home: Path) -> str | None:
    """Why the settings file cannot be used as it stands. It quotes no value, so no secret."""
    try:
        parse_settings(_read_current(home), home)
    except InputError as error:
        return "; ".join(map(str, error.problems))
    return None


def is_missing(home: Path) -> bool:
    """Having no settings is valid. Losing them, and every contact with them, is not."""
    path = home / FILE_NAME
    is_blank = not path.exists() or path.stat().st_size == 0
    return is_blank and (home / LAST_GOOD_FILE).exists()


def _read_current(home: Path) -> bytes:
    path = home / FILE_NAME
    if is_missing(home):
        raise InputError(Problem("it has been deleted or emptied", file=str(path)))
    return read_file(path) if path.exists() else b""
