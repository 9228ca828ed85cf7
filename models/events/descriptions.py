"""Each event as a sentence."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import Any

from models.events.schemas import EVENT_TYPES, Event
from models.times import instant, parse_moment
from rules.wording import listing, when

# Fields that have their own place in the sentence, or are too long for one.
_NOT_DETAILS = {
    *("id", "type", "at", "note", "source", "supersedes", "sector", "sectors"),
    *("geometry", "horizontal_db", "vertical_db"),
}
# By the end of a field's name. The first that fits counts, so "_dbuv_m" comes before "_m".
_UNITS = {
    "_dbuv_m": "dBµV/m",
    "_dbm_per_mhz": "dBm/MHz",
    "_dbm_per_100khz": "dBm/100 kHz",
    "_dbi": "dBi",
    "_dbm": "dBm",
    "_deg": "degrees",
    "_hours": "hours",
    "_m": "m",
    "_mhz": "MHz",
}
_LABELS = {
    "frn": "FRN",
    "eirp": "EIRP",
    "rx height": "receive height",
    "lat": "latitude",
    "lon": "longitude",
}


def describe_event(event: Mapping[str, Any], zone: tzinfo) -> str:
    """Describe an event from its JSON alone, so that an audit entry can be read by itself."""
    sentence = EVENT_TYPES[event["type"]].sentence
    text = sentence.format_map(event)
    if event.get("at"):
        text += f" on {describe_time(event['at'], zone)}"

    unmentioned = {field: value for field, value in event.items() if "{" + field not in sentence}
    details = [_details(unmentioned)]
    for sector in event.get("sectors") or ():
        details.append(f"sector {sector['sector']}: {_details(sector)}")
    if event["type"] == "station.modified" and event.get("sectors", []) is None:
        details.append("sectors cleared")
    if any(details):
        text += f" ({'; '.join(filter(None, details))})"

    if event.get("supersedes") and event["type"] != "event.voided":
        text += f", correcting event {event['supersedes']}"
    text += "."
    for field in ("source", "note"):
        if event.get(field):
            text += f" {field.capitalize()}: {event[field]}"
    return text


def name_event(event: Event) -> str:
    """What happened, with no details: such as "notice N-17 was received"."""
    return event.sentence.format_map(vars(event))


def describe_time(given: str, zone: tzinfo) -> str:
    """A bare date is left as it is, so that nobody reads a time into it."""
    moment = parse_moment(given)
    if isinstance(moment, datetime):
        return when(instant(moment, zone), zone)
    return given


def _details(fields: Mapping[str, Any]) -> str:
    shown = [field for field in fields if field not in _NOT_DETAILS]
    return ", ".join(_detail(field, fields[field]) for field in shown)


def label_and_unit(field: str) -> tuple[str, str]:
    """Such as "receive height" and "m", for `rx_height_m`. The unit may be empty."""
    suffix = next((each for each in _UNITS if field.endswith(each)), "")
    label = field.removesuffix(suffix).replace("_", " ")
    return _LABELS.get(label, label), _UNITS.get(suffix, "")


def _detail(field: str, value: Any) -> str:
    label, unit = label_and_unit(field)
    if isinstance(value, bool):
        return label if value else f"not {label}"
    if value is None:
        return f"{label} cleared"
    if isinstance(value, float):
        return f"{label} {value:.10g} {unit}".rstrip()
    if field == "areas":
        return f"{label} {listing(value)}"
    if isinstance(value, list):
        return f"{label} {' '.join(value)}"
    return f"{label} {value}"
