"""Finding clocks by a name that they depend on, or by what somebody wrote in a note."""

from __future__ import annotations

import re
from typing import Any

import sqlalchemy as sa

from models.tables import audit, clocks, dependencies, events

_ENTRIES_WITH_NOTES = ("note.added", "clock.acknowledged", "event.recorded")
# These can be megabytes long, and their notes say nothing about any one clock.
_UNSEARCHED_EVENTS = ("area.defined", "pattern.defined")


def clocks_matching(connection: sa.Connection, text: str) -> sa.ColumnElement[bool]:
    """The condition on `clocks` for those that have this text, in any letter case."""
    # PostgreSQL refuses a NUL in a query, and nothing on record holds one.
    text = text.replace("\0", "")
    event_note = _as_json(connection, events.c.body)["note"].as_string()
    noted_subjects = sa.select(events.c.subject).where(
        events.c.type.not_in(_UNSEARCHED_EVENTS), _contains(event_note, text)
    )
    # The colon keeps "case" from matching every `case:NAME`.
    by_name = _contains(dependencies.c.subject, text, after=":")
    dependents = sa.select(dependencies.c.clock)
    return sa.or_(
        clocks.c.subject.in_(dependents.where(by_name)),
        clocks.c.subject.in_(dependents.where(dependencies.c.subject.in_(noted_subjects))),
        _has_note_in_trail(connection, text),
    )


def _has_note_in_trail(connection: sa.Connection, text: str) -> sa.ColumnElement[bool]:
    entry = _as_json(connection, audit.c.line)
    note = sa.func.coalesce(
        entry["data", "note"].as_string(), entry["data", "event", "note"].as_string()
    )
    return sa.exists().where(
        audit.c.subject == clocks.c.subject,
        audit.c.kind.in_(_ENTRIES_WITH_NOTES),
        _contains(note, text),
    )


def _as_json(connection: sa.Connection, column: sa.Column[str]) -> sa.ColumnElement[Any]:
    # SQLite reads JSON from text as it is, and a cast would make a number of it.
    if connection.dialect.name == "sqlite":
        return sa.type_coerce(column, sa.JSON)
    return sa.cast(column, sa.JSON)


def _contains(column: sa.ColumnElement[str], text: str, after: str = "") -> sa.ColumnElement[bool]:
    if not text.isascii():
        # This is slower, but SQLite, and PostgreSQL in the C locale, know only ASCII's cases.
        pattern = "".join(map(_in_either_case, text))
        if after:
            pattern = f"{after}.*{pattern}"
        return column.regexp_match(pattern)
    escaped = re.sub(r"([/%_])", r"/\1", text)
    return column.ilike(f"%{after}%{escaped}%", escape="/")


def _in_either_case(character: str) -> str:
    spellings = sorted({character, character.lower(), character.upper()})
    return f"(?:{'|'.join(map(re.escape, spellings))})"
