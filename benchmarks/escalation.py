"""The scheduler and the board with 100,000 open cases, against the same with 100."""

import time
from datetime import timedelta
from functools import partial

from benchmarks.measuring import median_ms, report, seconds
from benchmarks.pipeline import DATABASES, bodies, load, post, serving
from models.accounts import credentials
from models.accounts.roles import Role
from tests.support import world as w
from tests.support.desk import Immediately
from worker.monitoring.outcome import check_outcome
from worker.runtime.process import utc_now
from worker.scheduler import Scheduler

CASES = 100_000


def worst_lateness_s(service, receiver, label):
    """Let 20 cases run out one after another, and see how late the latest webhook is."""
    now = utc_now()
    started = time.monotonic()
    due_after_s = {f"{label}{number}": 5 + number / 5 for number in range(20)}
    notices = []
    for name, after_s in due_after_s.items():
        received = now + timedelta(hours=-24, seconds=after_s)
        # Without a victim, the case is provisional and runs a 24-hour clock.
        notices.append(w.notice(name, victim=..., at=received.isoformat()))
    post(service, bodies(notices))
    return max(
        receiver.wait_for(name, "case.overdue") - started - after_s
        for name, after_s in due_after_s.items()
    )


def idle_times_ms(service):
    """How long a tick of the scheduler and a view of the board take, once the service is quiet."""
    time.sleep(2)
    with service.runtime.database.write() as transaction:
        session = credentials.issue(transaction, "session", "bench", Role.VIEWER)
    headers = {"cookie": f"remedyclock_session={session}"}
    board_ms = median_ms(lambda: service.api.get("/", headers=headers).raise_for_status())
    tick_ms = median_ms(Scheduler(service.runtime, Immediately()).tick)
    return {"an idle tick": tick_ms, "the board": board_ms}


def run(folder):
    received = utc_now().isoformat()
    cases = [w.notice(f"N{number}", at=received) for number in range(CASES)]
    for database in DATABASES:
        with serving(folder, database) as (service, receiver):
            load(service, [*w.network(), *cases[:100]])
            # So that both boards are timed with overdue cases on them.
            worst_lateness_s(service, receiver, "few")
            few = idle_times_ms(service)

            post(service, bodies(cases[100:]))
            receiver.wait_for_all([each["notice"] for each in cases])
            lateness = worst_lateness_s(service, receiver, "many")
            many = idle_times_ms(service)

            label = f"{database}, the latest step reached its webhook after, seconds"
            report(label, lateness, at_most=2)
            check_s = seconds(partial(check_outcome, service.runtime))
            report(f"{database}, the outcome check, seconds", check_s, at_most=5)
            for name in few:
                report(f"{database}, {name} with 100 cases, ms", few[name])
                ratio = many[name] / few[name]
                report(f"{database}, {name} with {CASES:,}, times that", ratio, at_most=2)
