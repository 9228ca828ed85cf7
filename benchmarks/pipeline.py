"""The real service under load, on SQLite and on PostgreSQL, with every commit on disk."""

import json
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from benchmarks import baselines
from benchmarks.measuring import peak_megabytes, report
from benchmarks.networks import Network, terrain_and_counties
from benchmarks.receiver import Receiver
from models import clocks, tables
from models.database import batches
from models.events.load import last_event_seq
from models.unmatched.scan import scanned_up_to
from tests.support.live import Service, wait_until
from tests.support.postgres import Postgres
from tests.support.world import write_raster
from worker.runtime.process import utc_now
from worker.watch import findings

DATABASES = ("SQLite", "PostgreSQL")
# The targets, as multiples of the bare Celery task.
MOST_LATENCY = {"SQLite": 5, "PostgreSQL": 8}
LEAST_RATE = {"SQLite": 1, "PostgreSQL": 0.7}

_UNDECIDED = tables.clocks.select().where(tables.clocks.c.verdict.contains('"undecided"'))


@contextmanager
def serving(folder, database, **settings):
    """A service, not yet started, and its webhook receiver. Reports its memory at the end."""
    postgres = Postgres(durable=True) if database == "PostgreSQL" else None
    with Receiver() as receiver:
        url = postgres and postgres.create_database()
        service = Service(
            folder / database, database_url=url, contacts=[receiver.contact], **settings
        )
        try:
            yield service, receiver
            largest = max(peak_megabytes(each.pid) for each in service.family())
            report(f"{database}, largest process, MB", largest, at_most=500)
        finally:
            service.close()
            if postgres:
                postgres.remove()


def bodies(events, size=1_000):
    """Request bodies, made ahead so that making them is not timed."""
    return ["\n".join(map(json.dumps, batch)).encode() for batch in batches(events, size)]


def post(service, prepared):
    for body in prepared:
        service.api.post("/api/v1/events", content=body).raise_for_status()


def is_current(service):
    with service.runtime.database.read() as connection:
        return not clocks.any_stale(connection)


def check_decided(service):
    """A case that the rules fail on is alerted too, and that must not count as speed."""
    with service.runtime.database.read() as connection:
        assert connection.execute(_UNDECIDED).first() is None


def load(service, events):
    """Start the service, give it these events, and wait until it is idle."""

    def is_idle():
        with service.runtime.database.read() as connection:
            watched_up_to = findings.progress(connection).last_event
            return watched_up_to == scanned_up_to(connection) == last_event_seq(connection)

    service.start()
    post(service.wait_until_healthy(), bodies(events))
    wait_until(is_idle, 900)


def latency(folder):
    """The time from posting one notice to an idle service until its webhook arrives."""
    terrain, counties = terrain_and_counties(folder)
    baselines.alertmanager(folder)
    network = Network(counties, 2_000)
    sent = network.make_duties(network.notices(baselines.WARM_UP + 500))
    prepared = {each["notice"]: bodies([each]) for each in sent}

    def measure(place, database, terrain_folders):
        with serving(place, database, terrain=list(map(str, terrain_folders))) as (to, receiver):
            load(to, network.events())
            times = baselines.latencies_ms(
                receiver, lambda name: post(to, prepared[name]), prepared
            )
            check_decided(to)
            return times

    medians = {}
    before = baselines.bare_task()
    for database in DATABASES:
        times = measure(folder, database, [terrain])
        after = baselines.bare_task()
        baseline = baselines.between(before, after)
        before = after
        medians[database] = statistics.median(times)
        slowest = statistics.quantiles(times, n=100)[-1]
        figures = (
            ("median", medians[database], MOST_LATENCY[database]),
            ("99th percentile", slowest, 50),
        )
        for label, ms, most in figures:
            report(f"{database}, {label}, ms", ms)
            ratio = ms / baseline.latency_ms
            report(f"{database}, {label}, times the baseline", ratio, at_most=most)

    elsewhere = write_small_tiles(folder / "elsewhere", 2_000)
    median = statistics.median(measure(folder / "country", "SQLite", [terrain, elsewhere]))
    report("SQLite, with 2,000 more terrain files, median, ms", median)
    report("Times the median without them", median / medians["SQLite"], at_most=1.2)


def write_small_tiles(folder, count):
    """Side by side, far to the east of every station."""
    for number in range(count):
        row, column = divmod(number, 50)
        west, north = -100 + column / 10, 45 - row / 10
        write_raster(folder / f"{number}.tif", np.full((20, 20), 100.0), west, north, 1 / 200)
    return folder


def notices(folder):
    """How fast a burst of notices is decided and delivered."""
    terrain, counties = terrain_and_counties(folder)
    baselines.alertmanager(folder)
    network = Network(counties, 25_000)
    burst = network.make_duties(network.notices(10_000))
    before = baselines.bare_task()
    for database in DATABASES:
        with serving(folder, database, terrain=[str(terrain)]) as (service, receiver):
            load(service, network.events())
            prepared = bodies(burst)
            started = time.monotonic()
            post(service, prepared)
            finished = receiver.wait_for_all([each["notice"] for each in burst])
            check_decided(service)
        after = baselines.bare_task()
        baseline = baselines.between(before, after)
        before = after
        rate = len(burst) / (finished - started)
        report(f"{database}, notices a second", rate)
        ratio = rate / baseline.a_second
        report(f"{database}, times the baseline", ratio, at_least=LEAST_RATE[database])


def modifications(folder):
    """How fast a flood of modifications is absorbed, and whether it holds up a notice."""
    baseline = baselines.bare_task()
    terrain, counties = terrain_and_counties(folder)
    network = Network(counties, 50_000)
    *cases, extra = network.make_duties(network.notices(10_001))
    for database in DATABASES:
        with serving(folder, database, terrain=[str(terrain)]) as (service, receiver):
            load(service, [*network.events(), *cases])
            receiver.wait_for_all([each["notice"] for each in cases])
            prepared = bodies(network.modification(utc_now().isoformat()) for _ in range(100_000))
            started = time.monotonic()
            post(service, prepared[:50])
            with ThreadPoolExecutor(1) as sender:
                rest = sender.submit(post, service, prepared[50:])
                posted = time.monotonic()
                post(service, bodies([extra]))
                rest.result()
            wait_until(lambda at=service: is_current(at), 900)
            rate = 100_000 / (time.monotonic() - started)
            report(f"{database}, modifications a second", rate)
            report(f"{database}, times the baseline", rate / baseline.a_second, at_least=3)
            delay = receiver.wait_for(extra["notice"]) - posted
            report(f"{database}, a notice in the middle, seconds", delay, at_most=2)
