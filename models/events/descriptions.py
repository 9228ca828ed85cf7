"""Each event as a sentence."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import Any

from models.times import instant, parse_moment
from rules.wording import when

_SENTENCES = {
    "licensee.defined": "licensee {licensee} was defined",
    "area.defined": "area {area} of {licensee} was defined",
    "pattern.defined": "antenna pattern {pattern} was defined",
    "station.registered": "station {station} was registered",
    "station.modified": "station {station} was modified",
    "station.retired": "station {station} was retired",
    "notice.received": "notice {notice} was received",
    "notice.withdrawn": "notice {notice} was withdrawn",
    "measurement.recorded": "a level was measured for notice {notice}",
    "agreement.recorded": "{licensees[0]} and {licensees[1]} made an agreement",
    "request.received": "information request {request} was received",
    "request.answered": "information request {request} was answered",
    "complaint.received": "complaint {complaint} was received",
    "complaint.attenuated": "station {station} attenuated for complaint {complaint}",
    "complaint.resolved": "complaint {complaint} was resolved",
    "event.voided": "event {supersedes} was voided",
}
_TOLD_ELSEWHERE = {"id", "type", "at", "note", "source", "supersedes", "sector", "sectors"}
_TOO_LONG = {"geometry", "horizontal_db", "vertical_db"}
_UNITS = {"m": "m", "dbm": "dBm", "mhz": "MHz", "deg": "degrees", "hours": "hours"}
_LABELS = {"eirp": "EIRP", "rx height": "receive height", "lat": "latitude", "lon": "longitude"}


def describe_event(event: Mapping[str, Any], zone: tzinfo) -> str:
    """From an event's JSON, so that an audit entry can be read without the rest of the record."""
    sentence = _SENTENCES[event["type"]]
    text = sentence.format_map(event)
    if at := event.get("at"):
        moment = parse_moment(at)
        text += f" on {when(instant(moment, zone), zone) if isinstance(moment, datetime) else at}"
    details = [_details({k: v for k, v in event.items() if f"{{{k}" not in sentence})]
    details += [f"sector {each['sector']}: {_details(each)}" for each in event.get("sectors") or ()]
    if shown := "; ".join(filter(None, details)):
        text += f" ({shown})"
    if event.get("supersedes") and event["type"] != "event.voided":
        text += f", correcting event {event['supersedes']}"
    asides = [f" {key.capitalize()}: {event[key]}" for key in ("source", "note") if event.get(key)]
    return f"{text}.{''.join(asides)}"


def _details(fields: Mapping[str, Any]) -> str:
    return ", ".join(
        _detail(*each) for each in fields.items() if each[0] not in _TOLD_ELSEWHERE | _TOO_LONG
    )


def _detail(field: str, value: Any) -> str:
    stem, _, suffix = field.rpartition("_")
    label = (stem if suffix in _UNITS else field).replace("_", " ")
    label = _LABELS.get(label, label)
    if isinstance(value, bool):
        return label if value else f"not {label}"
    if value is None:
        return f"{label} cleared"
    if isinstance(value, float):
        return f"{label} {value:.10g} {_UNITS.get(suffix, '')}".rstrip()
    return f"{label} {' '.join(value) if isinstance(value, list) else value}"
