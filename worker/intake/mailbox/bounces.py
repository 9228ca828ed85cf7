"""Bounces of our own alerts, which show that a contact is not being reached."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from models.settings.contacts import split_address
from worker.delivery.channels import message_ids
from worker.intake.mailbox.decoding import decode
from worker.intake.mailbox.message import Message, addresses_in
from worker.intake.mailbox.threads import deliveries_named
from worker.runtime.process import Runtime

# The fields of RFC 3464's delivery report, and of RFC 8098's read receipt.
_ACTION = re.compile(r"^Action: *(\w+)", re.IGNORECASE | re.MULTILINE)
_STATUS = re.compile(r"^Status: *([45]\.\d{1,3}\.\d{1,3})", re.IGNORECASE | re.MULTILINE)
_RECEIPT = re.compile(r"report-type=\"?disposition-notification", re.IGNORECASE)
# An alert that is hours late is not reaching its reader either.
_NOT_ARRIVED = {"failed", "delayed"}


class Bounce(NamedTuple):
    """`took` is the time from the alert to its bounce, where that is known."""

    destination: str
    detail: str
    took: timedelta


def returns_an_alert(message: Message) -> bool:
    return bool(message_ids.tokens_in(_everything(message)))


def bounced_alerts(
    runtime: Runtime, connection: sa.Connection, message: Message, received_at: datetime
) -> list[Bounce]:
    """The destinations that this bounce shows not to have got an alert."""
    text = _everything(message)
    if not _reports_failure(message, text):
        return []
    detail = "the mail bounced"
    if status := _STATUS.search(text):
        detail += f" with status {status[1]}"

    mailed = {}
    for name, destination in runtime.settings.destinations.items():
        if destination.channel == "email":
            mailed[name] = split_address(destination.contact.email or "").address.lower()
    bounces = {}
    for row in deliveries_named(connection, text):
        if row.destination in mailed:
            bounces[row.destination] = Bounce(row.destination, detail, received_at - row.queued_at)
    if bounces or not returns_an_alert(message):
        return list(bounces.values())

    # A summary's headers name no delivery, and a test alert is not on record. The bounce's own
    # recipient is our sender, who may be a contact too.
    addresses = set(addresses_in(text)) - set(addresses_in(message.header("To")))
    return [Bounce(name, detail, timedelta(0)) for name in mailed if mailed[name] in addresses]


def _reports_failure(message: Message, text: str) -> bool:
    if _RECEIPT.search(message.header("Content-Type")):
        return False
    actions = {action.lower() for action in _ACTION.findall(text)}
    # Many bounces are free text, with no such field.
    return not actions or bool(actions & _NOT_ARRIVED)


def _everything(message: Message) -> str:
    """Returned headers may be anywhere, and returned text may be encoded."""
    return f"{decode(message.mime)}\n{message.text}"
