"""`serve`: starts each part as a process, restarts one that dies or goes deaf, stops them all."""

from __future__ import annotations

import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from models.errors import InputError, Problem
from models.settings.schema import Settings
from remedyclock.service.backups import restored_at
from worker.monitoring import health
from worker.runtime.process import Runtime
from worker.runtime.queue import QUEUES, embedded_socket

log = logging.getLogger(__name__)

ROLES = {"api": ("api",), "worker": QUEUES, "scheduler": ("scheduler",)}

_LOOK_EVERY_S = 0.2
_RESTART_AFTER_S = 1
_STOP_WITHIN_S = 5
_CHECK_PULSES_EVERY_S = 5
_UNRESPONSIVE_AFTER_S = 150


class Part:
    def __init__(self, name: str, home: Path, *arguments: str) -> None:
        self.name = name
        # -P keeps a models/ or rules/ folder in the working directory off the import path.
        self._command = [sys.executable, "-P", "-m", *arguments]
        self._environment = {**os.environ, "REMEDYCLOCK_HOME": str(home)}
        self._start()

    def _start(self) -> None:
        self.started_at = self.heard_at = time.monotonic()
        self._process = subprocess.Popen(  # noqa: S603
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=self._environment,
            process_group=0,
        )

    def keep_alive(self) -> None:
        code = self._process.poll()
        if code is not None and time.monotonic() - self.started_at > _RESTART_AFTER_S:
            self.restart(f"it ended with code {code}")

    def restart(self, reason: str) -> None:
        log.warning("Restarting the %s process, because %s", self.name, reason)
        self.kill(time.monotonic())
        self._start()

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def kill(self, deadline: float) -> None:
        """Wait until the deadline for it to end, then end whatever is left of its group."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0, deadline - time.monotonic()))
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()


def serve(runtime: Runtime, roles: Collection[str]) -> None:
    settings, stopping = runtime.settings, threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    brokers = [] if settings.broker_url else [_start_broker(settings.home)]
    parts = [
        Part(name, settings.home, "remedyclock.service.part", name)
        for role in roles
        for name in ROLES[role]
    ]
    try:
        _supervise(runtime, parts, brokers, stopping)
    finally:
        for group in (parts, brokers):
            deadline = time.monotonic() + _STOP_WITHIN_S
            for part in group:
                part.ask_to_stop()
            for part in group:
                part.kill(deadline)
        log.info("Stopped")


def _supervise(
    runtime: Runtime, parts: list[Part], brokers: list[Part], stopping: threading.Event
) -> None:
    restored, checked_at = restored_at(runtime.settings.home), time.monotonic()
    while not stopping.wait(_LOOK_EVERY_S):
        for part in brokers + parts:
            part.keep_alive()
        if restored != (restored := restored_at(runtime.settings.home)):
            for part in parts:
                part.restart("a backup was restored")
        if time.monotonic() - checked_at > _CHECK_PULSES_EVERY_S:
            checked_at = time.monotonic()
            _restart_unresponsive(runtime, parts)


def _restart_unresponsive(runtime: Runtime, parts: list[Part]) -> None:
    """A Celery worker can reconnect and then consume nothing, while its process lives on."""
    problems = health.check_parts(runtime)
    for part in parts:
        # A worker hears no pulse while the scheduler sends none, which is not its fault.
        excused = part.name != "scheduler" and problems.get("scheduler")
        if excused or not problems.get(part.name):
            part.heard_at = time.monotonic()
        elif time.monotonic() - part.heard_at > _UNRESPONSIVE_AFTER_S:
            part.restart("it has gone silent")


def role_problems(runtime: Runtime, roles: Collection[str]) -> list[str]:
    parts = {"database", *(part for role in roles for part in ROLES[role])}
    problems = [
        problem
        for part, problem in health.check_parts(runtime).items()
        if problem and part in parts
    ]
    if "api" in roles:
        try:
            socket.create_connection(runtime.settings.address, timeout=5).close()
        except OSError:
            problems.append(f"Nothing listens on {runtime.settings.listen}.")
    return problems


def _start_broker(home: Path) -> Part:
    folder = (path := embedded_socket(home)).parent
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if folder.is_symlink() or folder.stat().st_uid != os.getuid():
        raise InputError(Problem("belongs to another user; remove it", file=str(folder)))
    folder.chmod(0o700)
    return Part("broker", home, "remedyclock.service.broker", str(path))


def check_address(settings: Settings) -> None:
    family = socket.AF_INET6 if ":" in settings.address[0] else socket.AF_INET
    try:
        socket.create_server(settings.address, family=family).close()
    except OSError as error:
        cause = (
            f"cannot listen on {settings.listen} ({os.strerror(error.errno or 0).lower()}); is "
            "`serve` running already?"
        )
        raise InputError(Problem(cause, "listen")) from None
