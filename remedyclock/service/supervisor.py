"""`serve`: starts each part as a process, restarts one that dies or hangs, and stops them all."""

from __future__ import annotations

import gc
import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from models.errors import InputError, Problem
from models.settings.schema import Settings
from remedyclock.service import part
from remedyclock.service.backups import restored_at
from remedyclock.service.children import Child
from worker.monitoring import health, lost_database
from worker.runtime.process import Runtime
from worker.runtime.queue import QUEUES, embedded_socket

log = logging.getLogger(__name__)

ROLES = {"api": ("api",), "worker": QUEUES, "scheduler": ("scheduler",)}

_LOOK_EVERY_S = 0.2
_STOP_WITHIN_S = 5
_CHECK_PULSES_EVERY_S = 5
_UNRESPONSIVE_AFTER_S = 150


def serve(runtime: Runtime, roles: Collection[str]) -> None:
    settings = runtime.settings
    os.environ["REMEDYCLOCK_HOME"] = str(settings.home)
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    brokers = [] if settings.broker_url else [_start_broker(settings.home)]
    parts = _fork_parts(runtime, _parts_of(roles))
    try:
        _supervise(runtime, parts, brokers, stopping)
    finally:
        for group in (parts, brokers):
            deadline = time.monotonic() + _STOP_WITHIN_S
            for child in group:
                child.ask_to_stop()
            for child in group:
                child.kill(deadline)
        log.info("Stopped")


def _fork_parts(runtime: Runtime, names: list[str]) -> list[Child]:
    """Load what the parts have in common once, which halves their memory and time to start.

    Only this first start is a fork. A restart comes when there are threads, so it starts afresh.
    """
    part.load_shared_modules(names)
    runtime.database.engine.dispose()
    # The collector writes to each object that it looks at, which would copy the shared pages.
    gc.freeze()
    children = []
    for name in names:
        child = Child(name, part.__name__, name)
        child.fork(partial(part.main, name))
        children.append(child)
    return children


def _supervise(
    runtime: Runtime, parts: list[Child], brokers: list[Child], stopping: threading.Event
) -> None:
    pulses = _PulseReader(runtime, stopping)
    database = _database_identity(runtime)
    while not stopping.wait(_LOOK_EVERY_S):
        if _database_identity(runtime) != database or pulses.database_was_swapped():
            _restart_on_new_database(runtime, parts)
            database = _database_identity(runtime)
            pulses.start_over()
        for child in brokers + parts:
            child.keep_alive()
        _restart_unresponsive(pulses.problems, parts)


class _PulseReader:
    """Reads in a thread of its own, so that a database that hangs cannot hang `serve`."""

    def __init__(self, runtime: Runtime, stopping: threading.Event) -> None:
        self._runtime = runtime
        self._stopping = stopping
        self._swapped = False
        self._was_lost: bool | None = None
        self.problems: dict[str, str | None] = {}
        threading.Thread(target=self._keep_reading, daemon=True).start()

    def database_was_swapped(self) -> bool:
        """True once, after the database has lost records while the parts were running."""
        swapped, self._swapped = self._swapped, False
        return swapped

    def start_over(self) -> None:
        """The parts have just been restarted, so the loss that comes to light next is no news."""
        self._was_lost = None
        self._swapped = False

    def _keep_reading(self) -> None:
        while not self._stopping.is_set():
            try:
                self.problems = health.check_parts(self._runtime)
                # The scheduler does this too, but it may be on a machine with another home folder.
                with suppress(DBAPIError):
                    self._runtime.synchronize_settings()
            except Exception:
                log.exception("Could not check the parts")
            if health.SCHEDULER in self.problems:
                is_lost = self.problems["database"] == lost_database.SUMMARY
                self._swapped |= is_lost and self._was_lost is False
                self._was_lost = is_lost
            self._stopping.wait(_CHECK_PULSES_EVERY_S)


def _database_identity(runtime: Runtime) -> tuple[int | None, int | None]:
    """Changes when a backup is restored, or a SQLite file is deleted or replaced."""
    inode = None
    with suppress(OSError):
        inode = runtime.database.file.stat().st_ino if runtime.database.file else None
    return inode, restored_at(runtime.settings.home)


def _restart_on_new_database(runtime: Runtime, parts: list[Child]) -> None:
    """Each part has the old file open, and events cached by their numbers in it."""
    log.warning("Restarting every process, because the database has been replaced")
    for child in parts:
        child.kill(time.monotonic())
    runtime.database.engine.dispose()
    # If this fails, the scheduler goes on trying, and tells the contacts.
    with suppress(DBAPIError, OSError, InputError):
        runtime.database.migrate()
    for child in parts:
        child.start()


def _restart_unresponsive(problems: dict[str, str | None], parts: list[Child]) -> None:
    """A Celery worker can reconnect and then consume nothing, while its process lives on."""
    now = time.monotonic()
    suspects = _suspects(problems, [child.name for child in parts])
    for child in parts:
        if child.name not in suspects:
            child.heard_at = now
        elif now - child.heard_at > _UNRESPONSIVE_AFTER_S:
            child.restart("the service has gone silent")


def _suspects(problems: dict[str, str | None], names: list[str]) -> list[str]:
    if problems.get("database") not in (None, lost_database.SUMMARY):
        # No part can store its pulse, so silence is nobody's fault.
        return []
    if not problems.get(health.SCHEDULER):
        return [name for name in names if problems.get(name)]
    # Any part that froze while it held the write lock would silence the scheduler. But if that
    # runs elsewhere, it is more likely just down, and then no worker is sent a pulse.
    return names if health.SCHEDULER in names else []


def _parts_of(roles: Collection[str]) -> list[str]:
    return [name for role in roles for name in ROLES[role]]


def role_problems(runtime: Runtime, roles: Collection[str]) -> list[str]:
    by_part = health.check_parts(runtime)
    problems = list(filter(None, map(by_part.get, ["database", *_parts_of(roles)])))
    if "api" in roles:
        try:
            socket.create_connection(runtime.settings.address, timeout=5).close()
        except OSError:
            problems.append(f"Nothing listens on {runtime.settings.listen}.")
    return problems


def _start_broker(home: Path) -> Child:
    path = embedded_socket(home)
    folder = path.parent
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if folder.is_symlink() or folder.stat().st_uid != os.getuid():
        raise InputError(Problem("belongs to another user; remove it", file=str(folder)))
    folder.chmod(0o700)
    broker = Child("broker", "remedyclock.service.broker", str(path))
    broker.start()
    return broker


def check_address(settings: Settings) -> None:
    family = socket.AF_INET6 if ":" in settings.address[0] else socket.AF_INET
    try:
        socket.create_server(settings.address, family=family).close()
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        cause = f"cannot listen on {settings.listen} ({reason}); is `serve` running already?"
        raise InputError(Problem(cause, "listen")) from None
