"""What staff do with a case's mail: read it, confirm what it says, or dismiss it."""

from __future__ import annotations

import secrets
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from models import subjects
from models.errors import InputError, NotFoundError, Problem
from models.events.load import effective_events
from models.events.parse import LocatedEvent, parse_event
from models.events.schemas import NoticeReceived
from models.tables import messages
from models.times import instant, iso
from remedyclock.importers.plans import present, without
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.suggestions import Suggestions, suggestions_in
from worker.runtime.process import Runtime


class Mail(NamedTuple):
    """`sender`, `subject` and `body` are a stranger's text. Escape them wherever they are shown."""

    sha256: str
    received_at: datetime
    sender: str
    subject: str
    body: str
    suggestions: Suggestions


def messages_of(runtime: Runtime, notice: str) -> list[Mail]:
    """Oldest first."""
    query = (
        sa.select(messages.c.raw, messages.c.received_at)
        .where(messages.c.notice == notice.replace("\0", ""))
        .order_by(messages.c.received_at, messages.c.sha256)
    )
    with runtime.database.read() as connection:
        return [_mail(runtime, Message(raw), at) for raw, at in connection.execute(query)]


def original(runtime: Runtime, sha256: str) -> bytes:
    query = sa.select(messages.c.raw).where(messages.c.sha256 == sha256.replace("\0", "").lower())
    with runtime.database.read() as connection:
        raw: bytes | None = connection.execute(query).scalar()
    if raw is None:
        raise NotFoundError(f"there is no message with the SHA-256 {sha256!r}")
    return raw


def confirm(runtime: Runtime, notice: str, facts: Suggestions, actor: str) -> None:
    """Add these facts to the notice. Its time of receipt stays as it is."""
    if not (given := present(facts._asdict())):
        raise InputError("give the interferer, the victim, the level or the bandwidth to confirm")
    old = _notice(runtime, notice)
    if (content := without(old) | given) != without(old):
        _record(runtime, {**content, "supersedes": old.id}, actor)


def dismiss(runtime: Runtime, notice: str, note: str, actor: str) -> None:
    """As of its receipt, since a message that was no notice was never overdue."""
    if not note.strip():
        raise InputError(Problem("say why the message is no notice", "note"))
    old = _notice(runtime, notice)
    query = sa.select(messages.c.sha256).where(messages.c.notice == notice)
    with runtime.database.read() as connection:
        if connection.execute(query).first() is None:
            raise InputError(f"case {notice} has no mail to dismiss; record notice.withdrawn")
    at = iso(instant(old.at, runtime.zone))
    _record(runtime, {"type": "notice.withdrawn", "notice": notice, "at": at, "note": note}, actor)


def _mail(runtime: Runtime, message: Message, received_at: datetime) -> Mail:
    suggested = suggestions_in(runtime, message)
    return Mail(
        message.sha256, received_at, message.sender, message.subject, message.text, suggested
    )


def _notice(runtime: Runtime, name: str) -> NoticeReceived:
    subject = subjects.key("case", name.replace("\0", ""))
    with runtime.database.read() as connection:
        stored = runtime.event_loader.load(connection, [subject])[subject]
    for event in effective_events(stored):
        if isinstance(event, NoticeReceived):
            return event
    raise NotFoundError(f"there is no case named {name!r}")


def _record(runtime: Runtime, content: dict[str, Any], actor: str) -> None:
    event = parse_event({**content, "id": f"review-{secrets.token_hex(10)}"})
    runtime.submit([LocatedEvent(event)], actor)
