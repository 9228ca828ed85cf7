"""What the pipeline is compared with: a bare Celery task, and Prometheus Alertmanager."""

import json
import shutil
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import cache
from typing import NamedTuple

import httpx
from celery import Celery

from benchmarks.measuring import report
from benchmarks.receiver import Receiver
from models.database import batches
from remedyclock.demo.catchers import LOOPBACK, free_port
from tests.support.live import Redis, wait_until

app = Celery()

# The first calls open connections and fill caches, so they are not counted.
WARM_UP = 20


@cache
def _client():
    return httpx.Client()


@app.task(name="call", ignore_result=True)
def call(url, notice):
    _client().post(url, json={"type": "case.opened", "notice": notice})


class Speed(NamedTuple):
    latency_ms: float
    a_second: float


def latencies_ms(receiver, send, names):
    """Send the notices one at a time, and time each until its webhook arrives."""
    found = []
    for name in names:
        # Idle, as the first notice of a day finds the service.
        time.sleep(0.03)
        started = time.monotonic()
        send(name)
        found.append((receiver.wait_for(name) - started) * 1000)
    return found[WARM_UP:]


def _speed(receiver, send_one, send_many, count):
    singles = [f"one{number}" for number in range(WARM_UP + 200)]
    latency = statistics.median(latencies_ms(receiver, send_one, singles))
    names = [f"many{number}" for number in range(count)]
    started = time.monotonic()
    send_many(names)
    return Speed(latency, count / (receiver.wait_for_all(names) - started))


@contextmanager
def _running(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def bare_task():
    """The speed of a Celery task that does nothing but call a webhook."""
    redis = Redis()
    worker = [sys.executable, "-m", "celery", "-A", __name__, "-b", redis.url, "worker"]
    worker += ["-c", "2", "--without-mingle", "--without-gossip"]
    try:
        with Receiver() as receiver, _running(*worker), Celery(broker=redis.url) as producer:

            def send(name):
                producer.send_task("call", [receiver.url, name], ignore_result=True)

            speed = _speed(receiver, send, lambda names: list(map(send, names)), 4_000)
    finally:
        redis.kill()
    report("Bare Celery task, median ms", speed.latency_ms)
    report("Bare Celery task, a second", speed.a_second)
    return speed


def between(before, after):
    """The machine's speed drifts, so a short run is compared with a baseline on each side of it."""
    return Speed(*map(statistics.mean, zip(before, after, strict=True)))


def alertmanager(folder):
    """Report Alertmanager's speed. It is no target, since it keeps alerts only in memory."""
    program = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")
    if program is None:
        print("Alertmanager is not installed.")
        return
    address = f"{LOOPBACK}:{free_port()}"
    with Receiver() as receiver, httpx.Client(base_url=f"http://{address}") as api:
        route = {"receiver": "hook", "group_by": ["notice"], "group_wait": "0s"}
        hook = {"name": "hook", "webhook_configs": [{"url": receiver.url}]}
        (folder / "alertmanager.yml").write_text(json.dumps({"route": route, "receivers": [hook]}))
        options = {
            "config.file": folder / "alertmanager.yml",
            "storage.path": folder,
            "web.listen-address": address,
            "cluster.listen-address": "",
        }

        def send(names):
            for batch in batches(names, 1_000):
                alerts = [{"labels": {"type": "case.opened", "notice": name}} for name in batch]
                api.post("/api/v2/alerts", json=alerts).raise_for_status()

        def is_ready():
            with suppress(httpx.TransportError):
                return api.get("/-/ready").is_success

        with _running(program, *(f"--{name}={value}" for name, value in options.items())):
            wait_until(is_ready)
            speed = _speed(receiver, lambda name: send([name]), send, 10_000)
    report("Alertmanager, median ms", speed.latency_ms)
    report("Alertmanager, a second", speed.a_second)
