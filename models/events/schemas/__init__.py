"""The events: everything that remedyclock is ever told.

Each type has its fields, its sentence for the audit trail and its effect on the facts together.
A module lists its types in `EVENTS`, and each kind of clock has a module named after it.
"""

from __future__ import annotations

from functools import reduce
from importlib import import_module
from operator import or_
from typing import Any, get_args

from models.events.schemas.agreements import AgreementRecorded
from models.events.schemas.base import Event, canonical_json
from models.events.schemas.cases import NoticeReceived
from models.events.schemas.corrections import EventConfirmed, EventVoided
from models.events.schemas.definitions import AreaDefined, LicenseeDefined, PatternDefined
from models.events.schemas.sectors import SectorChange, SectorDefinition
from models.events.schemas.stations import (
    StationDescription,
    StationEvent,
    StationModified,
    StationRegistered,
    StationRetired,
)
from rules.clocks import KINDS

__all__ = [
    "EVENT_TYPES",
    "AgreementRecorded",
    "AnyEvent",
    "AreaDefined",
    "Event",
    "EventConfirmed",
    "EventVoided",
    "LicenseeDefined",
    "NoticeReceived",
    "PatternDefined",
    "SectorChange",
    "SectorDefinition",
    "StationDescription",
    "StationEvent",
    "StationModified",
    "StationRegistered",
    "StationRetired",
    "canonical_json",
]


def _find_event_types() -> dict[str, type[Event]]:
    clock_modules = [kind.plural for kind in KINDS.values()]
    found = {}
    for module in ["definitions", "stations", *clock_modules, "agreements", "corrections"]:
        for model in import_module(f"{__name__}.{module}").EVENTS:
            (name,) = get_args(model.model_fields["type"].annotation)
            found[name] = model
    return found


EVENT_TYPES = _find_event_types()
# The union of them all, for OpenAPI.
AnyEvent: Any = reduce(or_, EVENT_TYPES.values())
