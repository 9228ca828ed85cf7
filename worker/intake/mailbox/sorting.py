"""What a message does: opens a case, joins one, or is only kept. In doubt, it opens one."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple, Self

import sqlalchemy as sa

from models.database import Row
from models.events.load import find_event
from models.events.parse import LocatedEvent, parse_event
from models.events.schemas.cases import NoticeWithdrawn
from models.tables import messages
from models.times import instant, iso
from rules.wording import when
from worker.delivery.channels import message_ids
from worker.intake.mailbox import automatic, bounces, threads
from worker.intake.mailbox.message import Message, addresses_in
from worker.intake.mailbox.stamps import Stamp
from worker.intake.mailbox.suggestions import may_be_notice
from worker.runtime.process import Runtime

_MOST_COPIES_COMPARED = 20


class Arrival(NamedTuple):
    """`licensee` is whose mailbox it reached. `remark` is added to the note of its case."""

    message: Message
    received_at: datetime
    licensee: str | None = None
    remark: str = ""

    @property
    def notice(self) -> str:
        """The name of the case that it would open."""
        seed = f"{self.message.fingerprint} {iso(self.received_at)}"
        return f"mail-{self.received_at:%Y%m%d}-{hashlib.sha256(seed.encode()).hexdigest()[:8]}"

    def with_remark(self, remark: str) -> Self:
        return self._replace(remark=f"{self.remark} ({remark})".strip())

    def noting(self, stamp: Stamp | None, runtime: Runtime) -> Self:
        """With a remark on an earlier stamp, from which the sender may count the time."""
        if stamp is None or stamp.at is None or stamp.at >= self.received_at:
            return self
        server = f"A server of {stamp.domain}" if stamp.domain else "Another server"
        return self.with_remark(f"{server} stamped it earlier, on {when(stamp.at, runtime.zone)}.")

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
        given = {field: value for field, value in content.items() if value}
        return LocatedEvent(parse_event(given))


class Route(NamedTuple):
    """What to do with a message. `reason` says why it is ignored, and `event` is to be recorded."""

    outcome: Literal["known", "earlier", "ignored", "attached", "opened"]
    notice: str | None = None
    reason: str | None = None
    event: LocatedEvent | None = None
    bounced: Sequence[bounces.Bounce] = ()
    alerts_staff: bool = False


def route(runtime: Runtime, connection: sa.Connection, arrival: Arrival) -> Route:
    message = arrival.message
    if copies := _copies_on_record(connection, arrival):
        return _route_copy(runtime, connection, arrival, copies)
    if _is_own_alert(runtime, connection, message):
        return Route("ignored", reason="it is one of our own alerts")

    if automatic.is_bounce(message):
        bounced = bounces.bounced_alerts(runtime, connection, message, arrival.received_at)
        ours = bounced or bounces.returns_an_alert(message)
        if ours or not may_be_notice(connection, automatic.words_of_bounce(message)):
            return Route("ignored", reason="it is a bounce or a delivery report", bounced=bounced)

    answered = threads.alerts_answered(runtime, connection, message)
    is_automatic = automatic.is_automatic_reply(message)
    if is_automatic and not _says_something(connection, message, answered):
        return Route("ignored", reason="it is an automatic reply")

    notice = threads.running_case(runtime, connection, message, answered)
    if notice is None:
        return Route("opened", arrival.notice, event=arrival.opening())
    # A robot that answers each alert about its last answer would keep that up for ever.
    is_loop = is_automatic and any(row.type == "mail.attached" for row in answered)
    return Route("attached", notice, alerts_staff=not is_loop)


def _is_own_alert(runtime: Runtime, connection: sa.Connection, message: Message) -> bool:
    mark = message.header(message_ids.ALERT_HEADER)
    if not mark and not message_ids.tokens_in(message.message_id or ""):
        return False
    smtp = runtime.settings.smtp
    if smtp and addresses_in(smtp.sender)[-1:] == addresses_in(message.sender)[-1:]:
        return True
    if threads.deliveries_named(connection, mark):
        return True
    # A neighbor may run remedyclock too, and its alert may be the only notice that we get.
    return not may_be_notice(connection, f"{message.subject} {message.text}")


def _says_something(connection: sa.Connection, message: Message, answered: Sequence[Row]) -> bool:
    """Whether an automatic reply may be a notice all the same."""
    answers_us = automatic.answers_us(message)
    # Attachments are not read, so there is no ruling one out.
    if message.has_attachments and not answers_us:
        return True
    quoted = [*answered, *threads.deliveries_named(connection, message.text)]
    # Quotes cannot be told apart in HTML, so it counts only where none can be of our mail.
    if not answers_us and not quoted and may_be_notice(connection, message.html_text):
        return True
    words = automatic.words_of_reply(message, quoted)
    return may_be_notice(connection, words) or automatic.may_be_ticket(message, words)


def _copies_on_record(connection: sa.Connection, arrival: Arrival) -> list[Row]:
    message = arrival.message
    same = (messages.c.sha256 == message.sha256) | (messages.c.notice == arrival.notice)
    copies = list(connection.execute(messages.select().where(same).limit(_MOST_COPIES_COMPARED)))
    if message.message_id:
        query = messages.select().filter_by(message_id=message.message_id)
        for row in connection.execute(query.limit(_MOST_COPIES_COMPARED)):
            if message.is_copy_of(Message(row.raw)):
                copies.append(row)
    return copies


def _route_copy(
    runtime: Runtime, connection: sa.Connection, arrival: Arrival, copies: list[Row]
) -> Route:
    """A copy that came before the one which opened a case moves that case's receipt back."""
    if all(arrival.received_at < row.received_at for row in copies):
        for row in copies:
            opened_it = row.notice == Arrival(Message(row.raw), row.received_at).notice
            if opened_it and (event := _correction(runtime, connection, arrival, row.notice)):
                return Route("earlier", row.notice, event=event)
    return Route("known")


def _correction(
    runtime: Runtime, connection: sa.Connection, arrival: Arrival, notice: str
) -> LocatedEvent | None:
    """The case's notice as staff have left it, but received when this copy was."""
    events = threads.events_of_case(runtime, connection, notice)
    current = threads.notice_among(events)
    event_id = f"{arrival.notice}-earlier"
    if current is None or find_event(connection, event_id):
        return None
    if instant(current.at, runtime.zone) <= arrival.received_at:
        return None
    # A dismissed message was no notice, whenever it came.
    if any(isinstance(each, NoticeWithdrawn) and each.at == current.at for each in events):
        return None
    changes = {"id": event_id, "supersedes": current.id, "at": iso(arrival.received_at)}
    return LocatedEvent(parse_event({**current.content(), **changes}))
