"""What a person should look over in the digest, besides the running clocks."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import tzinfo
from typing import NamedTuple

import sqlalchemy as sa

from models import licensees, subjects
from models.audit.entries import Entry
from models.database import Row, select_in
from models.tables import audit, clocks
from worker.alerts import causes

# For each kind of news, so that a flood of one cannot crowd out another.
_MOST_LISTED = 5_000
_MOST_IGNORED_MAIL = 100
_CLOCKS = sa.select(clocks.c.subject, clocks.c.depends_on, clocks.c.owner)


class News(NamedTuple):
    """`about` is what contacts' filters are matched against, and `owner` is its clock's."""

    text: str
    about: list[str]
    owner: str | None = None


def gather_news(
    connection: sa.Connection, after_seq: int, last_seq: int, zone: tzinfo
) -> list[News]:
    """`after_seq` is the last audit entry that an earlier digest reported on."""
    is_new = audit.c.seq.between(after_seq + 1, last_seq)
    return [
        *_shortened(list(_relieved(connection, is_new, zone)), _MOST_LISTED),
        *_shortened(list(_unreviewed(connection)), _MOST_LISTED),
        *_shortened(list(_flagged(connection, is_new)), _MOST_LISTED),
        *_shortened(list(_ignored_mail(connection, is_new)), _MOST_IGNORED_MAIL),
    ]


def _relieved(
    connection: sa.Connection, is_new: sa.ColumnElement[bool], zone: tzinfo
) -> Iterator[News]:
    for entry, clock in _entries_on_clocks(connection, "clock.relieved", is_new):
        why = causes.describe_causes(causes.find_causes(connection, entry.data["entries"], zone))
        text = f"Stopped or got longer: {entry.data['headline']}. {' '.join(why)}"
        yield News(text, clock.depends_on, clock.owner)


def _unreviewed(connection: sa.Connection) -> Iterator[News]:
    waiting = (clocks.c.unreviewed_since.is_not(None), licensees.may_be_ours(connection))
    query = _CLOCKS.where(*waiting).order_by(clocks.c.unreviewed_since.desc())
    for clock in connection.execute(query):
        _, name = subjects.split(clock.subject)
        text = f"To review: notice {name} has no duty, and nobody has looked at it."
        yield News(text, clock.depends_on, clock.owner)


def _flagged(connection: sa.Connection, is_new: sa.ColumnElement[bool]) -> Iterator[News]:
    for entry, clock in _entries_on_clocks(connection, "clock.flagged", is_new):
        kind, name = subjects.split(entry.subject or "")
        text = f"Newly flagged by an upgrade: {kind} {name}, {entry.data['flags']}."
        yield News(text, clock.depends_on, clock.owner)


def _ignored_mail(connection: sa.Connection, is_new: sa.ColumnElement[bool]) -> Iterator[News]:
    for entry in _entries(connection, "mail.ignored", is_new):
        mail = f"mail from {entry.data['sender']}"
        if subject := entry.data.get("subject"):
            mail += f', "{subject}"'
        yield News(f"Ignored, because {entry.data['reason']}: {mail}.", about=[])


def _entries_on_clocks(
    connection: sa.Connection, kind: str, is_new: sa.ColumnElement[bool]
) -> list[tuple[Entry, Row]]:
    """Each with its clock."""
    entries = _entries(connection, kind, is_new)
    rows = select_in(connection, _CLOCKS, clocks.c.subject, {entry.subject for entry in entries})
    by_subject = {row.subject: row for row in rows}
    return [(entry, by_subject[entry.subject]) for entry in entries]


def _entries(connection: sa.Connection, kind: str, is_new: sa.ColumnElement[bool]) -> list[Entry]:
    query = audit.select().where(is_new, audit.c.kind == kind).order_by(audit.c.seq)
    return [Entry.from_row(row) for row in connection.execute(query)]


def _shortened(news: list[News], most: int) -> list[News]:
    if len(news) <= most:
        return news
    return [*news[:most], News(f"{len(news) - most:,} more like those are in the console.", [])]
