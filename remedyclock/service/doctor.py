"""`doctor`: what is wrong with this installation, and how to mend it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, NamedTuple

from sqlalchemy.exc import DBAPIError

from models.database import describe_failure
from models.errors import InputError
from models.settings.contacts import Destination, Imap
from models.settings.schema import FILE_NAME, load_settings
from remedyclock.tiles.coverage import survey
from rules.wording import count
from worker.alerts.outbox import NO_CONTACTS, alerting, new_delivery_id
from worker.alerts.payloads import (
    TextPayload,
    serialize,
)
from worker.delivery import outages
from worker.delivery.channels import DeliveryError, OutgoingAlert, chat, mail
from worker.delivery.sender import try_sending
from worker.intake.mailbox import polling
from worker.monitoring import health
from worker.runtime.logs import redact
from worker.runtime.process import Runtime


class Check(NamedTuple):
    name: str
    result: Literal["ok", "warning", "fault"]
    detail: str
    mend: str | None = None


def examine(*, send_test: bool) -> Iterator[Check]:
    try:
        runtime = Runtime(load_settings())
    except InputError as error:
        yield Check(
            "settings", "fault", str(error), f"Correct {FILE_NAME}, or the REMEDYCLOCK_ variable."
        )
        return
    yield Check(
        "settings",
        "ok",
        f"Home is {runtime.settings.home}; the time zone is {runtime.settings.timezone}.",
    )
    yield (database := _database(runtime))
    yield _broker(runtime)
    if database.result == "ok":
        yield from _service(runtime)
        yield from _terrain(runtime)
    if runtime.settings.imap:
        yield _mailbox(runtime, runtime.settings.imap)
    yield from _contacts(runtime, send_test=send_test)


def _database(runtime: Runtime) -> Check:
    try:
        runtime.database.migrate()
        key = runtime.signer.public_key
    except (DBAPIError, OSError, InputError) as error:
        cause = describe_failure(error) if isinstance(error, DBAPIError) else str(error)
        return Check(
            "database",
            "fault",
            cause,
            "Check database_url, its server, and that the home folder is writable.",
        )
    return Check(
        "database",
        "ok",
        f"{runtime.database.file or 'PostgreSQL'} answers. Checkpoints are signed by {key}.",
    )


def _broker(runtime: Runtime) -> Check:
    problem = runtime.queue.problem()
    if problem is None:
        return Check("broker", "ok", "It answers.")
    if runtime.settings.broker_url is None:
        return Check(
            "broker", "warning", "The embedded broker is not running.", "Run `remedyclock serve`."
        )
    return Check(
        "broker",
        "fault",
        redact(problem, runtime.settings),
        "Check broker_url, and that Redis is running.",
    )


def _service(runtime: Runtime) -> Iterator[Check]:
    silent = [problem for problem in health.check_parts(runtime).values() if problem]
    if silent:
        yield Check(
            "service", "warning", " ".join(silent), "Run `remedyclock serve`, or read its log."
        )
    else:
        yield Check("service", "ok", "The workers and the scheduler are running.")
    for trouble in health.troubles(runtime):
        if trouble not in (*silent, NO_CONTACTS):
            yield Check(
                "service",
                "fault",
                trouble,
                "Read the log of `serve`, and see `remedyclock deliveries list`.",
            )


def _terrain(runtime: Runtime) -> Iterator[Check]:
    terrain = runtime.terrain()
    coverage = survey(runtime, terrain)
    for problem in terrain.problems:
        yield Check("terrain", "fault", problem, "Replace or remove that file.")
    for warning in coverage.warnings:
        yield Check("terrain", "warning", warning, "Correct the unit, then restart `serve`.")
    detail = f"{count(len(terrain.files), 'file')}. {coverage.sentence}"
    if coverage.gaps:
        mend = "Run `remedyclock terrain fetch`; `terrain status` lists the gaps."
        yield Check("terrain", "warning", detail, mend)
    else:
        yield Check("terrain", "ok", detail)


def _mailbox(runtime: Runtime, imap: Imap) -> Check:
    try:
        with polling.connect(runtime, imap):
            return Check("mailbox", "ok", f"{imap.folder} of {imap.username} can be read.")
    except polling.MailboxError as error:
        return Check("mailbox", "fault", str(error), f"Check [imap] in {FILE_NAME}.")


def _contacts(runtime: Runtime, *, send_test: bool) -> Iterator[Check]:
    destinations = runtime.settings.destinations
    if not destinations:
        yield Check(
            "contacts", "fault", NO_CONTACTS, "`remedyclock init` writes examples to fill in."
        )
    elif len(destinations) == 1:
        detail = "There is only one destination, so nobody could be told if it failed."
        yield Check("contacts", "warning", detail, "Add a second contact, on another channel.")
    for name, destination in destinations.items():
        if error := (_send_test if send_test else _probe)(runtime, destination):
            section = "[smtp]" if destination.channel == "email" else "its URL"
            yield Check(
                name,
                "fault",
                redact(str(error), runtime.settings),
                f"Check this contact and {section} in {FILE_NAME}.",
            )
        else:
            sent = "accepted a test alert" if send_test else "is set up; --send-test tries it"
            yield Check(name, "ok", f"Tier {destination.contact.tier}. It {sent}.")


def _probe(runtime: Runtime, destination: Destination) -> DeliveryError | None:
    try:
        if destination.channel == "apprise":
            chat.open_service(destination.contact)
        elif destination.channel == "email" and runtime.settings.smtp:
            with mail.connect(runtime.settings.smtp, runtime.now()):
                pass
    except DeliveryError as error:
        return error
    return None


def _send_test(runtime: Runtime, destination: Destination) -> DeliveryError | None:
    headline = "Test alert from remedyclock: nothing is due"
    payload = TextPayload(lines=[f"Alerts reach {destination.name}."])
    body = serialize("test.alert", headline, destination.contact.tier, payload, runtime.now())
    parcel = OutgoingAlert(new_delivery_id(), "test.alert", headline, body)
    if (error := try_sending(runtime, destination, [parcel])) is None:
        # A database that does not answer has been reported above.
        with suppress(DBAPIError), alerting(runtime) as outbox:
            outages.note_success(outbox, destination.name)
    return error
