"""A part never outlives `serve`, even when `serve` is killed."""

from __future__ import annotations

import os
import signal
import threading


def exit_with_parent() -> None:
    """Standard input is a pipe from `serve`. When it closes, this whole process group ends."""

    def wait() -> None:
        os.read(0, 1)
        os.killpg(os.getpid(), signal.SIGKILL)

    threading.Thread(target=wait, daemon=True).start()
