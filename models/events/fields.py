"""The values that events are made of, and what makes each impossible."""

from __future__ import annotations

import re
import unicodedata
from datetime import date, datetime
from typing import Annotated, Any

import numpy as np
import shapely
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
from shapely.errors import ShapelyError
from shapely.geometry import shape

from models import limits
from models.errors import InputError, excerpt, explain
from models.times import iso, parse_moment
from rules.spectrum import CHANNEL_NAMES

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
    if geojson.get("type") not in ("Polygon", "MultiPolygon"):
        given = excerpt(geojson.get("type"))
        raise ValueError(f"must be a GeoJSON Polygon or MultiPolygon, not {given}")
    if unknown := geojson.keys() - {"type", "coordinates", "bbox"}:
        raise ValueError(f"unknown field {excerpt(min(unknown))}")
    try:
        coordinates = geojson["coordinates"]
        _check_rings([coordinates] if geojson["type"] == "Polygon" else coordinates)
        area = shape(geojson)
    except (KeyError, TypeError, IndexError, OverflowError, ShapelyError):
        raise ValueError("coordinates must be rings of [longitude, latitude] positions") from None
    if area.is_empty:
        raise ValueError("has no coordinates")
    if area.length > limits.PERIMETER_DEG:
        raise ValueError(
            f"its boundary is longer than the limit of {limits.PERIMETER_DEG:,} degrees"
        )
    if not area.is_valid:
        raise ValueError(f"is not a valid polygon: {shapely.is_valid_reason(area)}")
    return {"type": geojson["type"], "coordinates": coordinates}


def _check_rings(polygons: list[list[list[list[float]]]]) -> None:
    """Raises TypeError for what is not a ring at all, and ValueError for an impossible one."""
    rings = [ring for polygon in polygons for ring in polygon]
    if sum(map(len, rings)) > limits.VERTICES:
        raise ValueError(f"has more than the limit of {limits.VERTICES:,} vertices")
    for number, ring in enumerate(rings, 1):
        if {type(each) for position in ring for each in position} - {int, float}:
            raise TypeError
        if {len(position) for position in ring} not in ({2}, {3}):
            raise TypeError
        if len(ring) < 4 or list(ring[0]) != list(ring[-1]):
            raise ValueError(
                f"ring {number} must have four positions or more, and end where it starts"
            )
        positions = np.array(ring, np.float64)
        on_earth = (np.abs(positions[:, :2]) <= (180, 90)).all()
        if not on_earth or not np.isfinite(positions).all():
            raise ValueError(
                f"ring {number} is not in degrees of [longitude, latitude], in that order"
            )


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
