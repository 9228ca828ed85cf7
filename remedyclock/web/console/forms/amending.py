"""Confirming, correcting or restoring an event in one step, from a page that lists it."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Response

from models.errors import InputError, Problem
from models.events import amend
from models.events.descriptions import describe_event
from models.events.load import StoredEvent
from models.events.parse import LocatedEvent
from models.events.schemas import Event
from models.unmatched.references import renamed
from remedyclock.importers.places import find_mistake
from remedyclock.web.console.forms import effects, inputs
from remedyclock.web.console.forms.definitions import FORM_FOR_TYPE, FORMS, Field
from remedyclock.web.console.rendering import local_path
from remedyclock.web.console.request import ConsoleRequest, Staff, done, with_labels
from remedyclock.web.problems import status_of

router = APIRouter()

# These belong to one showing of a page, and are not carried to the next.
_NOT_CARRIED = ("csrf", "author", "submission", "seen", "kept", "why")


def fields_of(event: Event, names: list[str]) -> list[Field]:
    """These inputs of the event's own form."""
    if event.type not in FORM_FOR_TYPE:
        return []
    return [field for field in FORMS[FORM_FOR_TYPE[event.type]].fields if field.name in names]


@router.post("/amend")
def record_amendment(console: Staff) -> Response:
    runtime = console.runtime
    stored = _find(console)
    try:
        event = _amendment(console, stored)
        effect = effects.preview_of(runtime, event)
        if effect.is_unseen(console.typed("seen")):
            description = describe_event(event.content(), runtime.zone)
            return _ask_again(console, stored, 422, effect=effect, description=description)
        runtime.submit([LocatedEvent(event)], console.user.name)
    except InputError as error:
        labels = {field.name: field.label for field in _typed_fields(console, stored)}
        problems = with_labels(error, labels)
        return _ask_again(console, stored, status_of(error), problems=problems)
    return done(_back(console), "recorded")


@router.post("/amend/effect")
def show_effect(console: Staff) -> Response:
    return effects.fragment(console, _amendment(console, _find(console)))


def _find(console: ConsoleRequest) -> StoredEvent:
    runtime = console.runtime
    with runtime.database.read() as connection:
        return amend.find_stored(connection, runtime.event_loader, console.typed("event"))


def _amendment(console: ConsoleRequest, stored: StoredEvent) -> Event:
    note = console.typed("why").strip() or None
    match console.typed("how"):
        case "confirm":
            return amend.confirmation(stored, note)
        case "restore":
            return amend.correction(stored, {}, note)
        case "rename":
            changes = renamed(stored.event, console.typed("target"), console.typed("match"))
            return amend.correction(stored, changes, note)
        case "correct":
            return amend.correction(stored, _typed_changes(console, stored), note)
    raise InputError("say whether to confirm or to correct the event")


def _typed_fields(console: ConsoleRequest, stored: StoredEvent) -> list[Field]:
    return fields_of(stored.event, console.typed("fields").split())


def _typed_changes(console: ConsoleRequest, stored: StoredEvent) -> dict[str, Any]:
    fields = _typed_fields(console, stored)
    original = stored.event.content()
    values, problems = inputs.read(fields, console.all_typed(), original, console.runtime.zone)
    if problems:
        raise InputError(*problems)
    changes = {}
    for field in fields:
        if values.get(field.name) != original.get(field.name):
            changes[field.name] = values.get(field.name)
    if not changes:
        raise InputError("Nothing was changed. Give the right value, or else confirm the event.")
    if changes.get("lon"):
        mistake = find_mistake(values.get("lat"), values["lon"])
        if mistake:
            raise InputError(Problem(mistake, "lon"))
    return changes


def _ask_again(
    console: ConsoleRequest, stored: StoredEvent, status: int, **context: object
) -> Response:
    fields = _typed_fields(console, stored)
    typed = console.all_typed()
    visible = inputs.show(fields, {}, console.runtime.zone)
    hidden = {}
    for name, text in typed.items():
        if name not in _NOT_CARRIED and name not in visible:
            hidden[name] = text
    return console.page(
        "forms/amend.html",
        status,
        original=describe_event(stored.event.content(), console.runtime.zone),
        fields=fields,
        typed=typed,
        hidden=hidden,
        back=_back(console),
        **context,
    )


def _back(console: ConsoleRequest) -> str:
    return local_path(console.typed("back")) or "/"
