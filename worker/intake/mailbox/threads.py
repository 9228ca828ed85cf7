"""Which case, and which of our alerts, a message answers."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import sqlalchemy as sa

from models import subjects
from models.database import Row, select_in
from models.events.load import effective_events
from models.events.schemas import Event
from models.events.schemas.cases import NoticeReceived, NoticeWithdrawn
from models.tables import alerts, clocks, deliveries, messages
from worker.alerts.payloads import MailPayload, deserialize
from worker.delivery.channels import message_ids
from worker.intake.mailbox.message import Message
from worker.runtime.process import Runtime

_DELIVERY_ID = re.compile(r"msg_[0-9a-f]{24}")
_EMAIL_SUFFIX = " (email)"

_DELIVERIES = sa.select(
    deliveries.c.id,
    deliveries.c.destination,
    deliveries.c.queued_at,
    alerts.c.seq,
    alerts.c.type,
    alerts.c.subject,
    alerts.c.headline,
).join(alerts, alerts.c.seq == deliveries.c.alert)


def deliveries_named(connection: sa.Connection, text: str) -> Sequence[Row]:
    """The deliveries whose ids the text holds, each with its alert."""
    return select_in(connection, _DELIVERIES, deliveries.c.id, set(_DELIVERY_ID.findall(text)))


def alert_tokens(message: Message) -> list[str]:
    """The tokens of those of our alerts that come before the message in its thread."""
    return message_ids.tokens_in(" ".join(message.references))


def alerts_answered(runtime: Runtime, connection: sa.Connection, message: Message) -> Sequence[Row]:
    """The deliveries that the message replies to, each with its alert."""
    tokens = alert_tokens(message)
    if not tokens:
        return []
    return (
        deliveries_named(connection, " ".join(tokens))
        or _deliveries_hashed_as(runtime, connection, set(tokens))
        # A summary has the id of each of its alerts in its text, which a reply may quote.
        or deliveries_named(connection, message.text)
    )


def _deliveries_hashed_as(
    runtime: Runtime, connection: sa.Connection, tokens: Collection[str]
) -> list[Row]:
    """A hash cannot be undone, so each mail that could still be answered is tried in turn."""
    running = sa.select(clocks.c.subject).where(clocks.c.running)
    query = _DELIVERIES.where(
        deliveries.c.destination.endswith(_EMAIL_SUFFIX),
        alerts.c.subject.in_(running) | (alerts.c.type == "mail.attached"),
    )
    key = runtime.signer.public_key
    found = []
    for row in connection.execute(query):
        contact = row.destination.removesuffix(_EMAIL_SUFFIX)
        thread = message_ids.thread_token(key, contact, row.subject or "")
        # Mail sent by version 0.1 has this hash in place of its delivery's id.
        single = message_ids.hashed_token(key, contact, row.id)
        if thread in tokens or single in tokens:
            found.append(row)
    return found


def running_case(
    runtime: Runtime, connection: sa.Connection, message: Message, answered: Sequence[Row]
) -> str | None:
    """The running case that the message belongs to.

    Nobody watches a case that has ended, so a reply to one has to open another.
    """
    candidates = _cases_of_thread(connection, message)
    alerted = {_case_of_alert(connection, row) for row in answered}
    # A reply to a summary of several cases could be about any of them.
    if len(alerted) == 1:
        candidates += filter(None, alerted)
    for notice in candidates:
        if _is_running(runtime, connection, notice):
            return notice
    return None


def events_of_case(runtime: Runtime, connection: sa.Connection, notice: str) -> list[Event]:
    """The case's own events that still count."""
    subject = subjects.key("case", notice)
    return effective_events(runtime.event_loader.load(connection, [subject])[subject])


def notice_among(events: Sequence[Event]) -> NoticeReceived | None:
    for event in events:
        if isinstance(event, NoticeReceived):
            return event
    return None


def _cases_of_thread(connection: sa.Connection, message: Message) -> list[str]:
    """The cases of the earlier messages in its thread, nearest first."""
    query = (
        sa.select(messages.c.message_id, messages.c.notice)
        .where(messages.c.notice.is_not(None))
        .order_by(messages.c.received_at)
    )
    rows = select_in(connection, query, messages.c.message_id, message.references)
    cases: dict[str, str] = {row.message_id: row.notice for row in rows}
    return [cases[each] for each in message.references if each in cases]


def _case_of_alert(connection: sa.Connection, row: Row) -> str | None:
    if row.subject:
        kind, name = subjects.split(row.subject)
        return name if kind == "case" else None
    body = connection.execute(sa.select(alerts.c.body).filter_by(seq=row.seq)).scalar_one()
    payload = deserialize(body)
    return payload.notice if isinstance(payload, MailPayload) else None


def _is_running(runtime: Runtime, connection: sa.Connection, notice: str) -> bool:
    # The events come first, since the stored decision may be older than they are.
    events = events_of_case(runtime, connection, notice)
    if notice_among(events) is None or any(isinstance(e, NoticeWithdrawn) for e in events):
        return False
    query = sa.select(clocks.c.running, clocks.c.status)
    clock = connection.execute(query.filter_by(subject=subjects.key("case", notice))).one()
    return bool(clock.running or clock.status is None)
