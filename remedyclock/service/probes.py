"""Trying the mail server, the notice mailbox and the contacts. Each gives a problem, or None."""

from __future__ import annotations

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from sqlalchemy.exc import DBAPIError

from models import state
from models.settings.contacts import Contact, Destination, Imap, Smtp
from worker.alerts.outbox import alerting, new_delivery_id
from worker.alerts.payloads import TextPayload, serialize
from worker.delivery import outages
from worker.delivery.channels import OutgoingAlert, chat, mail
from worker.delivery.errors import DeliveryError
from worker.delivery.sender import try_sending
from worker.intake.mailbox.imap import polling
from worker.runtime.logs import redact
from worker.runtime.process import Runtime

# Stored once a test alert has been accepted.
TESTED = "setup:tested"

_AT_ONCE = 8


def try_mail_server(runtime: Runtime, smtp: Smtp) -> str | None:
    """Connect and sign in. The server need not be the one in the settings."""
    try:
        with mail.connect(smtp, runtime.now(), runtime.settings.home):
            return None
    except DeliveryError as error:
        return redact(str(error), runtime.settings.replace(smtp=smtp))


def try_mailbox(runtime: Runtime, imap: Imap) -> str | None:
    """Sign in and open the folder. The mailbox need not be the one in the settings."""
    try:
        with polling.connect(runtime, imap):
            return None
    except polling.MailboxError as error:
        return redact(str(error), runtime.settings.replace(imap=imap))


def try_apprise(contact: Contact) -> str | None:
    """Only reads the URL."""
    try:
        chat.open_service(contact)
    except DeliveryError as error:
        return str(error)
    return None


def try_destinations(
    runtime: Runtime, destinations: Collection[Destination]
) -> dict[str, str | None]:
    """As much as can be tried without sending anything, by each destination's name."""
    smtp = runtime.settings.smtp
    mail_problem: str | None = "no mail server is set up"
    if smtp and any(each.channel == "email" for each in destinations):
        mail_problem = try_mail_server(runtime, smtp)
    problems: dict[str, str | None] = {}
    for destination in destinations:
        problems[destination.name] = None
        if destination.channel == "email":
            problems[destination.name] = mail_problem
        elif destination.channel == "apprise":
            problems[destination.name] = try_apprise(destination.contact)
    return problems


def send_tests(
    runtime: Runtime, destinations: Collection[Destination], actor: str
) -> dict[str, str | None]:
    """Send each a test alert, and say by name how that went."""
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        problems = list(pool.map(partial(_send_test, runtime, actor), destinations))
    return {each.name: problem for each, problem in zip(destinations, problems, strict=True)}


def _send_test(runtime: Runtime, actor: str, destination: Destination) -> str | None:
    headline = "Test alert from remedyclock: nothing is due"
    payload = TextPayload(lines=[f"Alerts reach {destination.name}."])
    body = serialize("test.alert", headline, destination.contact.tier, payload, runtime.now())
    alert = OutgoingAlert(new_delivery_id(), "test.alert", headline, body)
    error = try_sending(runtime, destination, [alert])
    problem = str(error) if error else None
    # The test is worth having without a database too.
    with suppress(DBAPIError), alerting(runtime) as outbox:
        entry = {"destination": destination.name, "outcome": problem or "it was accepted."}
        outbox.transaction.audit.append("contact.tested", actor, None, entry)
        if problem is None:
            outages.note_success(outbox, destination.name)
            state.put(outbox.transaction, TESTED)
    return problem
