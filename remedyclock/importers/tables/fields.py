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
from models.events.fields import Level, check_name
from remedyclock.importers.tables import dates, numbers
from remedyclock.importers.tables.channels import read_channels
from remedyclock.importers.tables.coordinates import read_coordinate

_NO_NAME = frozenset({"n/a", "#n/a", "-", "null"})
NO_VALUE = _NO_NAME | {"na", "n.a.", "none", "unknown", "tbd", "?", "--", "–", "—", "<null>"}
_OMNI = {"omni", "omnidirectional", "omni-directional", "nd"}
_UNIT_NAMES = {"m": "m", "dbm": "dBm", "mhz": "MHz", "deg": "degrees", "dbi": "dBi"}


class Notation(NamedTuple):
    """What a column's heading, and the rest of its file, say about how to read a cell."""

    unit: str | None
    decimal: str | None
    calendar: dates.Calendar


class NoUnitError(ValueError):
    """Neither the cell nor its heading names a unit."""


@dataclass(frozen=True)
class Field:
    """Something that a column can hold.

    `spellings` are its usual headings, squashed, with the best first. `asides` is a regex of the
    words that may follow one, such as "AGL". `blanks` are the cells that mean no value.
    """

    name: str
    spellings: str
    read: Callable[[str, Notation], Any]
    holds: Literal["text", "number", "coordinate", "date", "time"] = "text"
    units: Collection[str] = ()
    asides: str = "in"
    blanks: Collection[str] = NO_VALUE

    @cached_property
    def heading(self) -> re.Pattern[str]:
        words = [word for word, unit in numbers.UNIT_WORDS.items() if unit in self.units]
        aside = f"(?:in|{self.asides}){{0,4}}"
        return re.compile(f"({'|'.join(self.spellings.split())}){aside}({'|'.join(words)})?{aside}")


def key(field: str, spellings: str) -> Field:
    """A column of names, none of which means "no value": a site may well be called NULL."""
    return Field(field, spellings, _read_name, blanks=())


def name(field: str, spellings: str) -> Field:
    """A column of names that may be left empty."""
    return Field(field, spellings, _read_name, blanks=_NO_NAME)


def quantity(
    field: str, spellings: str, units: numbers.Units, allowed: Any, asides: str = "in"
) -> Field:
    """A column of numbers. `allowed` is the event's type, so that a fault is found on its row."""
    adapter: TypeAdapter[float] = TypeAdapter(allowed)

    def read(text: str, notation: Notation) -> float:
        number = _convert(text, notation, units)
        if allowed is Level:
            numbers.check_level_sign(text, number)
        try:
            return adapter.validate_python(number)
        except ValidationError as error:
            cause = next(explain(error, quote=False)).cause
            unit = _UNIT_NAMES[next(iter(units))]
            raise ValueError(f"{excerpt(text)} is impossible: it {cause} {unit}") from None

    blanks = NO_VALUE | _OMNI if units is numbers.ANGLE else NO_VALUE
    return Field(field, spellings, read, "number", units, asides, blanks)


def moment(field: str, spellings: str) -> Field:
    return Field(field, spellings, lambda text, n: dates.read_moment(text, n.calendar), "date")


def time_of_day(field: str, spellings: str) -> Field:
    return Field(field, spellings, lambda text, _: dates.read_time(text), "time")


def time_zone(spellings: str) -> Field:
    """Kept as text, since it matters only in a row whose time has no zone of its own."""
    return Field("zone", spellings, lambda text, _: str(text))


def day(field: str, spellings: str) -> Field:
    """A column of dates, whose times do not matter."""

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
        raise ValueError(
            f"{excerpt(text)} has a damaged letter; retype it, or name the file's encoding"
        )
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
    unit = written or notation.unit
    if unit is None:
        if len(units) > 1:
            raise NoUnitError
        (unit,) = units
    return numbers.convert(text, number, unit, units)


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
