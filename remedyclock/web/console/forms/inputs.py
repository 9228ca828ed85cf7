"""Between an event's values and the text in a form's inputs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from datetime import datetime, tzinfo
from typing import Any

from models.times import instant, iso, parse_moment
from remedyclock.importers.tables.channels import read_channels
from remedyclock.web.console.forms.definitions import Field

Values = dict[str, Any]
Typed = Mapping[str, str]

SPECTRUM_KEYS = ("channels", "low_mhz", "high_mhz")
_MHZ_RANGE = re.compile(r"(\d+(?:\.\d+)?)\s*[-–]\s*(\d+(?:\.\d+)?)(?:\s*MHz)?", re.IGNORECASE)


def show(fields: Iterable[Field], values: Values, zone: tzinfo, prefix: str = "") -> dict[str, str]:
    return {
        prefix + name: text for field in fields for name, text in _show(field, values, zone).items()
    }


def read(
    fields: Iterable[Field], typed: Typed, original: Values, zone: tzinfo, prefix: str = ""
) -> Values:
    """An input that was left alone keeps its exact value, which its text may only approximate."""
    values: Values = {}
    for field in fields:
        shown = _show(field, original, zone)
        given = {name: typed.get(prefix + name, "").strip() for name in shown}
        keys = SPECTRUM_KEYS if field.kind == "spectrum" else (field.name,)
        values |= (
            {key: original.get(key) for key in keys}
            if given == shown
            else _read(field, given, zone)
        )
    return {key: value for key, value in values.items() if value is not None}


def _show(field: Field, values: Values, zone: tzinfo) -> dict[str, str]:
    value = values.get(field.name)
    if field.kind == "moment":
        moment = parse_moment(value) if value else None
        local = instant(moment, zone).astimezone(zone) if isinstance(moment, datetime) else None
        time = f"{local:%H:%M:%S}".removesuffix(":00") if local else ""
        return {
            field.name: str(local.date() if local else moment or ""),
            f"{field.name}_time": time,
        }
    if field.kind == "spectrum":
        low, high = values.get("low_mhz"), values.get("high_mhz")
        return {
            field.name: f"{low:.10g}-{high:.10g}" if low else " ".join(values.get("channels") or ())
        }
    return {field.name: "" if value is None else _text(field, value)}


def _text(field: Field, value: Any) -> str:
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
    if field.kind == "moment" and (time := given[f"{field.name}_time"]):
        return {field.name: _pinned(f"{text}T{time}", zone)}
    if not text:
        return {}
    if field.kind == "spectrum":
        return _spectrum(text)
    return {field.name: _value(field, text)}


def _spectrum(text: str) -> Values:
    if ends := _MHZ_RANGE.fullmatch(text):
        return {"low_mhz": float(ends[1]), "high_mhz": float(ends[2])}
    try:
        return {"channels": read_channels(text)}
    except ValueError:
        return {"channels": text.replace(",", " ").split()}


def _value(field: Field, text: str) -> object:
    """Text that cannot be read is passed on as it is, for the event's own check to refuse."""
    match field.kind:
        case "number" | "level" | "latitude" | "longitude":
            try:
                return float(text.replace("−", "-"))
            except ValueError:
                return text
        case "lines" | "words":
            return [
                each.strip()
                for each in text.split("\n" if field.kind == "lines" else ",")
                if each.strip()
            ]
        case "choice":
            return dict(field.choices).get(text, text)
    return text


def _pinned(local: str, zone: tzinfo) -> str:
    try:
        return iso(instant(parse_moment(local), zone))
    except ValueError:
        return local
