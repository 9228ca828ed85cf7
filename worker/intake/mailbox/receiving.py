"""What a message does: opens a case, joins one, or is only kept. In doubt, it opens one."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Literal, NamedTuple

import sqlalchemy as sa

from models import subjects
from models.database import Transaction, select_in
from models.events import store
from models.events.parse import LocatedEvent, parse_event
from models.tables import alerts, clocks, deliveries, messages
from models.times import iso
from rules.wording import when
from worker.alerts.links import page_path
from worker.alerts.outbox import Alert, alerting
from worker.alerts.payloads import (
    MailPayload,
)
from worker.intake.mailbox.message import Message
from worker.runtime.process import Runtime

_MOST_COPIES_COMPARED = 20


class Arrival(NamedTuple):
    """`licensee` is whose mailbox it reached. `remark` says what was amiss with its copy."""

    message: Message
    received_at: datetime
    licensee: str | None = None
    remark: str = ""

    @property
    def notice(self) -> str:
        seed = f"{self.message.fingerprint} {iso(self.received_at)}"
        return f"mail-{self.received_at:%Y%m%d}-{hashlib.sha256(seed.encode()).hexdigest()[:8]}"

    def opening(self) -> LocatedEvent:
        """A notice with no facts but its receipt, which is a provisional 24-hour clock."""
        content = {
            "id": self.notice,
            "type": "notice.received",
            "notice": self.notice,
            "at": iso(self.received_at),
            "to": self.licensee,
            "source": f"mail from {self.message.sender}",
            "note": f"{self.message.subject} {self.remark}".strip(),
        }
        return LocatedEvent(
            parse_event({field: value for field, value in content.items() if value})
        )


class Route(NamedTuple):
    outcome: Literal["known", "ignored", "attached", "opened"]
    notice: str | None = None
    reason: str | None = None


def route(connection: sa.Connection, arrival: Arrival) -> Route:
    message = arrival.message
    if _is_known(connection, arrival):
        return Route("known")
    if reason := message.why_no_notice:
        return Route("ignored", reason=reason)
    if notice := _case_of_thread(connection, message) or _case_of_alert(connection, message):
        return Route("attached", notice)
    return Route("opened", arrival.notice)


def receive(runtime: Runtime, arrival: Arrival, actor: str) -> store.Receipt:
    """Routed under the write lock, so that two pollers cannot both take one message."""
    with alerting(runtime) as outbox:
        transaction = outbox.transaction
        routed = route(transaction.connection, arrival)
        if routed.outcome == "known":
            return store.Receipt(0, 1)
        _keep(transaction, arrival, routed, actor)
        if routed.outcome == "attached":
            outbox.add(_reply_alert(runtime, transaction.connection, arrival, str(routed.notice)))
        offered = [arrival.opening()] if routed.outcome == "opened" else []
        receipt = store.record(transaction, offered, actor, runtime.zone)
    if receipt.accepted:
        runtime.queue.wake_tracker()
    return receipt


def _is_known(connection: sa.Connection, arrival: Arrival) -> bool:
    """A Message-ID alone does not settle it, since a sender can reuse one for a new notice."""
    message = arrival.message
    same = (messages.c.sha256 == message.sha256) | (messages.c.notice == arrival.notice)
    if connection.execute(sa.select(messages.c.sha256).where(same)).first():
        return True
    if message.message_id is None:
        return False
    query = sa.select(messages.c.raw).where(messages.c.message_id == message.message_id)
    copies = connection.execute(query.limit(_MOST_COPIES_COMPARED)).scalars()
    return any(Message(raw).fingerprint == message.fingerprint for raw in copies)


def _case_of_thread(connection: sa.Connection, message: Message) -> str | None:
    query = (
        sa.select(messages.c.message_id, messages.c.notice)
        .where(messages.c.notice.is_not(None))
        .order_by(messages.c.received_at)
    )
    rows = select_in(connection, query, messages.c.message_id, message.answers)
    cases: dict[str, str] = {row.message_id: row.notice for row in rows}
    return next((cases[each] for each in message.answers if each in cases), None)


def _case_of_alert(connection: sa.Connection, message: Message) -> str | None:
    if not message.answers_an_alert:
        return None
    query = sa.select(clocks.c.subject).where(clocks.c.kind == "case")
    found = select_in(connection, query, clocks.c.subject, _subjects_quoted(connection, message))
    return subjects.split(found[0].subject)[1] if len(found) == 1 else None


def _subjects_quoted(connection: sa.Connection, message: Message) -> Iterator[str]:
    """An alert has its case in its subject line, and its delivery's id at its foot."""
    after = message.subject.partition(": notice ")[2]
    yield from (subjects.key("case", after[: comma.start()]) for comma in re.finditer(",", after))
    query = sa.select(alerts.c.subject).join(deliveries, deliveries.c.alert == alerts.c.seq)
    ids = re.findall(r"msg_[0-9a-f]{24}", message.text)
    rows = select_in(connection, query, deliveries.c.id, ids)
    yield from (row.subject for row in rows if row.subject)


def _keep(transaction: Transaction, arrival: Arrival, routed: Route, actor: str) -> None:
    message = arrival.message
    row = {
        "sha256": message.sha256,
        "message_id": message.message_id,
        "notice": routed.notice,
        "received_at": arrival.received_at,
        "raw": message.raw,
    }
    transaction.insert(messages, [row])
    entry = {"sender": message.sender, "sha256": message.sha256}
    if routed.notice:
        transaction.audit.append("mail.received", actor, subjects.key("case", routed.notice), entry)
    else:
        transaction.audit.append("mail.ignored", actor, None, {**entry, "reason": routed.reason})


def _reply_alert(
    runtime: Runtime, connection: sa.Connection, arrival: Arrival, notice: str
) -> Alert:
    message, subject = arrival.message, subjects.key("case", notice)
    query = sa.select(clocks.c.depends_on).where(clocks.c.subject == subject)
    lines = [
        f"From {message.sender}, received {when(arrival.received_at, runtime.zone)}.",
        f"Subject: {message.subject}",
        "It is a reply, so it started no clock. If it is a new notice, record one with that time.",
        f"Read it at {runtime.settings.base_url}{page_path(subject)}",
    ]
    return Alert(
        "mail.attached",
        f"Mail arrived: notice {notice}, check that it is not a new notice",
        MailPayload(notice=notice, sender=message.sender, sha256=message.sha256, lines=lines),
        about=connection.execute(query).scalar() or (),
    )
