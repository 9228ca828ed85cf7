"""Files kept with a clock or an agreement.

The audit trail says what is attached to what. `attached_files` holds each content once, by hash.
An agreement has no name, so its subject here is `agreement:` and the id of its event.
"""

from __future__ import annotations

import hashlib
from datetime import datetime
from typing import NamedTuple, Self

import sqlalchemy as sa
from pydantic import BaseModel, Field

from models import limits, subjects
from models.audit.entries import Entry
from models.database import Database, Transaction
from models.errors import ConflictError, InputError, NotFoundError, Problem, TooLargeError
from models.events.fields import check_name
from models.events.load import find_event, parse_stored
from models.events.schemas import AgreementRecorded, Event
from models.files import safe_file_name
from models.tables import attached_files, audit, clocks, events

ADDED = "attachment.added"
REMOVED = "attachment.removed"

_LAST_SEQ = 2**62


class Upload(NamedTuple):
    """A file as somebody gave it."""

    name: str
    data: bytes
    description: str | None = None


class Attachment(BaseModel, frozen=True):
    """A file that is kept with a clock or an agreement."""

    id: int = Field(description="The number of the audit entry that added it.")
    subject: str = Field(description="What it was attached to, such as `case:N-17`.")
    name: str = Field(description="Its file name, less whatever is unsafe in one.")
    description: str | None = Field(description="What it is. A list of exhibits may print this.")
    size: int = Field(description="Its length, in bytes.")
    sha256: str = Field(description="The SHA-256 of its content.")
    added_by: str = Field(description="The user or token that attached it.")
    added_at: datetime = Field(description="When they did.")

    @classmethod
    def from_entry(cls, entry: Entry) -> Self:
        return cls(
            id=entry.seq,
            subject=entry.subject or "",
            name=entry.data["file"],
            description=entry.data["description"],
            size=entry.data["size"],
            sha256=entry.data["sha256"],
            added_by=entry.actor,
            added_at=entry.at,
        )


class DamagedError(ConflictError):
    """A stored file was altered or lost."""


def attach(database: Database, subject: str, upload: Upload, actor: str) -> Attachment:
    """Keep a file with a clock or an agreement. Doing so twice keeps it once."""
    name = safe_file_name(upload.name)
    _check_size(name, upload.data)
    description = None
    if upload.description and upload.description.strip():
        description = check_name(upload.description, "description")
    digest = hashlib.sha256(upload.data).hexdigest()

    with database.write() as transaction:
        present = of_subject(transaction.connection, subject)
        _store(transaction, digest, upload.data)
        for each in present:
            if (each.sha256, each.name, each.description) == (digest, name, description):
                return each
        details = {
            "file": name,
            "description": description,
            "size": len(upload.data),
            "sha256": digest,
        }
        seq = transaction.audit.append(ADDED, actor, subject, details)
        transaction.audit.flush()
        return get(transaction.connection, seq)


def remove(database: Database, attachment_id: int, actor: str) -> Attachment:
    """Take a file off its list. Its content stays in the database, as part of the record."""
    with database.write() as transaction:
        attachment = get(transaction.connection, attachment_id)
        details = {"attachment": attachment.id, "file": attachment.name}
        transaction.audit.append(REMOVED, actor, attachment.subject, details)
    return attachment


def get(connection: sa.Connection, attachment_id: int) -> Attachment:
    if 0 < attachment_id < _LAST_SEQ:
        query = sa.select(audit.c.subject).where(audit.c.seq == attachment_id)
        for attachment in _attached_to(connection, list(connection.scalars(query))):
            if attachment.id == attachment_id:
                return attachment
    raise NotFoundError(f"there is no attachment {attachment_id}, or it was removed")


def read(connection: sa.Connection, attachment: Attachment) -> bytes:
    """Its content, which is never given out if it has changed."""
    data = intact_content(connection, attachment.sha256)
    if data is None:
        raise DamagedError(
            f"the stored copy of {attachment.name} was altered or lost. "
            "Attach the same file again, or restore a backup"
        )
    return data


def intact_content(connection: sa.Connection, digest: str) -> bytes | None:
    """None if the file with this hash is missing, or no longer has that hash."""
    query = sa.select(attached_files.c.data).where(attached_files.c.sha256 == digest)
    data = connection.execute(query).scalar()
    if isinstance(data, bytes) and hashlib.sha256(data).hexdigest() == digest:
        return data
    return None


def of_subject(connection: sa.Connection, subject: str) -> list[Attachment]:
    """The attachments of a clock or an agreement, which must be on record. Oldest first."""
    kind, name = subjects.split(subject)
    name = check_name(name, kind)
    if kind == "agreement":
        return of_agreement(connection, name)
    if not connection.scalar(sa.select(clocks.c.subject).where(clocks.c.subject == subject)):
        raise NotFoundError(f"there is no {kind} named {name!r}")
    return of_clock(connection, subject)


def of_clock(connection: sa.Connection, subject: str) -> list[Attachment]:
    """Its files, with those from before a correction of its name."""
    names = {subject}
    corrections = sa.select(events.c.type, events.c.body).where(
        events.c.subject == subject, events.c.supersedes.is_not(None)
    )
    for row in connection.execute(corrections).all():
        event = parse_stored(*row)
        if not event.opens:
            continue
        for earlier in _versions(connection, event):
            # With another name and another time too, it may well be another notice.
            if earlier.content()["at"] == event.content()["at"]:
                names.add(earlier.subject)
    return _attached_to(connection, sorted(names))


def of_agreement(connection: sa.Connection, event_id: str) -> list[Attachment]:
    """Its files, with those of each agreement that it corrects."""
    event = find_event(connection, event_id)
    if not isinstance(event, AgreementRecorded):
        raise NotFoundError(f"there is no agreement with the id {event_id!r}")
    versions = _versions(connection, event)
    return _attached_to(connection, [subjects.key("agreement", each.id) for each in versions])


def _versions(connection: sa.Connection, event: Event) -> list[Event]:
    """The event, then the one of its own type that it corrects, and so on."""
    found = {event.id: event}
    while event.supersedes and event.supersedes not in found:
        corrected = find_event(connection, event.supersedes)
        if corrected is None or corrected.type != event.type:
            break
        found[corrected.id] = corrected
        event = corrected
    return list(found.values())


def _attached_to(connection: sa.Connection, wanted: list[str]) -> list[Attachment]:
    query = audit.select().where(audit.c.subject.in_(wanted), audit.c.kind.in_([ADDED, REMOVED]))
    present = {}
    for entry in map(Entry.from_row, connection.execute(query.order_by(audit.c.seq))):
        if entry.kind == ADDED:
            present[entry.seq] = Attachment.from_entry(entry)
        else:
            del present[entry.data["attachment"]]
    return list(present.values())


def _check_size(name: str, data: bytes) -> None:
    if not data:
        raise InputError(Problem("the file is empty", file=name))
    if len(data) > limits.ATTACHMENT_BYTES:
        cause = f"larger than the limit of {limits.ATTACHMENT_BYTES >> 20} MB"
        raise TooLargeError(Problem(cause, file=name))


def _store(transaction: Transaction, digest: str, data: bytes) -> None:
    connection = transaction.connection
    if intact_content(connection, digest) is not None:
        return
    mend = attached_files.update().where(attached_files.c.sha256 == digest).values(data=data)
    if not connection.execute(mend).rowcount:
        connection.execute(attached_files.insert().values(sha256=digest, data=data))
