"""The values that events are made of, and what makes each impossible."""

from __future__ import annotations

import re
import unicodedata
from datetime import date, datetime
from functools import lru_cache
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
)

from models import limits
from models.errors import InputError, excerpt, explain
from models.times import iso, parse_moment
from rules.network.spectrum import CHANNEL_NAMES

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def _day(value: object) -> date:
    try:
        moment = parse_moment(value)
    except ValueError:
        moment = None
    if moment is None or isinstance(moment, datetime):
        raise ValueError(f"{excerpt(value)} is not a date, such as 2021-06-15")
    return moment


def _name(text: str) -> str:
    # An accent can be stored two ways that look the same.
    name = unicodedata.normalize("NFC", text.strip())
    if not name:
        raise ValueError("must not be blank")
    if _CONTROL.search(name):
        raise ValueError("must not hold line breaks or control characters")
    return name


def _text(text: str) -> str:
    if "\x00" in text:
        raise ValueError("must not hold a NUL character")
    return text


# A large network gives the same few names, hundreds of thousands of times.
@lru_cache(maxsize=256)
def _channel(text: str) -> str:
    name = re.sub(r"[\s-]", "", text).upper()
    if name not in CHANNEL_NAMES:
        raise ValueError(f"{excerpt(text)} is not a BRS or EBS channel")
    return name


def _frn(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError('must be in quotes, such as "0012345678", so that leading zeros are kept')
    digits = re.sub(r"[\s-]", "", value)
    if not re.fullmatch("[0-9]{10}", digits):
        raise ValueError(f"{excerpt(value)} is not ten digits; keep any leading zeros")
    return digits


def _email(text: str) -> str:
    if not re.fullmatch(r"[^@\s<>,;]+@[^@\s<>,;]+\.[^@\s<>,;.]+", text):
        raise ValueError(f"{excerpt(text)} is not one email address, such as noc@example.com")
    return text


def _geometry(geojson: dict[str, Any]) -> dict[str, Any]:
    # Imported here, so that a process which never meets an area does not load GEOS and NumPy.
    from models.events.schemas.polygons import check_polygons

    return check_polygons(geojson)


def _listed(value: object) -> object:
    """A single name is read as a list of one."""
    return [value] if isinstance(value, str) else value


Moment = Annotated[
    datetime | date,
    PlainValidator(parse_moment),
    PlainSerializer(iso, when_used="json"),
    WithJsonSchema({"type": "string", "description": "An ISO 8601 time, or a date."}),
]
Day = Annotated[date, BeforeValidator(_day)]
Name = Annotated[str, Field(max_length=limits.NAME_LENGTH), AfterValidator(_name)]
Names = Annotated[list[Name], Field(max_length=limits.LIST_LENGTH), BeforeValidator(_listed)]
Text = Annotated[str, Field(max_length=limits.TEXT_LENGTH), AfterValidator(_text)]
Frn = Annotated[str, BeforeValidator(_frn)]
Email = Annotated[Name, AfterValidator(_email)]
SomeNames = Annotated[
    list[Name], Field(min_length=1, max_length=limits.LIST_LENGTH), BeforeValidator(_listed)
]
Channel = Annotated[str, Field(max_length=20), AfterValidator(_channel)]
Channels = Annotated[list[Channel], Field(min_length=1, max_length=2 * len(CHANNEL_NAMES))]
Geometry = Annotated[dict[str, Any], AfterValidator(_geometry)]
Losses = Annotated[
    list[Annotated[float, Field(ge=-3, le=400)]], Field(min_length=360, max_length=360)
]

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Ground = Annotated[float, Field(ge=-500, le=9_000)]
Height = Annotated[float, Field(ge=0, le=1_000)]
Frequency = Annotated[float, Field(ge=100, le=100_000)]
Bandwidth = Annotated[float, Field(ge=0.000_001, le=1_000)]
Level = Annotated[float, Field(ge=-250, le=30)]
Power = Annotated[float, Field(ge=-250, le=150)]
Azimuth = Annotated[float, Field(ge=-360, le=360)]
Beamwidth = Annotated[float, Field(ge=0.1, le=360)]
Gain = Annotated[float, Field(ge=-20, le=60)]
Tilt = Annotated[float, Field(ge=-90, le=90)]
Hours = Annotated[float, Field(gt=0, le=24 * 366 * 100)]


def check_name(text: str, field: str = "name") -> str:
    """Hold a name from outside an event to the same rules, and return it tidied."""
    return _checked(_NAME, text, field)


def check_text(text: str, field: str = "note") -> str:
    """Hold free text from outside an event to the same rules."""
    return _checked(_TEXT, text, field)


def _checked(adapter: TypeAdapter[str], text: str, field: str) -> str:
    try:
        return adapter.validate_python(text)
    except ValidationError as error:
        raise InputError(*(each._replace(field=field) for each in explain(error))) from None


_NAME: TypeAdapter[str] = TypeAdapter(Name)
_TEXT: TypeAdapter[str] = TypeAdapter(Text)
