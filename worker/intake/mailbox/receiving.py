"""Taking a message in: keeping it, and recording what it causes, all in one transaction."""

from __future__ import annotations

import sqlalchemy as sa

from models import subjects
from models.database import Transaction
from models.events import store
from models.tables import clocks, messages
from rules.wording import when
from worker.alerts.links import page_path
from worker.alerts.outbox import Alert, Outbox, alerting
from worker.alerts.payloads import MailPayload
from worker.delivery import outages
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.signs import looks_like_notice
from worker.intake.mailbox.sorting import Arrival, Route, route
from worker.runtime.process import Runtime

__all__ = ["Arrival", "receive"]


def receive(runtime: Runtime, arrival: Arrival, actor: str) -> store.Receipt:
    # Routed under the write lock, so that two pollers cannot both take one message.
    with alerting(runtime) as outbox:
        transaction = outbox.transaction
        routed = route(runtime, transaction.connection, arrival)
        if routed.outcome == "known":
            return store.Receipt(accepted=0, duplicates=1)
        _keep(transaction, arrival, routed, actor)
        for bounce in routed.bounced:
            outages.note_bounce(outbox, bounce.destination, bounce.detail, bounce.took)
        if routed.notice and routed.alerts_staff:
            outbox.add(_reply_alert(runtime, outbox, arrival, routed.notice))
        events = [routed.event] if routed.event else []
        receipt = store.record(transaction, events, actor, runtime.zone)
        if routed.notice and routed.outcome in ("opened", "attached"):
            _describe_on_clock(transaction, routed.notice, arrival.message, routed.outcome)
    if receipt.accepted:
        runtime.queue.wake_tracker()
    return receipt


def _describe_on_clock(
    transaction: Transaction, notice: str, message: Message, outcome: str
) -> None:
    """Note, for alerts, what opened the case and whether any of its mail looks like a notice."""
    connection = transaction.connection
    subject = subjects.key("case", notice)
    mail = {"sender": message.sender, "subject": message.subject, "looks_like_notice": False}
    if outcome == "attached":
        mail = (
            connection.execute(sa.select(clocks.c.mail).filter_by(subject=subject)).scalar() or {}
        )
    if mail and not mail["looks_like_notice"]:
        mail["looks_like_notice"] = looks_like_notice(connection, message)
        transaction.update(clocks.c.subject, {subject: {"mail": mail}})


def _keep(transaction: Transaction, arrival: Arrival, routed: Route, actor: str) -> None:
    message = arrival.message
    # The very same file may be imported again, with an earlier time of receipt.
    kept = sa.select(messages.c.sha256).filter_by(sha256=message.sha256)
    if transaction.connection.execute(kept).first():
        return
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
        details = {**entry, "reason": routed.reason, "subject": message.subject}
        transaction.audit.append("mail.ignored", actor, None, details)


def _reply_alert(runtime: Runtime, outbox: Outbox, arrival: Arrival, notice: str) -> Alert:
    message = arrival.message
    subject = subjects.key("case", notice)
    lines = [
        f"From {message.sender}, received {when(arrival.received_at, runtime.zone)}.",
        f"Subject: {message.subject}",
        "It is a reply, so it started no clock. If it is a new notice, record one with that time.",
        f"Read it at {runtime.settings.base_url}{page_path(subject)}",
    ]
    # It goes to the contacts who would hear of the case itself.
    query = sa.select(clocks.c.depends_on, clocks.c.owner).where(clocks.c.subject == subject)
    depends_on, owner = outbox.transaction.connection.execute(query).one()
    return Alert(
        "mail.attached",
        f"Mail arrived: notice {notice}, check that it is not a new notice",
        MailPayload(notice=notice, sender=message.sender, sha256=message.sha256, lines=lines),
        to=outbox.recipients(1, depends_on, owner),
    )
