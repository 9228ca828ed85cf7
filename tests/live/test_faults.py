"""Real processes, really broken. `make faults` runs each one larger, several times over."""

import signal
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import pytest
from celery import Celery

from tests.live.drill import Drill
from tests.support import world as w
from tests.support.live import Redis, wait_until
from tests.support.postgres import Postgres
from tests.support.servers import HANG
from worker.runtime.process import utc_now

RECOVER_WITHIN_S = 35
LEASED = "SELECT subject FROM clocks WHERE leased_until IS NOT NULL"


@pytest.fixture
def size(request):
    """Cases in a burst, and how many times the fault strikes."""
    return (100, 3) if request.config.getoption("--long-faults") else (20, 1)


@pytest.fixture
def redis():
    server = Redis()
    yield server
    server.kill()


@pytest.fixture
def drill(make_service, web, request, capsys):
    drills = []

    def make(*more_contacts, **settings):
        service = make_service(contacts=[web.contact(), *more_contacts], **settings)
        drills.append(Drill(service, web, seed=request.node.name))
        return drills[-1]

    yield make
    if request.config.getoption("--long-faults") and drills[0].recoveries:
        with capsys.disabled():
            print(f"\n{request.node.name}: {drills[0].figures()}")  # noqa: T201


def assert_prompt(drill, size):
    """Only the long run has the machine to itself, so only it is timed."""
    assert size[1] == 1 or max(drill.recoveries) < RECOVER_WITHIN_S


def test_workers_killed_mid_task_and_the_whole_service_mid_burst(drill, size, web):
    run, (cases, rounds) = drill().start(), size
    for _ in range(rounds):
        run.post(*(event for _ in range(cases * 3) for event in run.new_case()))
        workers = run.service.part("events")[1:]
        wait_until(
            lambda: run.query(LEASED) or len(web.alerts(kind="case.opened")) == len(run.notices)
        )
        for worker in workers:
            worker.kill()
        run.burst(cases)
        run.service.kill()
        run.service.start()
        run.recover()
    run.check()
    assert_prompt(run, size)


def test_redis_killed_and_emptied_then_paused(drill, size, redis):
    run, (cases, rounds) = drill(broker_url=redis.url).start(), size
    for _ in range(rounds):
        run.burst(cases)
        redis.kill()
        run.burst(cases)
        redis.start()
        run.recover()
        redis.process.send_signal(signal.SIGSTOP)
        run.burst(cases)
        if rounds > 1:
            wait_until(lambda: run.service.status() == 503)
        redis.process.send_signal(signal.SIGCONT)
        run.recover()
    run.check()
    assert_prompt(run, size)


def test_postgresql_restarted(drill, size, redis):
    postgres, (cases, rounds) = Postgres(durable=True), size
    try:
        run = drill(database_url=postgres.create_database(), broker_url=redis.url).start()
        for _ in range(rounds):
            run.burst(cases)
            postgres.crash()
            assert run.service.status() == 503
            events = run.new_case()
            with Celery(broker=redis.url) as producer:
                producer.send_task("remedyclock.submit", [events], queue="events")
            postgres.start()
            run.accepted += events
            run.burst(cases)
            wait_until(lambda last=events[-1]["id"]: last in run.query("SELECT id FROM events"))
            run.recover()
        run.check()
        assert_prompt(run, size)
    finally:
        postgres.remove()


def test_two_schedulers_and_three_workers_race(drill, size, postgres, web):
    run, (cases, rounds) = drill(database_url=postgres.create_database()), size
    run.start("api", "scheduler", "scheduler", "worker", "worker", "worker")
    with ThreadPoolExecutor(3) as senders:
        for _ in range(cases * rounds):
            list(senders.map(run.post, run.new_case(due_in=timedelta(seconds=3))))
    wait_until(
        lambda: (
            {body["data"]["case"]["notice"] for body in web.alerts(kind="case.overdue")}
            == set(run.notices)
        )
    )
    run.check()


def test_the_scheduler_down_across_a_deadline(drill, size, web):
    run, cases = drill().start("api", "worker", "scheduler"), size[0]
    scheduler = run.service.processes[-1]
    scheduler.terminate()
    scheduler.wait()
    run.post(*(event for _ in range(cases) for event in run.new_case(due_in=timedelta(seconds=8))))
    deadline = utc_now() + timedelta(seconds=8)
    wait_until(lambda: utc_now() > deadline)
    run.service.start("scheduler")
    wait_until(
        lambda: len({call.id for call in web.to() if call.json["type"] == "case.overdue"}) == cases
    )
    run.check()


def test_receivers_that_fail_in_every_way_delay_no_other(drill, size, web, smtp):
    answers = {
        "500": 500,
        "429": (429, {"retry-after": "2"}, b""),
        "410": 410,
        "302": (302, {"location": "/hook"}, b""),
        "hangs": HANG,
    }
    web.answers |= {f"/{name}": answer for name, answer in answers.items()}
    smtp.answers |= {"busy@example.com": "451 later", "gone@example.com": "550 no such user"}
    smtp.stop()
    people = [{"name": name, "email": f"{name}@example.com"} for name in ("busy", "gone")]
    run = drill(*map(web.contact, answers), *people, smtp=smtp.settings()).start()
    run.post(*run.new_case())

    def reported():
        return {
            body["data"]["destination"].split()[0] for body in web.alerts(kind="delivery.failing")
        }

    wait_until(lambda: reported() >= {"500", "429", "410", "302", "busy", "gone"})
    run.burst(size[0])
    wait_until(lambda: len(web.alerts(kind="case.opened")) == len(run.notices))
    assert web.to("hangs")

    smtp.start()
    wait_until(lambda: run.query("SELECT id FROM deliveries WHERE detail LIKE 'SMTP 451%'"))
    web.answers, smtp.answers = {"/410": 410}, {"gone@example.com": "550 no such user"}
    web.released.set()
    run.check()
    assert set(run.query("SELECT destination FROM deliveries WHERE status = 'failed'")) == {
        "410 (webhook)",
        "gone (email)",
    }
    assert len(web.alerts("500", "case.opened")) == len(run.notices)
    assert web.alerts(kind="delivery.recovered")


def test_an_event_that_kills_its_worker_every_time_still_reaches_a_person(drill, size, web, redis):
    run = drill(
        broker_url=redis.url, environment={"PYTHONPATH": str(Path(__file__).parent / "poison")}
    ).start()
    run.post(w.notice("poison", at=utc_now().isoformat()), *run.new_case())
    with Celery(broker=redis.url) as producer:
        producer.send_task("remedyclock.submit", [[w.notice("toxic")]], queue="events")
    run.burst(size[0])
    run.check()
    (poison,) = (
        body["data"]["case"]
        for body in web.alerts(kind="case.opened")
        if body["data"]["case"]["notice"] == "poison"
    )
    assert (poison["window"], poison["flags"][0]["code"]) == ("24h", "undecided")
    assert "NOTICE" in wait_until(lambda: web.alerts(kind="event.refused"))[0]["data"]["headline"]
