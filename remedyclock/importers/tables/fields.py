"""The kinds of column: how each may be headed, and how its cells are read."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any, Literal, NamedTuple

from pydantic import TypeAdapter, ValidationError

from models.errors import InputError, excerpt, explain
from models.events.fields import check_name
from remedyclock.importers.tables import dates, numbers
from remedyclock.importers.tables.channels import read_channels
from remedyclock.importers.tables.coordinates import read_coordinate

_NO_NAME = frozenset({"n/a", "#n/a", "-", "null"})
NO_VALUE = _NO_NAME | {"na", "n.a.", "none", "unknown", "tbd", "?", "--", "–", "—", "<null>"}
_OMNI = {"omni", "omnidirectional", "omni-directional", "nd"}


class Notation(NamedTuple):
    """What a column's heading, and the rest of its file, say about how to read a cell."""

    unit: str | None
    decimal: str | None
    calendar: dates.Calendar


class NoUnitError(ValueError):
    """Neither the cell nor its heading names a unit."""


@dataclass(frozen=True)
class Field:
    """`spellings` are squashed headings, best first. `asides` is a regex of what may follow one."""

    name: str
    spellings: str
    read: Callable[[str, Notation], Any]
    holds: Literal["text", "number", "coordinate", "date"] = "text"
    units: Collection[str] = ()
    asides: str = "in"
    blanks: Collection[str] = NO_VALUE

    @cached_property
    def heading(self) -> re.Pattern[str]:
        words = [word for word, unit in numbers.UNIT_WORDS.items() if unit in self.units]
        aside = f"(?:in|{self.asides}){{0,4}}"
        return re.compile(f"({'|'.join(self.spellings.split())}){aside}({'|'.join(words)})?{aside}")


def key(field: str, spellings: str) -> Field:
    """A name that is never a placeholder: a site may well be called NULL."""
    return Field(field, spellings, _read_name, blanks=())


def name(field: str, spellings: str) -> Field:
    return Field(field, spellings, _read_name, blanks=_NO_NAME)


def quantity(
    field: str, spellings: str, units: numbers.Units, allowed: Any, asides: str = "in"
) -> Field:
    """`allowed` is the event's own type for it, so that a fault is found on its own row."""
    adapter: TypeAdapter[float] = TypeAdapter(allowed)

    def read(text: str, notation: Notation) -> float:
        try:
            return adapter.validate_python(_convert(text, notation, units))
        except ValidationError as error:
            cause = next(explain(error)).cause.removeprefix("input ")
            raise ValueError(f"{excerpt(text)} is impossible: {field} {cause}") from None

    blanks = NO_VALUE | _OMNI if units is numbers.ANGLE else NO_VALUE
    return Field(field, spellings, read, "number", units, asides, blanks)


def moment(field: str, spellings: str) -> Field:
    return Field(field, spellings, lambda text, n: dates.read_moment(text, n.calendar), "date")


def day(field: str, spellings: str) -> Field:
    def read(text: str, notation: Notation) -> date:
        found = dates.read_moment(text, notation.calendar)
        return found.date() if isinstance(found, datetime) else found

    return Field(field, spellings, read, "date")


def _coordinate(field: str, spellings: str, hemispheres: str, usual: str) -> Field:
    def read(text: str, notation: Notation) -> float:
        return read_coordinate(text, hemispheres, notation.unit)

    asides = "nad83|wgs84|decimal|dec|degrees|deg|dd|dms"
    return Field(field, spellings, read, "coordinate", [usual], asides)


def _read_name(text: str, _: Notation) -> str:
    if "\ufffd" in text:
        raise ValueError(f"{excerpt(text)} has a damaged letter; retype it, or give --encoding")
    if re.fullmatch(r"#(REF!|VALUE!|NAME\?|DIV/0!|NUM!|#+)|\d([.,]\d+)?E\+\d\d", text):
        raise ValueError(f"{excerpt(text)} is what a spreadsheet made of a name; format it as text")
    try:
        return check_name(str(text))
    except InputError as error:
        raise ValueError(error.problems[0].cause) from None


def _read_datum(text: str, _: Notation) -> None:
    if not re.search(r"83|84|4326|4269", text):
        raise ValueError(f"coordinates must be NAD83 or WGS84, not {excerpt(text)}; convert them")


def _convert(text: str, notation: Notation, units: numbers.Units) -> float:
    number, written = numbers.read_quantity(text, notation.decimal)
    unit = written or notation.unit or (next(iter(units)) if len(units) == 1 else None)
    if unit is None:
        raise NoUnitError
    if unit not in units:
        raise ValueError(f"{excerpt(text)} is in the wrong kind of unit")
    return round(units[unit](number), 6) + 0.0


LICENSEE = name("licensee", "licensee licenseename licenceholder licenseholder licencee operator")
POSITION = (
    _coordinate("lat", "lat latitude sitelatitude sitelat", "ns", "n"),
    _coordinate("lon", "lon longitude long lng sitelongitude sitelon sitelong", "ew", "w"),
    Field("datum", "datum horizontaldatum", _read_datum),
)
CHANNELS = Field(
    "channels",
    "channels channel channellist brschannels ebschannels chans chan",
    lambda text, _: read_channels(text),
)
