"""The ways to reach a contact. Each is one `send` function, which raises `DeliveryError`.

An alert that is not about a clock is sent without the database, the queue, the signing key or a
writable disk, so that the loss of any of them can itself be reported.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from models.settings.contacts import Channel, Contact
from worker.delivery.channels import chat, mail, webhook
from worker.delivery.channels.outgoing import OutgoingAlert
from worker.runtime.process import Runtime

# A person's channel may be given several alerts at once, which it sends as one summary.
SENDERS: dict[Channel, Callable[[Runtime, Contact, Sequence[OutgoingAlert]], None]] = {
    "email": mail.send,
    "webhook": webhook.send,
    "apprise": chat.send,
}

__all__ = ["SENDERS", "OutgoingAlert"]
