"""Chat, SMS and paging, through Apprise. Each alert is a new message, so each one pages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from models.settings.contacts import Contact
from worker.delivery.channels.outgoing import DeliveryError, OutgoingAlert
from worker.delivery.channels.rendering import render_message
from worker.runtime.process import Runtime

if TYPE_CHECKING:
    from apprise import Apprise


def open_service(contact: Contact) -> Apprise:
    from apprise import Apprise, AppriseAsset

    service = Apprise(asset=AppriseAsset(app_id="remedyclock", async_mode=False))
    if not (contact.apprise and service.add(contact.apprise.get_secret_value())):
        raise DeliveryError("Apprise does not recognize the URL", permanent=True)
    return service


def send(runtime: Runtime, contact: Contact, parcels: Sequence[OutgoingAlert]) -> None:
    from apprise import NotifyFormat, NotifyType

    letter = render_message(runtime, contact, parcels)
    accepted = open_service(contact).notify(
        title=letter.subject,
        body=letter.render("brief.txt"),
        body_format=NotifyFormat.TEXT,
        notify_type=NotifyType.FAILURE if letter.tone == "urgent" else NotifyType.WARNING,
    )
    if not accepted:
        raise DeliveryError("the service did not accept the message")
