"""From JSON to checked events, with the line, field and cause of each fault."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from models import limits
from models.errors import InputError, Problem, TooLargeError, excerpt, explain, suggest
from models.events.schemas import EVENT_TYPES, Event
from models.files import read_file

_SPACE = re.compile(r"[\s\ufeff\x1a]*")


class LocatedEvent(NamedTuple):
    """An event and where it was read, so that a later refusal can point there."""

    event: Event
    line: int | None = None
    file: str | None = None

    def problem(self, field: str, cause: str) -> Problem:
        return Problem(cause, field, self.line, self.file)


def parse_event(value: object) -> Event:
    """Check one JSON value. Raises `InputError` with the field and cause of each fault."""
    if not isinstance(value, dict):
        raise InputError(f"an event must be a JSON object, not {excerpt(value)}")
    kind = value.get("type")
    if kind is None:
        raise InputError(Problem("required, but missing", "type"))
    if not isinstance(kind, str) or kind not in EVENT_TYPES:
        hint = suggest(str(kind)[:60], EVENT_TYPES)
        raise InputError(Problem(f"unknown event type {excerpt(kind)}{hint}", "type"))
    try:
        return EVENT_TYPES[kind].model_validate(value)
    except ValidationError as error:
        problems = [_place(problem, kind) for problem in explain(error)]
    if _deeper_than(value, limits.NESTING):
        raise InputError(_TOO_DEEP)
    raise InputError(*problems[: limits.PROBLEMS_SHOWN])


def parse_events(
    values: Iterable[tuple[int, object]], file: str | None = None
) -> list[LocatedEvent]:
    """Check numbered values, and refuse them all if any is faulty."""
    events: list[LocatedEvent] = []
    problems: list[Problem] = []
    for line, value in values:
        try:
            if isinstance(value, Problem):
                raise InputError(value)
            events.append(LocatedEvent(parse_event(value), line, file))
        except InputError as error:
            problems += [each._replace(line=line, file=file) for each in error.problems]
        if len(problems) >= limits.PROBLEMS_SHOWN:
            problems.append(Problem("there may be more faults after these", file=file))
            break
    if problems:
        raise InputError(*problems)
    return events


def read_events(
    data: bytes, file: str | None = None, most: int = limits.EVENTS_IN_FILES
) -> list[LocatedEvent]:
    """Read one event, an array, or JSON Lines."""
    values = []
    for value in _values(_decode(data, file)):
        values.append(value)
        if len(values) > most:
            raise TooLargeError(
                Problem(f"more than the limit of {most:,} events at once", file=file)
            )
    return parse_events(_drain(values), file)


def read_event_files(paths: Iterable[Path]) -> list[LocatedEvent]:
    events: list[LocatedEvent] = []
    problems: list[Problem] = []
    for path in paths:
        try:
            events += read_events(read_file(path), str(path), limits.EVENTS_IN_FILES - len(events))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return events


_TOO_DEEP = Problem(f"nested deeper than the limit of {limits.NESTING} levels")


def _drain(values: list[tuple[int, object]]) -> Iterator[tuple[int, object]]:
    """Let go of each value once it is an event, so that a large file is not held twice."""
    values.reverse()
    while values:
        yield values.pop()


def _deeper_than(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_deeper_than(child, levels - 1) for child in children)


def _place(problem: Problem, kind: str) -> Problem:
    """Name the field that a problem is about, and suggest the right one for an unknown field."""
    if problem.cause == "unknown field" and problem.field:
        known = (info.alias or name for name, info in EVENT_TYPES[kind].model_fields.items())
        return problem._replace(cause=f"unknown field for {kind}{suggest(problem.field, known)}")
    # A check of the whole event puts the field that it blames before a colon.
    field, colon, cause = problem.cause.partition(": ")
    if colon and problem.field is None:
        return Problem(cause, field)
    return problem


def _decode(data: bytes, file: str | None) -> str:
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = Problem("not UTF-8 text; save the file as UTF-8", None, line, file)
        raise InputError(problem) from None
    if "\n" in text:
        return text
    # Old Mac programs end their lines with a carriage return alone.
    return text.replace("\r", "\n")


class _RepeatedFieldError(Exception):
    """A JSON object gives one field twice, so nobody can tell which value was meant."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        seen: set[str] = set()
        for name, _ in pairs:
            if name in seen:
                raise _RepeatedFieldError(name[:60])
            seen.add(name)
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_object)


class _Scanner:
    """Reads one JSON value after another, and knows which line it is on."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.offset = 0
        self.line = 1

    def move(self, offset: int) -> None:
        self.line += self.text.count("\n", self.offset, offset)
        self.offset = offset

    def peek(self) -> str:
        """Skip white space, and return the next character, or "" at the end."""
        space = _SPACE.match(self.text, self.offset)
        self.move(space.end() if space else self.offset)
        return self.text[self.offset : self.offset + 1]

    def take(self, mark: str) -> bool:
        """Step over this character if it comes next, and say whether it did."""
        if self.peek() != mark:
            return False
        self.move(self.offset + 1)
        return True

    def value(self) -> tuple[int, object]:
        """The next value and its line, or a `Problem` in its place."""
        self.peek()
        line = self.line
        try:
            value, end = _DECODER.raw_decode(self.text, self.offset)
        except json.JSONDecodeError as error:
            return self._explain(error, line)
        except _RepeatedFieldError as error:
            return line, Problem("given twice", str(error))
        except RecursionError:
            return line, _TOO_DEEP
        except ValueError:
            return line, Problem("not valid JSON: a number is too long")
        self.move(end)
        return line, value

    def _explain(self, error: json.JSONDecodeError, first_line: int) -> tuple[int, Problem]:
        start_of_line = error.pos - error.colno + 1
        if error.lineno > first_line and self.text.startswith("{", start_of_line):
            # The parser ran on into the next event, so the fault is in this one.
            return first_line, Problem("not valid JSON: the line ends before the event does")
        cause = error.msg.removesuffix(" at").lower()
        line = error.lineno if error.pos < len(self.text) else first_line
        return line, Problem(f"not valid JSON: {cause} at column {error.colno}")


def _values(text: str) -> Iterator[tuple[int, object]]:
    """Each top-level value or array element with its line, and a `Problem` for each bad one."""
    scanner = _Scanner(text)
    faults = 0
    while scanner.peek() and faults < limits.PROBLEMS_SHOWN:
        in_array = scanner.take("[")
        values = _elements(scanner) if in_array else [scanner.value()]
        for line, value in values:
            yield line, value
            if not isinstance(value, Problem):
                continue
            # After a fault, only a line that starts another event is safe to go on from.
            restart = text.find("\n{", scanner.offset)
            if in_array or restart < 0:
                return
            scanner.move(restart)
            faults += 1


def _elements(scanner: _Scanner) -> Iterator[tuple[int, object]]:
    if scanner.take("]"):
        return
    yield scanner.value()
    while scanner.take(","):
        yield scanner.value()
    if not scanner.take("]"):
        yield scanner.line, Problem("not valid JSON: expecting ',' or ']'")
