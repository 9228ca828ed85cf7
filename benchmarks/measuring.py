"""Timing, and printing a figure against its target."""

import os
import statistics
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from tests.support.live import COMMAND


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    out: str


def run_command(*arguments, home):
    """Run a remedyclock command, and measure the whole process from its start."""
    started = time.perf_counter()
    environment = {**os.environ, "REMEDYCLOCK_HOME": str(home)}
    with (home.parent / "out").open("w+") as out:
        process = subprocess.Popen(
            [*COMMAND, *map(str, arguments)], env=environment, stdout=out, stderr=subprocess.DEVNULL
        )
        peak = 0
        while process.poll() is None:
            peak = max(peak, peak_megabytes(process.pid))
            time.sleep(0.01)
        assert process.returncode == 0, arguments
        seconds = time.perf_counter() - started
        out.seek(0)
        return Measurement(seconds, peak, out.read(10_000_000))


def peak_megabytes(pid):
    """The most memory that the process has ever held. Linux only."""
    try:
        status = Path(f"/proc/{pid}/status").read_text()
        kilobytes = status.partition("VmHWM:")[2].split()[0]
        return int(kilobytes) / 1024
    except (OSError, IndexError):
        return 0


def median_ms(work, times=200):
    return statistics.median(seconds(work) for _ in range(times)) * 1000


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def report(label, value, *, at_least=None, at_most=None):
    if at_least is not None:
        verdict = f"  (at least {at_least:g}: {'met' if value >= at_least else 'SHORT'})"
    elif at_most is not None:
        verdict = f"  (at most {at_most:g}: {'met' if value <= at_most else 'SHORT'})"
    else:
        verdict = ""
    decimals = 0 if value >= 100 else 2
    print(f"{label}: {value:,.{decimals}f}{verdict}", flush=True)
