"""What has happened since the last digest that a person should look over."""

from __future__ import annotations

import sqlalchemy as sa

from models.audit.entries import Entry
from models.tables import audit

_MOST_OF_EACH = 100


def news_between(connection: sa.Connection, after_seq: int, last_seq: int) -> list[str]:
    ignored = _entries(connection, "mail.ignored", after_seq, last_seq)
    return _shortened([_ignored_mail(entry) for entry in ignored], "ignored messages")


def _entries(connection: sa.Connection, kind: str, after_seq: int, last_seq: int) -> list[Entry]:
    query = audit.select().where(audit.c.seq.between(after_seq + 1, last_seq), audit.c.kind == kind)
    return [Entry.from_row(row) for row in connection.execute(query.order_by(audit.c.seq))]


def _ignored_mail(entry: Entry) -> str:
    mail = f"Mail from {entry.data['sender']}"
    if subject := entry.data.get("subject"):
        mail += f', "{subject}",'
    return f"Ignored: {mail} opened no case, because {entry.data['reason']}."


def _shortened(lines: list[str], what: str) -> list[str]:
    if len(lines) <= _MOST_OF_EACH:
        return lines
    return [
        *lines[:_MOST_OF_EACH],
        f"{len(lines) - _MOST_OF_EACH:,} more {what} are in the audit trail.",
    ]
