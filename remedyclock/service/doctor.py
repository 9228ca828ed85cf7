"""`doctor`: what is wrong with this installation, and how to mend it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from sqlalchemy.exc import DBAPIError

from models.database import describe_failure
from models.errors import InputError
from models.settings.contacts import Destination, Imap
from models.settings.last_good import settings_problem
from models.settings.schema import FILE_NAME, default_home, load_settings
from remedyclock.tiles.coverage import survey
from rules.wording import count
from worker.alerts.outbox import NO_CONTACTS, alerting, new_delivery_id
from worker.alerts.payloads import TextPayload, serialize
from worker.delivery import outages
from worker.delivery.channels import DeliveryError, OutgoingAlert, chat, mail
from worker.delivery.sender import try_sending
from worker.intake.mailbox import polling
from worker.monitoring import health
from worker.runtime.logs import redact
from worker.runtime.process import Runtime

MOUNTS = Path("/proc/self/mounts")

_NETWORK_FILE_SYSTEMS = (
    "nfs",
    "cifs",
    "smb",
    "9p",
    "afs",
    "ceph",
    "lustre",
    "fuse.sshfs",
    "fuse.glusterfs",
)


class Check(NamedTuple):
    name: str
    result: Literal["ok", "warning", "fault"]
    detail: str
    mend: str | None = None


def examine(*, send_test: bool) -> Iterator[Check]:
    if problem := settings_problem(default_home()):
        yield Check(
            "settings", "fault", problem, f"Correct {FILE_NAME}, or the REMEDYCLOCK_ variable."
        )
        return
    runtime = Runtime(load_settings())
    settings = runtime.settings
    yield Check("settings", "ok", f"Home is {settings.home}; the time zone is {settings.timezone}.")
    database = _database(runtime)
    yield database
    yield _broker(runtime)
    if database.result == "ok":
        yield from _file_system(runtime)
        yield from _service(runtime)
        yield from _terrain(runtime)
    if settings.imap:
        yield _mailbox(runtime, settings.imap)
    yield from _contacts(runtime, send_test=send_test)


def _database(runtime: Runtime) -> Check:
    mend = "Check database_url, its server, and that the home folder is writable and has room."
    try:
        runtime.database.migrate()
        key = runtime.signer.public_key
    except DBAPIError as error:
        return Check("database", "fault", describe_failure(error), mend)
    except (OSError, InputError) as error:
        return Check("database", "fault", str(error), mend)
    if cause := runtime.database.why_unwritable():
        return Check("database", "fault", f"It cannot be written: {cause}", mend)
    name = runtime.database.file or "PostgreSQL"
    return Check("database", "ok", f"{name} answers. Checkpoints are signed by {key}.")


def _file_system(runtime: Runtime) -> Iterator[Check]:
    file = runtime.database.file
    kind = _file_system_of(file.resolve()) if file else ""
    if kind.startswith(_NETWORK_FILE_SYSTEMS):
        detail = (
            f"It is on a network file system ({kind}), where SQLite can lose or damage records."
        )
        yield Check("database", "warning", detail, "Move it to a local disk, or use PostgreSQL.")


def _file_system_of(file: Path) -> str:
    """Empty where the system does not list its mounts as Linux does."""
    kinds = {}
    with suppress(OSError):
        for line in MOUNTS.read_text(encoding="utf-8", errors="replace").splitlines():
            _device, mount_point, kind, *_options = line.split()
            kinds[Path(mount_point.replace("\\040", " "))] = kind
    return next((kinds[folder] for folder in file.parents if folder in kinds), "")


def _broker(runtime: Runtime) -> Check:
    problem = runtime.queue.problem()
    if problem is None:
        return Check("broker", "ok", "It answers.")
    if runtime.settings.broker_url is None:
        detail = "The embedded broker is not running."
        return Check("broker", "warning", detail, "Run `remedyclock serve`.")
    detail = redact(problem, runtime.settings)
    return Check("broker", "fault", detail, "Check broker_url, and that Redis is running.")


def _service(runtime: Runtime) -> Iterator[Check]:
    """Parts that are silent are only a warning, so that `doctor` can pass before `serve` runs."""
    by_part = health.check_parts(runtime)
    silent = list(filter(None, map(by_part.get, health.PARTS)))
    if silent:
        mend = "Run `remedyclock serve`, or read its log."
        yield Check("service", "warning", " ".join(silent), mend)
    else:
        yield Check("service", "ok", "The workers and the scheduler are running.")
    mend = "See `remedyclock deliveries list` and the log of `serve`, unless it says more above."
    for trouble in health.troubles(runtime):
        if trouble not in (*silent, NO_CONTACTS):
            yield Check("service", "fault", trouble, mend)


def _terrain(runtime: Runtime) -> Iterator[Check]:
    terrain = runtime.terrain()
    coverage = survey(runtime, terrain)
    for problem in terrain.problems:
        yield Check("terrain", "fault", problem, "Replace or remove that file.")
    for warning in coverage.warnings:
        yield Check("terrain", "warning", warning, "Correct the unit, then restart `serve`.")
    for warning in terrain.warnings:
        yield Check(
            "terrain", "warning", warning, "Look at those files, and remove any that is wrong."
        )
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
    destinations = runtime.settings.destinations.values()
    if not destinations:
        yield Check(
            "contacts", "fault", NO_CONTACTS, "`remedyclock init` writes examples to fill in."
        )
    elif len(destinations) == 1:
        detail = "There is only one destination, so nobody could be told if it failed."
        yield Check("contacts", "warning", detail, "Add a second contact, on another channel.")
    for destination in destinations:
        yield _destination(runtime, destination, send_test=send_test)


def _destination(runtime: Runtime, destination: Destination, *, send_test: bool) -> Check:
    if send_test:
        error = _send_test(runtime, destination)
        result = "It accepted a test alert."
    else:
        error = _probe(runtime, destination)
        result = "It is set up; --send-test tries it."
    if error is None:
        return Check(destination.name, "ok", f"Tier {destination.contact.tier}. {result}")
    section = "[smtp]" if destination.channel == "email" else "its URL"
    mend = f"Check this contact and {section} in {FILE_NAME}."
    return Check(destination.name, "fault", redact(str(error), runtime.settings), mend)


def _probe(runtime: Runtime, destination: Destination) -> DeliveryError | None:
    """As much as can be tried without sending anything."""
    try:
        if destination.channel == "apprise":
            chat.open_service(destination.contact)
        elif destination.channel == "email" and runtime.settings.smtp:
            with mail.connect(runtime.settings.smtp, runtime.now(), runtime.settings.home):
                pass
    except DeliveryError as error:
        return error
    return None


def _send_test(runtime: Runtime, destination: Destination) -> DeliveryError | None:
    headline = "Test alert from remedyclock: nothing is due"
    payload = TextPayload(lines=[f"Alerts reach {destination.name}."])
    body = serialize("test.alert", headline, destination.contact.tier, payload, runtime.now())
    alert = OutgoingAlert(new_delivery_id(), "test.alert", headline, body)
    error = try_sending(runtime, destination, [alert])
    if error is None:
        # A database that does not answer has been reported above.
        with suppress(DBAPIError), alerting(runtime) as outbox:
            outages.note_success(outbox, destination.name)
    return error
