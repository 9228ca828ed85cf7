"""What the service costs a small server, against the first release installed beside it."""

import json
import os
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import httpx
import psutil

from benchmarks.measuring import report
from remedyclock.demo.catchers import LOOPBACK, free_port
from tests.support import world
from tests.support.desk import write_settings
from tests.support.live import wait_until
from tests.support.releases import install_first_release

_STARTS = 3
_SETTLE_S = 15


class Footprint(NamedTuple):
    start_cpu_s: float
    idle_megabytes: float
    cases_cpu_s: float


TARGETS = (
    ("CPU for serve to become healthy, seconds", 0.5),
    ("Idle memory of all its processes, MB of PSS", 0.6),
    ("CPU for cases, seconds", 0.7),
)


def run(folder):
    pythons = {"first": install_first_release(folder / "release"), "now": sys.executable}
    runs = {name: [] for name in pythons}
    # In turns, since the machine's speed drifts.
    for number in range(_STARTS):
        for name, python in pythons.items():
            runs[name].append(_measure(python, folder / f"{name}{number}"))
    for index, (label, most) in enumerate(TARGETS):
        before = statistics.median(each[index] for each in runs["first"])
        now = statistics.median(each[index] for each in runs["now"])
        report(f"{label}, first release", before)
        report(f"{label}, now", now)
        report("Times the first release", now / before, at_most=most)


def _measure(python, home):
    """One start, on a home with a network and a notice."""
    address = f"{LOOPBACK}:{free_port()}"
    write_settings(home, timezone=world.ZONE, listen=address)
    world.write_flat_terrain(home / "terrain" / "flat.tif")
    (home / "events.json").write_text(json.dumps([*world.network(), world.notice()]))
    environment = {**os.environ, "REMEDYCLOCK_HOME": str(home)}
    # Each must import its own code, and may keep it compiled.
    environment.pop("PYTHONPATH", None)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def start(*arguments):
        command = [python, "-P", "-m", "remedyclock", *arguments]
        quiet = subprocess.DEVNULL
        return psutil.Popen(command, env=environment, stdout=quiet, stderr=quiet)

    assert start("submit", home / "events.json").wait() == 0
    serve = start("serve")
    try:
        with httpx.Client(base_url=f"http://{address}") as api:
            wait_until(lambda: _is_healthy(api), 300)
        start_cpu_s = sum(_cpu_seconds(each) for each in _family(serve))
        time.sleep(_SETTLE_S)
        idle_bytes = sum(each.memory_full_info().pss for each in _family(serve))
        cases_cpu_s = statistics.median(_cpu_until_exit(start("cases")) for _ in range(3))
    finally:
        serve.terminate()
        serve.wait()
    return Footprint(start_cpu_s, idle_bytes / 2**20, cases_cpu_s)


def _is_healthy(api):
    # Seldom, since the answers count against the service.
    time.sleep(0.2)
    with suppress(httpx.TransportError):
        return api.get("/healthz").is_success


def _family(process):
    return [process, *process.children(recursive=True)]


def _cpu_seconds(process):
    times = process.cpu_times()
    return times.user + times.system + times.children_user + times.children_system


def _cpu_until_exit(process):
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime
