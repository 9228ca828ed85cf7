"""Faults that are the user's to mend. Each is shown as sentences, never as a traceback."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pydantic import ValidationError
from pydantic_core import ErrorDetails

_LONGEST_EXCERPT = 60

# pydantic's types of error, in plain words. The braces are filled from the error's context.
_CAUSES = {
    "greater_than": "must be more than {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be at most {le}",
    "finite_number": "must be a finite number",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_type": "must be text",
    "string_unicode": "must be text without damaged characters",
    "string_too_long": "must have at most {max_length} characters",
    "list_type": "must be a list",
    "tuple_type": "must be a list",
    "dict_type": "must be an object with named fields",
    "model_type": "must be an object with named fields",
    "literal_error": "must be {expected}",
    "enum": "must be {expected}",
}
# These say all that there is to say, so the input is not quoted after them.
_WHOLE_CAUSES = {
    "extra_forbidden": "unknown field",
    "missing": "required, but missing",
    "too_short": "must list at least {min_length}, not {actual_length}",
    "too_long": "must list at most {max_length}",
    "value_error": "{error}",
}
_RECEIVED_LEVELS = ("level_dbm", "limit_dbm")


class Problem(NamedTuple):
    """One thing that is wrong with some input, and where."""

    cause: str
    field: str | None = None
    line: int | None = None
    file: str | None = None

    def __str__(self) -> str:
        line = f"line {self.line}" if self.line else None
        place = ", ".join(filter(None, [self.file, line]))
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
    """A hint to append to a cause, if one of the choices is close to the word."""
    close = difflib.get_close_matches(word, list(choices), n=1)
    if not close:
        return ""
    return f" (did you mean {close[0]}?)"


def excerpt(value: object) -> str:
    """The value, quoted, and short enough for a message."""
    text = repr(value)
    if len(text) <= _LONGEST_EXCERPT:
        return text
    return f"{text[: _LONGEST_EXCERPT - 3]}..."


def explain(error: ValidationError, *, quote: bool = True) -> Iterator[Problem]:
    """pydantic's errors in plain words. Pass `quote=False` for input that may hold a secret."""
    for details in error.errors(include_url=False):
        yield Problem(plain_cause(details, quote=quote), _path(details["loc"]) or None)


def plain_cause(details: ErrorDetails, *, quote: bool = True) -> str:
    """What is wrong, for one of pydantic's errors."""
    kind = details["type"]
    context = {name: _readable(value) for name, value in details.get("ctx", {}).items()}
    if kind in _WHOLE_CAUSES:
        return _WHOLE_CAUSES[kind].format_map(context)
    if kind in _CAUSES:
        cause = _CAUSES[kind].format_map(context)
    else:
        cause = details["msg"][0].lower() + details["msg"][1:]
    if not quote:
        return cause
    given = details["input"]
    # A form's "5000 ft" arrives here as 1524.0, which nobody typed.
    cause += f", not {given:,.10g}" if isinstance(given, float) else f", not {excerpt(given)}"
    if kind == "less_than_equal" and _path(details["loc"]) in _RECEIVED_LEVELS:
        cause += "; it has probably lost its minus sign"
    return cause


def _readable(value: object) -> object:
    """A limit of 1000.0 reads as 1,000, and one of 1e-06 as 0.000001."""
    if isinstance(value, int | float):
        return f"{value:,f}".rstrip("0").removesuffix(".")
    return value


def _path(location: Sequence[int | str]) -> str:
    """Such as `sectors[0].eirp_dbm`."""
    path = ""
    for part in location:
        if isinstance(part, int):
            path += f"[{part}]"
        else:
            path += f".{part[:_LONGEST_EXCERPT]}"
    return path.removeprefix(".")
