"""Making the event that confirms, corrects or voids one on record."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from models import limits
from models.errors import InputError, NotFoundError
from models.events.fields import check_name
from models.events.load import EventLoader, StoredEvent, find_event
from models.events.parse import parse_event
from models.events.schemas import Event


def find_stored(connection: sa.Connection, loader: EventLoader, event_id: str) -> StoredEvent:
    event = find_event(connection, check_name(event_id, "event"))
    if event is None:
        raise NotFoundError(f"there is no event with the id {event_id!r}")
    of_subject = loader.load(connection, [event.subject])[event.subject]
    return next(stored for stored in of_subject if stored.event.id == event.id)


def confirmation(stored: StoredEvent, note: str | None = None) -> Event:
    """The event that says that this one is no slip."""
    return _make(stored, {"type": "event.confirmed", "event": stored.event.id}, note)


def voiding(stored: StoredEvent, note: str | None = None) -> Event:
    _require_unsettled(stored)
    return _make(stored, {"type": "event.voided", "supersedes": stored.event.id}, note)


def correction(stored: StoredEvent, changes: Mapping[str, Any], note: str | None = None) -> Event:
    """A copy that supersedes the event, with these changes. None leaves a field out.

    With no changes, it restores an event that was superseded by mistake.
    """
    _require_unsettled(stored)
    if not changes and stored.superseded_by is None:
        raise InputError(f"say what to change in event {stored.event.id}, such as level_dbm=-96")
    if fixed := changes.keys() & {"id", "type", "supersedes"}:
        raise InputError(f"a correction cannot change {min(fixed)}")
    fields = {**stored.event.content(), "supersedes": stored.event.id}
    if changes.get("area") or changes.get("areas"):
        # Giving either replaces the other.
        fields.pop("area", None)
        fields.pop("areas", None)
    for field, value in changes.items():
        if value is None:
            fields.pop(field, None)
        else:
            fields[field] = value
    return _make(stored, fields, note)


def _require_unsettled(stored: StoredEvent) -> None:
    """A second correction would count beside the first, and voiding again would do nothing."""
    if stored.is_settled:
        raise InputError(
            f"event {stored.event.id} no longer counts: event {stored.superseded_by} superseded it"
        )


def _make(stored: StoredEvent, fields: dict[str, Any], note: str | None) -> Event:
    # Events at one moment apply in order of id, so a correction keeps the place of its original.
    suffix = f"-{secrets.token_hex(4)}"
    fields["id"] = stored.event.id[: limits.NAME_LENGTH - len(suffix)] + suffix
    if note:
        fields["note"] = note
    return parse_event(fields)
