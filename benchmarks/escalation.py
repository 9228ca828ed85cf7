"""The scheduler and the board with 100,000 open cases, against the same with 100."""

import time
from datetime import timedelta

from benchmarks.measuring import median_ms, report
from benchmarks.pipeline import DATABASES, bodies, load, post, serving
from models.accounts import credentials
from models.accounts.roles import Role
from tests.support import world as w
from worker.runtime.process import utc_now
from worker.scheduler import Scheduler


def measure(service, receiver, label):
    """Cases that run out one after another show how late a step fires."""
    now, started = utc_now(), time.monotonic()
    due = {f"{label}{number}": 5 + number / 5 for number in range(20)}
    late = [
        w.notice(name, victim=..., at=(now + timedelta(hours=-24, seconds=after)).isoformat())
        for name, after in due.items()
    ]
    post(service, bodies(late))
    lateness = max(
        receiver.wait_for(name, "case.overdue") - started - after for name, after in due.items()
    )
    time.sleep(2)
    with service.runtime.database.write() as transaction:
        session = credentials.issue(transaction, "session", "bench", Role.VIEWER)
    board = median_ms(
        lambda: service.api.get(
            "/", headers={"cookie": f"remedyclock_session={session}"}
        ).raise_for_status()
    )
    return lateness, median_ms(Scheduler(service.runtime).tick), board


def run(folder):
    received = utc_now().isoformat()
    cases = [w.notice(f"N{number}", at=received) for number in range(100_000)]
    for database in DATABASES:
        with serving(folder, database) as (service, receiver):
            load(service, [*w.network(), *cases[:100]])
            _, *few = measure(service, receiver, "few")
            post(service, bodies(cases[100:]))
            receiver.wait_for_all([each["notice"] for each in cases])
            lateness, *many = measure(service, receiver, "many")
            report(
                f"{database}, the latest step reached its webhook after, seconds",
                lateness,
                at_most=2,
            )
            for name, before, after in zip(("an idle tick", "the board"), few, many, strict=True):
                report(f"{database}, {name} with 100 cases, ms", before)
                report(f"{database}, {name} with 100,000, times that", after / before, at_most=2)
