"""Faults that are the user's to mend. Each is shown as sentences, never as a traceback."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pydantic import ValidationError


class Problem(NamedTuple):
    cause: str
    field: str | None = None
    line: int | None = None
    file: str | None = None

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        return ": ".join(filter(None, [place, self.field, self.cause]))


class InputError(Exception):
    """Input was refused, and nothing of it was stored."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = [Problem(each) if isinstance(each, str) else each for each in problems]
        super().__init__("\n".join(map(str, self.problems)))


class ConflictError(InputError):
    """The input contradicts what is already on record."""


class IdTakenError(ConflictError):
    """An event has the id of another event, with other content."""


class NameTakenError(ConflictError):
    """An event opens a station, notice or other clock under a name that is on record already."""


class TooLargeError(InputError):
    """The input is past a stated limit."""


class NotFoundError(InputError):
    """The input names something that is not on record."""


def suggest(word: str, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(choices), n=1)
    return f" (did you mean {close[0]}?)" if close else ""


def excerpt(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def explain(error: ValidationError, *, quote: bool = True) -> Iterator[Problem]:
    """pydantic's errors in our words. Settings may hold secrets, so they are never quoted."""
    for each in error.errors(include_url=False):
        cause = each["msg"].removeprefix("Value error, ")
        if each["type"] == "extra_forbidden":
            cause = "unknown field"
        elif each["type"] == "missing":
            cause = "required, but missing"
        elif each["type"] != "value_error":
            cause = (
                cause[0].lower() + cause[1:] + (f", not {excerpt(each['input'])}" if quote else "")
            )
        yield Problem(cause, _path(each["loc"]) or None)


def _path(location: Sequence[int | str]) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in location)
    return "".join(parts).removeprefix(".")
