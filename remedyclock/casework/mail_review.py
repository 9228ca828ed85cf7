"""What staff do with a case's mail: read it, confirm what it says, or dismiss it."""

from __future__ import annotations

import hashlib
import secrets
import threading
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa
from cachetools import LRUCache, cached
from pydantic import BaseModel, Field

from models import subjects
from models.errors import InputError, NotFoundError, Problem
from models.events.parse import LocatedEvent, parse_event
from models.events.schemas.cases import NoticeReceived
from models.tables import messages
from models.times import instant, iso, parse_moment
from worker.intake.mailbox import threads
from worker.intake.mailbox.files import MailFile, files_in
from worker.intake.mailbox.forwards import Original, find_original
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.suggestions import Suggestions, suggestions_in
from worker.runtime.process import Runtime


class Mail(NamedTuple):
    """One message of a case. `forwarded` is an earlier time of receipt that it offers.

    `sender`, `subject` and `body` are a stranger's text. Escape them wherever they are shown.
    """

    sha256: str
    received_at: datetime
    sender: str
    subject: str
    body: str
    suggestions: Suggestions
    forwarded: Original | None = None


class MailAttachment(BaseModel, frozen=True):
    """A file that came attached to one of a case's messages."""

    message: str = Field(description="The SHA-256 of the message.")
    number: int = Field(description="Its place among that message's files, from 1.")
    name: str = Field(description="Its file name, less whatever is unsafe in one.")
    size: int = Field(description="Its length, in bytes.")
    sha256: str = Field(description="The SHA-256 of its content.")
    sender: str = Field(description="Who the message says that it is from.")
    received_at: datetime = Field(description="When the message arrived.")


def messages_of(runtime: Runtime, notice: str) -> list[Mail]:
    """The case's messages, oldest first."""
    notice = _storable(notice)
    query = (
        sa.select(messages.c.raw, messages.c.received_at)
        .where(messages.c.notice == notice)
        .order_by(messages.c.received_at, messages.c.sha256)
    )
    with runtime.database.read() as connection:
        rows = connection.execute(query).all()
        current = threads.notice_among(threads.events_of_case(runtime, connection, notice))

    found = []
    for raw, received_at in rows:
        message = Message(raw)
        forwarded = None
        if current:
            forwarded = find_original(message, instant(current.at, runtime.zone), runtime.zone)
        mail = Mail(
            sha256=message.sha256,
            received_at=received_at,
            sender=message.sender,
            subject=message.subject,
            body=message.text,
            suggestions=suggestions_in(runtime, message),
            forwarded=forwarded,
        )
        found.append(mail)
    return found


def original(runtime: Runtime, sha256: str) -> bytes:
    """A message exactly as it arrived."""
    query = sa.select(messages.c.raw).where(messages.c.sha256 == _storable(sha256).lower())
    with runtime.database.read() as connection:
        raw: bytes | None = connection.execute(query).scalar()
    if raw is None:
        raise NotFoundError(f"there is no message with the SHA-256 {sha256!r}")
    return raw


def files_of(runtime: Runtime, subject: str) -> list[MailAttachment]:
    """The files in a clock's mail, oldest first. Only a case has mail."""
    kind, notice = subjects.split(subject)
    if kind != "case":
        return []
    query = (
        sa.select(messages.c.sha256, messages.c.received_at)
        .where(messages.c.notice == _storable(notice))
        .order_by(messages.c.received_at, messages.c.sha256)
    )
    with runtime.database.read() as connection:
        rows = connection.execute(query).all()
    found = []
    for sha256, received_at in rows:
        found += _list_files(runtime, sha256, received_at)
    return found


# A large message is slow to take apart, and its case's page is asked for every half minute.
@cached(LRUCache(500), key=lambda _, *message: message, lock=threading.Lock())
def _list_files(runtime: Runtime, sha256: str, received_at: datetime) -> list[MailAttachment]:
    raw = original(runtime, sha256)
    sender = Message(raw).sender
    listed = []
    for number, file in enumerate(files_in(raw), 1):
        attachment = MailAttachment(
            message=sha256,
            number=number,
            name=file.name,
            size=len(file.data),
            sha256=hashlib.sha256(file.data).hexdigest(),
            sender=sender,
            received_at=received_at,
        )
        listed.append(attachment)
    return listed


def read_file(runtime: Runtime, sha256: str, number: int) -> MailFile:
    """One of a message's files, counted from 1."""
    files = files_in(original(runtime, sha256))
    if not 1 <= number <= len(files):
        raise NotFoundError(f"that message has no file number {number}")
    return files[number - 1]


def confirm(
    runtime: Runtime, notice: str, facts: Suggestions, actor: str, received: str | None = None
) -> None:
    """Add these facts to the notice, and move its time of receipt back if `received` is given."""
    changes = {name: value for name, value in facts._asdict().items() if value is not None}
    if not changes and received is None:
        raise InputError(
            "give a station, the level, the bandwidth or the time of receipt to confirm"
        )
    current = _notice(runtime, notice)
    if received is not None:
        changes["at"] = iso(_earlier_receipt(runtime, current, received))
    content = current.content()
    if content | changes != content:
        _record(runtime, {**content, **changes, "supersedes": current.id}, actor)


def _earlier_receipt(runtime: Runtime, current: NoticeReceived, received: str) -> datetime:
    try:
        moment = instant(parse_moment(received), runtime.zone)
    except ValueError as error:
        raise InputError(Problem(str(error), "received")) from None
    # A later time would give relief, which takes a correction of the notice itself.
    if moment > instant(current.at, runtime.zone):
        raise InputError(Problem("the time of receipt can only be moved back here", "received"))
    return moment


def dismiss(runtime: Runtime, notice: str, note: str, actor: str) -> None:
    """End the case as of its receipt, since a message that was no notice was never overdue."""
    if not note.strip():
        raise InputError(Problem("say why the message is no notice", "note"))
    current = _notice(runtime, notice)
    query = sa.select(messages.c.sha256).where(messages.c.notice == current.notice)
    with runtime.database.read() as connection:
        if connection.execute(query).first() is None:
            raise InputError(f"case {notice} has no mail to dismiss; record notice.withdrawn")
    at = iso(instant(current.at, runtime.zone))
    _record(runtime, {"type": "notice.withdrawn", "notice": notice, "at": at, "note": note}, actor)


def _notice(runtime: Runtime, name: str) -> NoticeReceived:
    with runtime.database.read() as connection:
        notice = threads.notice_among(threads.events_of_case(runtime, connection, _storable(name)))
    if notice is None:
        raise NotFoundError(f"there is no case named {name!r}")
    return notice


def _storable(text: str) -> str:
    """PostgreSQL refuses a query that holds a NUL."""
    return text.replace("\0", "")


def _record(runtime: Runtime, content: dict[str, Any], actor: str) -> None:
    event = parse_event({**content, "id": f"review-{secrets.token_hex(10)}"})
    runtime.submit([LocatedEvent(event)], actor)
