"""Real processes with a wrong clock, no broker, no database, or a pooler in between."""

import os
import resource
import signal
import subprocess
import tempfile
from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest
from celery import Celery

from remedyclock.demo.catchers import LOOPBACK, free_port
from tests.live.drill import Drill
from tests.support import world as w
from tests.support.live import Redis, is_running, wait_until
from tests.support.needs import program
from worker.runtime.process import utc_now


def case_due_in(**span):
    received = utc_now() + timedelta(**span) - timedelta(hours=24)
    return [*w.network(commenced="2024-02-01"), w.notice(at=received.isoformat())]


def faked(offset):
    """The environment in which every process sees the wall clock off by this much."""
    command = [program("faketime"), "-m", "-f", "+0", "printenv", "LD_PRELOAD"]
    library = subprocess.check_output(command, text=True).strip()
    return {"LD_PRELOAD": library, "FAKETIME_DONT_FAKE_MONOTONIC": "1", **offset}


@pytest.fixture
def contacts(web, smtp):
    return {"smtp": smtp.settings(), "contacts": [web.contact(email="noc@example.com")]}


def subjects(smtp, text):
    return [mail["Subject"] for mail in smtp.mail if text in mail["Subject"]]


def test_a_boot_three_days_fast_still_gives_overdue_at_the_true_deadline(make_service, web):
    service = make_service(contacts=[web.contact()], environment=faked({"FAKETIME": "+3d"}))
    service.store(*w.network(commenced="2024-02-01"), w.notice(at=utc_now().isoformat()))
    service.start()
    wait_until(lambda: web.alerts(kind="case.overdue"))
    service.kill()

    # The true time, but for a fixed offset that puts the deadline within the test's reach.
    web.calls.clear()
    case = service.stored_case()
    offset = case.due_at - utc_now() - timedelta(seconds=45)
    service.environment["FAKETIME"] = f"+{offset.total_seconds():.0f}"
    service.start()
    wait_until(lambda: web.alerts(kind="service.repaired"))
    (overdue,) = wait_until(lambda: web.alerts(kind="case.overdue"), 120)
    assert overdue["timestamp"][:16] >= case.due_at.isoformat()[:16]


def test_the_scheduler_ticks_on_when_the_clock_is_put_back(make_service, web, tmp_path):
    offset = tmp_path / "offset"
    offset.write_text("+3600")
    clock = faked({"FAKETIME_TIMESTAMP_FILE": str(offset), "FAKETIME_CACHE_DURATION": "1"})
    service = make_service(contacts=[web.contact()], environment=clock)
    service.start("scheduler")
    wait_until(lambda: service.last_pulse("scheduler"))
    offset.write_text("+0")
    wait_until(
        lambda: (service.last_pulse("scheduler") or utc_now()) < utc_now() - timedelta(seconds=1)
    )
    first = service.last_pulse("scheduler")
    wait_until(lambda: service.last_pulse("scheduler") > first)


def test_with_no_broker_a_notice_reaches_mail_and_webhook(
    make_service, web, smtp, contacts, request
):
    service = make_service(broker_url=f"redis://{LOOPBACK}:{free_port()}/0", **contacts)
    service.start()
    wait_until(lambda: service.status() == 503 and service.last_pulse("scheduler"))
    service.post(*case_due_in(hours=20))
    # Only the long run has the machine to itself, so only it is timed.
    within_s = 60 if request.config.getoption("--long-faults") else 150
    wait_until(lambda: web.alerts(kind="case.opened") and subjects(smtp, "New: notice N"), within_s)
    assert (service.case()["status"], service.status()) == ("open", 503)


def test_a_deleted_database_is_mailed_and_never_healthy(make_service, smtp, contacts, cli):
    service = make_service(**contacts)
    service.start()
    service.wait_until_healthy().post(*case_due_in(hours=20))
    wait_until(lambda: "due_at" in (service.home / "last-seen.json").read_text())
    (api,) = service.part("api")
    service.runtime.database.file.unlink()

    wait_until(lambda: subjects(smtp, "LOST RECORDS"))
    assert "Notice N, due" in smtp.mail[-1].get_body(["plain"]).get_content()
    assert not is_running(api)

    def parts():
        return service.status() and service.api.get("/healthz").json()["parts"]

    wait_until(lambda: list((parts() or {}).values()).count("ok") == 3)
    assert (service.status(), "LOST RECORDS" in parts()["database"]) == (503, True)
    assert cli("accept", "database").code == 0
    service.wait_until_healthy()
    assert service.log.read_text().count("Restarting every process") == 1


def test_a_database_that_cannot_grow_gives_the_last_resort(make_service, web, smtp, contacts):
    service = make_service(**contacts)
    service.start()
    service.wait_until_healthy().post(*case_due_in(hours=20))
    wait_until(lambda: "due_at" in (service.home / "last-seen.json").read_text())

    def limit_files_to(size):
        for process in service.family():
            process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    limit_files_to(0)
    wait_until(lambda: web.alerts(kind="service.failing") and subjects(smtp, "is DOWN"))
    assert "Notice N, due" in web.alerts(kind="service.failing")[0]["data"]["lines"][0]
    assert service.api.get("/healthz").json()["parts"]["database"] != "ok"
    limit_files_to(resource.RLIM_INFINITY)
    wait_until(lambda: web.alerts(kind="service.recovered"))


def test_a_part_restarts_on_the_last_good_settings(make_service, web):
    service = make_service(contacts=[web.contact()])
    service.start()
    service.wait_until_healthy()
    (service.home / "remedyclock.toml").write_text("timezone = America/Chicago")
    (scheduler,) = service.part("scheduler")
    scheduler.send_signal(signal.SIGKILL)
    (alert,) = wait_until(lambda: web.alerts(kind="service.failing"))
    assert "not valid TOML" in alert["data"]["lines"][0]


@pytest.fixture
def redis():
    server = Redis()
    yield server
    server.kill()


def test_what_celery_would_drop_is_refused_aloud_and_nothing_else(
    make_service, web, redis, postgres
):
    url = postgres.create_database(postgres.migrated)
    service = make_service(broker_url=redis.url, database_url=url, contacts=[web.contact()])
    service.start()
    service.wait_until_healthy()
    with Celery(broker=redis.url) as producer:
        producer.send_task("remedyclock.sumbit", [[w.notice("misnamed")]], queue="events")
        producer.send_task("remedyclock.submit", [[w.notice("pickled")]], serializer="pickle")
        wait_until(lambda: len(web.alerts(kind="event.refused")) == 2)

        set_read_only(url, "on")
        producer.send_task("remedyclock.submit", [[w.notice("during failover")]])
        wait_until(lambda: service.log.read_text().count('"worker.tasks"') >= 4)
        set_read_only(url, "off")
    wait_until(lambda: service.case("during failover"))
    refusals = [alert["data"] for alert in web.alerts(kind="event.refused")]
    assert ["NOTICE" in refusal["headline"] for refusal in refusals] == [True, True]
    causes = " ".join(refusal["refused"][0]["cause"] for refusal in refusals)
    assert ("remedyclock.sumbit" in causes, "json serializer" in causes) == (True, True)


def set_read_only(url, value):
    server, _, name = url.rpartition("/")
    with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
        connection.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = {value}")
        # Switching it off leaves the read-only sessions open, as a failover does.
        if value == "on":
            sessions = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s"
            connection.execute(sessions, [name])


@pytest.fixture
def pooled_url(postgres):
    """A new database behind PgBouncer in transaction mode, with fewer sessions than clients."""
    binary = program("pgbouncer")
    database = urlsplit(postgres.create_database())
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        Path(folder, "users").write_text('"postgres" ""')
        Path(folder, "pgbouncer.ini").write_text(
            f"[databases]\n* = host={LOOPBACK} port={database.port}\n"
            f"[pgbouncer]\nlisten_addr = {LOOPBACK}\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = trust\nauth_file = {folder}/users\n"
            "pool_mode = transaction\ndefault_pool_size = 3\n"
        )
        user = "nobody" if os.geteuid() == 0 else None
        pooler = subprocess.Popen([binary, "--quiet", f"{folder}/pgbouncer.ini"], user=user)
        url = f"postgresql://postgres@{LOOPBACK}:{port}{database.path}"
        wait_until(lambda: answers(url))
        yield url
        pooler.kill()
        pooler.wait()


def answers(url):
    try:
        psycopg.connect(url).close()
    except psycopg.OperationalError:
        return False
    return True


def test_the_pipeline_works_behind_pgbouncer(make_service, web, pooled_url):
    service = make_service(database_url=pooled_url, contacts=[web.contact()])
    drill = Drill(service, web, seed="pgbouncer").start()
    for _ in range(8):
        drill.burst(3)
    drill.check()
    assert "does not answer" not in service.log.read_text()
