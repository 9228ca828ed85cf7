"""Between an event's values and the text in a form's inputs.

Numbers, units, coordinates and channels are read by the importers' own code.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from datetime import datetime, tzinfo
from typing import Any

from models.errors import Problem, excerpt
from models.times import instant, iso, parse_moment
from remedyclock.importers.tables import numbers
from remedyclock.importers.tables.channels import read_channels
from remedyclock.importers.tables.coordinates import read_coordinate
from remedyclock.web.console.forms.definitions import Field
from rules.wording import channel_list

# An event's fields, as in its JSON.
Values = dict[str, Any]
# The text in each input, by the input's name.
Typed = Mapping[str, str]

SPECTRUM_KEYS = ("channels", "low_mhz", "high_mhz")
_MHZ_RANGE = re.compile(r"(\d[\d.,]*) ?(?:mhz)? ?(?:-|to) ?(\d[\d.,]*) ?(?:mhz)?")


def show(fields: Iterable[Field], values: Values, zone: tzinfo, prefix: str = "") -> dict[str, str]:
    """The text for each of these fields' inputs."""
    typed = {}
    for field in fields:
        for name, text in _show(field, values, zone).items():
            typed[prefix + name] = text
    return typed


def read(
    fields: Iterable[Field], typed: Typed, original: Values, zone: tzinfo, prefix: str = ""
) -> tuple[Values, list[Problem]]:
    """`original` with what was typed over it, and a problem for each input that cannot be read.

    A value that has no input is kept. So is one whose input was left alone, since its text may
    only approximate it.
    """
    values = dict(original)
    problems = []
    for field in fields:
        shown = _show(field, original, zone)
        given = {name: typed.get(prefix + name, "").strip() for name in shown}
        if field.required and not given[field.name]:
            problems.append(Problem("fill this in", prefix + field.name))
        elif given != shown:
            for key in keys_of(field):
                values.pop(key, None)
            try:
                values |= _read(field, given, zone)
            except ValueError as error:
                problems.append(Problem(str(error), prefix + field.name))
    return {key: value for key, value in values.items() if value is not None}, problems


def sector_prefix(row: int) -> str:
    """What the names of one sector's inputs start with."""
    return f"sectors[{row}]."


def keys_of(field: Field) -> tuple[str, ...]:
    """The event's fields that one input stands for."""
    if field.kind == "spectrum":
        return SPECTRUM_KEYS
    return (field.name,)


def _show(field: Field, values: Values, zone: tzinfo) -> dict[str, str]:
    value = values.get(field.name)
    if field.kind == "moment":
        day, time = _day_and_time(value, zone)
        return {field.name: day, f"{field.name}_time": time}
    if field.kind == "spectrum":
        return {field.name: _spectrum_text(values)}
    return {field.name: _text(field, value)}


def _day_and_time(value: str | None, zone: tzinfo) -> tuple[str, str]:
    if not value:
        return "", ""
    moment = parse_moment(value)
    if not isinstance(moment, datetime):
        return str(moment), ""
    local = instant(moment, zone).astimezone(zone)
    return str(local.date()), f"{local:%H:%M:%S}".removesuffix(":00")


def _spectrum_text(values: Values) -> str:
    if values.get("low_mhz"):
        return f"{values['low_mhz']:.10g}-{values['high_mhz']:.10g}"
    return channel_list(values.get("channels") or ())


def _text(field: Field, value: Any) -> str:
    if value is None:
        return ""
    match field.kind:
        case "number" | "level" | "latitude" | "longitude":
            return f"{value:.12g}"
        case "lines":
            return "\n".join(value)
        case "words":
            return ", ".join(value)
        case "choice":
            return next(label for label, each in field.choices if each == value)
    return str(value)


def _read(field: Field, given: Typed, zone: tzinfo) -> Values:
    text = given[field.name]
    if field.kind == "moment":
        return {field.name: _moment(text, given[f"{field.name}_time"], zone)}
    if not text:
        return {}
    if field.kind == "spectrum":
        return _spectrum(text)
    if field.units:
        # Text that is pasted from mail may hold spaces that do not break.
        one_line = " ".join(text.split())
        return {field.name: _quantity(field, field.units, one_line)}
    return {field.name: _value(field, text)}


def _value(field: Field, text: str) -> object:
    match field.kind:
        case "latitude":
            return read_coordinate(text, "ns")
        case "longitude":
            return read_coordinate(text, "ew")
        case "lines":
            return _items(text, "\n")
        case "words":
            return _items(text, ",")
        case "choice":
            return _choice(field, text)
    return text


def _moment(day: str, time: str, zone: tzinfo) -> str | None:
    if not time:
        return day or None
    if not day:
        raise ValueError("give the date as well as the time")
    try:
        local = parse_moment(f"{day}T{time}")
    except ValueError:
        raise ValueError(f"{excerpt(f'{day} {time}')} is not a possible date and time") from None
    # Stored in UTC, so that a later change of the time zone setting cannot move it.
    return iso(instant(local, zone))


def _quantity(field: Field, units: numbers.Units, text: str) -> float:
    number, written = _number(text)
    usual = next(iter(units))
    value = numbers.convert(text, number, written or usual, units)
    if field.kind == "level":
        numbers.check_level_sign(text, value)
    return value


def _number(text: str) -> tuple[float, str | None]:
    # As in a file with one cell: 1.234 is a fraction, and nothing settles 1,234.
    decimal = None if "," in text else "."
    return numbers.read_quantity(text, decimal)


def _spectrum(text: str) -> Values:
    ends = _MHZ_RANGE.fullmatch(" ".join(numbers.plain(text).split()))
    if ends is None:
        return {"channels": read_channels(text)}
    low_mhz, _ = _number(ends[1])
    high_mhz, _ = _number(ends[2])
    if low_mhz >= high_mhz:
        raise ValueError("give the lower frequency first, and then a higher one")
    return {"low_mhz": low_mhz, "high_mhz": high_mhz}


def _items(text: str, separator: str) -> list[str]:
    return [item.strip() for item in text.split(separator) if item.strip()]


def _choice(field: Field, text: str) -> object:
    choices = dict(field.choices)
    if text not in choices:
        raise ValueError(f"choose {' or '.join(choices)}")
    return choices[text]
