"""Commands that confirm or correct an event, such as one that a case doubts."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from remedyclock.cli import common
from remedyclock.cli.cases import unmatched
from remedyclock.cli.common import Json

if TYPE_CHECKING:
    from models.events.load import StoredEvent
    from models.events.schemas import Event
    from worker.runtime.process import Runtime

app = common.group()

EventId = Annotated[str, typer.Argument(metavar="EVENT", help="The event's id.")]
Note = Annotated[str | None, typer.Option(help="How you know. Kept in the audit trail.")]
Changes = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[FIELD=VALUE]...",
        help="Such as level_dbm=-96. Write a list as JSON. An empty value leaves the field out.",
    ),
]


@app.command()
def confirm(event: EventId, note: Note = None, as_json: Json = False) -> None:
    """Confirm that a doubted event is true. This may stop or lengthen a clock."""
    from models.events import amend

    runtime = common.open_runtime()
    _record(runtime, amend.confirmation(_find(runtime, event), note), as_json)


@app.command()
def correct(
    event: EventId,
    changes: Changes = None,
    void: Annotated[bool, typer.Option("--void", help="Cancel the event altogether.")] = False,
    note: Note = None,
    as_json: Json = False,
) -> None:
    """Correct or void an event. With no changes, restore one that was superseded by mistake."""
    from models.events import amend

    if void and changes:
        raise typer.BadParameter("give changes or --void, but not both")
    runtime = common.open_runtime()
    stored = _find(runtime, event)
    if void:
        _record(runtime, amend.voiding(stored, note), as_json)
    else:
        fields = _parse_changes(changes or [], stored.event)
        _record(runtime, amend.correction(stored, fields, note), as_json)


def _find(runtime: Runtime, event_id: str) -> StoredEvent:
    from models.events import amend

    with runtime.database.read() as connection:
        return amend.find_stored(connection, runtime.event_loader, event_id)


def _parse_changes(changes: list[str], event: Event) -> dict[str, Any]:
    schemas = event.model_json_schema()["properties"]
    fields = {}
    for change in changes:
        field, equals, text = change.partition("=")
        if not equals:
            raise typer.BadParameter(f"{change!r} is not FIELD=VALUE, such as level_dbm=-96")
        if field not in schemas:
            known = ", ".join(schemas)
            raise typer.BadParameter(f"{event.type} has no field {field!r}. It has {known}")
        if field in fields:
            raise typer.BadParameter(f"{field} is given twice")
        fields[field] = _parse_value(text, schemas[field])
    return fields


def _parse_value(text: str, schema: dict[str, Any]) -> Any:
    from rules.wording import DASHES

    if not text:
        return None
    # A station may be called 007 or true, so the field decides whether this is text.
    if any(choice.get("type") == "string" for choice in schema.get("anyOf", [schema])):
        return text
    try:
        return json.loads(text if text[0] in "[{" else text.translate(DASHES))
    except (ValueError, RecursionError):
        # The event's own check then says what the field takes.
        return text


def _record(runtime: Runtime, event: Event, as_json: bool) -> None:
    from models.events.descriptions import describe_event
    from models.events.parse import LocatedEvent

    runtime.submit([LocatedEvent(event)], common.actor())
    if as_json:
        common.print_json(event.content())
    else:
        typer.echo(f"Recorded, as {event.id}, that {describe_event(event.content(), runtime.zone)}")
    unmatched.warn_about(runtime, [LocatedEvent(event)])
    common.warn_if_unattended(runtime)
