"""`doctor`: what is wrong with this installation, and how to mend it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from sqlalchemy.exc import DBAPIError

from models import licensees
from models.database import describe_failure
from models.errors import InputError
from models.settings.contacts import Imap
from models.settings.last_good import settings_problem
from models.settings.schema import FILE_NAME, default_home, load_settings
from remedyclock.service import probes
from remedyclock.tiles.coverage import survey
from rules.wording import count
from worker.alerts.outbox import NO_CONTACTS
from worker.monitoring import health, unmatched
from worker.runtime.logs import redact
from worker.runtime.process import Runtime

MOUNTS = Path("/proc/self/mounts")

_WHERE = f"under Set-up in the console, or in {FILE_NAME}"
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


def examine_home(tester: str | None) -> Iterator[Check]:
    """For the command line, which cannot go on with a settings file that is broken."""
    if problem := settings_problem(default_home()):
        yield _broken_settings(problem)
    else:
        yield from examine(Runtime(load_settings()), tester)


def examine(runtime: Runtime, tester: str | None = None) -> Iterator[Check]:
    """With a `tester`, each contact is sent a test alert in that name."""
    database = _database(runtime)
    settings = runtime.settings
    if problem := settings_problem(settings.home):
        yield _broken_settings(problem)
    else:
        detail = f"Home is {settings.home}; the time zone is {settings.timezone}."
        yield Check("settings", "ok", detail)
    yield database
    yield _broker(runtime)
    if database.result == "ok":
        yield from _file_system(runtime)
        yield from _service(runtime)
        yield from _terrain(runtime)
        yield from _unmatched(runtime)
        yield from _licensees(runtime)
    if settings.imap:
        yield _mailbox(runtime, settings.imap)
    yield from _contacts(runtime, tester)


def _broken_settings(problem: str) -> Check:
    mend = f"Correct {FILE_NAME}, or the REMEDYCLOCK_ variable."
    return Check("settings", "fault", problem, mend)


def _database(runtime: Runtime) -> Check:
    mend = "Check database_url, its server, and that the home folder is writable and has room."
    try:
        runtime.database.migrate()
        runtime.synchronize_settings()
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
    mend = "See the deliveries and the log of `serve`, unless it says more above."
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
        mend = "Fetch the rest under Set-up in the console, or run `remedyclock terrain fetch`."
        yield Check("terrain", "warning", detail, mend)
    else:
        yield Check("terrain", "ok", detail)


def _unmatched(runtime: Runtime) -> Iterator[Check]:
    if lines := unmatched.digest_lines(runtime):
        *entries, last, what_to_do = [line.removeprefix("Unmatched: ") for line in lines]
        for entry in entries:
            yield Check("unmatched events", "warning", entry)
        yield Check("unmatched events", "warning", last, what_to_do)


def _licensees(runtime: Runtime) -> Iterator[Check]:
    with runtime.database.read() as connection:
        defined = licensees.defined(connection)
    if defined and not any(licensee.ours for licensee in defined):
        detail = "No licensee is marked as ours, so every clock is alerted as if it were."
        yield Check("licensees", "warning", detail, "Mark ours, under Set-up in the console.")


def _mailbox(runtime: Runtime, imap: Imap) -> Check:
    if problem := probes.try_mailbox(runtime, imap):
        return Check("mailbox", "fault", problem, f"Check the notice mailbox {_WHERE}.")
    return Check("mailbox", "ok", f"{imap.folder} of {imap.username} can be read.")


def _contacts(runtime: Runtime, tester: str | None) -> Iterator[Check]:
    destinations = runtime.settings.destinations.values()
    if not destinations:
        mend = "Add a contact. `remedyclock init` writes examples for the file."
        yield Check("contacts", "fault", NO_CONTACTS, mend)
    elif len(destinations) == 1:
        detail = "There is only one destination, so nobody could be told if it failed."
        yield Check("contacts", "warning", detail, "Add a second contact, on another channel.")
    if tester:
        problems = probes.send_tests(runtime, destinations, tester)
        result = "It accepted a test alert."
    else:
        problems = probes.try_destinations(runtime, destinations)
        result = "It is set up; a test alert tries it."
    for destination in destinations:
        if problem := problems[destination.name]:
            means = "the mail server" if destination.channel == "email" else "its URL"
            mend = f"Check this contact and {means} {_WHERE}."
            yield Check(destination.name, "fault", problem, mend)
        else:
            yield Check(destination.name, "ok", f"Tier {destination.contact.tier}. {result}")
