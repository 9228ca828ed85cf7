"""The processes that `serve` starts. Each has a process group of its own, and never outlives it."""

from __future__ import annotations

import logging
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import NamedTuple, NoReturn

log = logging.getLogger(__name__)

_STDIN = 0
_STDOUT = 1
_RESTART_AFTER_S = 1
_LOOK_EVERY_S = 0.02


class _Pipe(NamedTuple):
    read_end: int
    write_end: int


@cache
def _parent_pipe() -> _Pipe:
    """Every child's standard input. Only `serve` holds the other end, and never writes to it."""
    return _Pipe(*os.pipe())


def exit_with_parent() -> None:
    """Call this in a child. When `serve` ends, however it does, this whole process group ends."""

    def wait() -> None:
        os.read(_STDIN, 1)
        os.killpg(os.getpid(), signal.SIGKILL)

    threading.Thread(target=wait, daemon=True).start()


class Child:
    """`module` and `arguments` are what `python -m` needs to run it."""

    def __init__(self, name: str, module: str, *arguments: str) -> None:
        self.name = name
        # -P keeps a models/ or rules/ folder in the working directory off the import path.
        self._command = [sys.executable, "-P", "-m", module, *arguments]

    def start(self) -> None:
        """Start it in a new interpreter."""
        redirections = [
            (os.POSIX_SPAWN_DUP2, _parent_pipe().read_end, _STDIN),
            (os.POSIX_SPAWN_OPEN, _STDOUT, os.devnull, os.O_WRONLY, 0),
        ]
        pid = os.posix_spawn(
            sys.executable, self._command, os.environ, file_actions=redirections, setpgroup=0
        )
        self._watch(pid)

    def fork(self, main: Callable[[], None]) -> None:
        """Start it as a copy of this process, which shares the modules that are loaded here.

        That is safe only while this process has one thread and no open database.
        """
        pipe = _parent_pipe()
        pid = os.fork()
        if pid == 0:
            _run_forked(main, pipe)
        # The child does this too, since either may run first.
        with suppress(OSError):
            os.setpgid(pid, pid)
        self._watch(pid)

    def _watch(self, pid: int) -> None:
        self._pid = pid
        self._exit_code: int | None = None
        self._started_at = time.monotonic()
        self.heard_at = self._started_at

    def _has_ended(self) -> bool:
        if self._exit_code is None:
            pid, status = os.waitpid(self._pid, os.WNOHANG)
            if pid:
                self._exit_code = os.waitstatus_to_exitcode(status)
        return self._exit_code is not None

    def keep_alive(self) -> None:
        if self._has_ended() and time.monotonic() - self._started_at > _RESTART_AFTER_S:
            self.restart(f"it ended with code {self._exit_code}")

    def restart(self, reason: str) -> None:
        log.warning("Restarting the %s process, because %s", self.name, reason)
        self.kill(time.monotonic())
        self.start()

    def ask_to_stop(self) -> None:
        if not self._has_ended():
            os.kill(self._pid, signal.SIGTERM)

    def kill(self, deadline: float) -> None:
        """Wait until the deadline for it to end, then end whatever is left of its group."""
        while not self._has_ended() and time.monotonic() < deadline:
            time.sleep(_LOOK_EVERY_S)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._pid, signal.SIGKILL)
        while not self._has_ended():
            time.sleep(_LOOK_EVERY_S)


def _run_forked(main: Callable[[], None], pipe: _Pipe) -> NoReturn:
    """Set the copy up as `start` would, and never return into the code of `serve`."""
    exit_code = 1
    try:
        os.setpgid(0, 0)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        os.close(pipe.write_end)
        os.dup2(pipe.read_end, _STDIN)
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STDOUT)
        main()
        exit_code = 0
    except SystemExit as stop:
        exit_code = int(bool(stop.code))
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(exit_code)
