"""The webhooks, as the OpenAPI document describes them."""

from __future__ import annotations

from typing import Any

from rules.clocks import KINDS
from worker.alerts.payloads import CLOCK_OCCASIONS, OTHER_ALERTS, UNREVIEWED, CaseMail, Cause

Schema = dict[str, Any]

_REFERENCE = "#/components/schemas/{model}"
_HEADERS = {
    "webhook-id": "The same on every retry of one alert.",
    "webhook-timestamp": "When this attempt was made, in seconds since 1970.",
    "webhook-signature": "As Standard Webhooks 1.0 defines it.",
}
_IN_EVERY_ALERT = {
    "headline": {"type": "string", "description": "The subject line that people get."},
    "tier": {"type": "integer", "description": "The alert goes to tiers 1 to this one."},
}


def add_webhooks(document: Schema) -> None:
    webhooks = document["webhooks"] = {}
    for kind in KINDS:
        occasions = CLOCK_OCCASIONS | UNREVIEWED if kind == "case" else CLOCK_OCCASIONS
        for occasion, when in occasions.items():
            name = f"{kind}.{occasion}"
            webhooks[name] = _webhook(name, when, _clock_data(kind))
    for name, alert_type in OTHER_ALERTS.items():
        data = alert_type.payload.model_json_schema(ref_template=_REFERENCE, mode="serialization")
        for model, schema in data.pop("$defs", {}).items():
            document["components"]["schemas"].setdefault(model, schema)
        webhooks[name] = _webhook(name, alert_type.when, data)


def _clock_data(kind: str) -> Schema:
    properties = {
        kind: {"$ref": _REFERENCE.format(model=kind.title()), "description": "As it stands."},
        "url": {"type": "string", "description": "Its page in the console."},
        "previous": {
            "type": "object",
            "description": f"The {kind} before a change, without `acknowledgement` or `owner`.",
        },
        "causes": {
            "type": "array",
            "items": Cause.model_json_schema(mode="serialization"),
            "description": "If it stopped or got longer, the events behind that: at most ten.",
        },
    }
    if kind == "case":
        properties["mail"] = CaseMail.model_json_schema(mode="serialization")
    return {"type": "object", "properties": properties, "required": [kind, "url"]}


def _webhook(name: str, when: str, data: Schema) -> Schema:
    data["properties"] |= _IN_EVERY_ALERT
    data["required"] += _IN_EVERY_ALERT
    properties = {
        "type": {"const": name},
        "timestamp": {"type": "string", "format": "date-time", "description": "When it arose."},
        "data": {**data, "description": "What the alert says."},
    }
    body = {"type": "object", "properties": properties, "required": list(properties)}
    operation = {
        "summary": when,
        "parameters": [_header(header, meaning) for header, meaning in _HEADERS.items()],
        "requestBody": {"required": True, "content": {"application/json": {"schema": body}}},
        "responses": {
            "2XX": {"description": "Accepted."},
            "410": {"description": "Refused for good. Any other answer is retried."},
        },
    }
    return {"post": operation}


def _header(name: str, meaning: str) -> Schema:
    return {
        "name": name,
        "in": "header",
        "required": True,
        "description": meaning,
        "schema": {"type": "string"},
    }
