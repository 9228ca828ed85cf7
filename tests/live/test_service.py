"""One real `serve`, from the outside."""

import signal
from datetime import timedelta

from celery import Celery
from standardwebhooks import Webhook

from tests.rules.test_reference import differences, read_lines
from tests.support import world as w
from tests.support.live import Redis, is_running, wait_until
from tests.support.needs import reference
from tests.support.servers import SECRET
from worker.runtime.process import utc_now
from worker.runtime.queue import embedded_socket


def ago(**span):
    return (utc_now() - timedelta(**span)).isoformat()


def test_serve_from_first_event_to_a_clean_stop(make_service, web, smtp, tmp_path, cli):
    for package in ("models", "rules", "worker"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text("raise SystemExit('the wrong package')")
    service = make_service(
        smtp=smtp.settings(),
        contacts=[web.contact(email="noc@example.com")],
        heartbeat_url=web.url("/ping"),
    )
    serve = service.start(cwd=tmp_path)
    service.wait_until_healthy()
    assert embedded_socket(service.home).parent.stat().st_mode & 0o077 == 0
    assert "is `serve` running already?" in cli("serve").err
    wait_until(lambda: web.to("ping"))

    # A power increase with no notice on file.
    service.post(*w.network())
    service.post(w.retune(ago(days=2), eirp_dbm=63))
    (watched,) = wait_until(lambda: web.alerts(kind="watch.changed"))
    assert "fell from 90 days to 24 hours" in watched["data"]["headline"]

    # The scheduler fires when a deadline passes.
    service.post(w.notice(at=ago(hours=24, seconds=-4)))
    wait_until(lambda: web.alerts(kind="case.overdue"))
    wait_until(
        lambda: [mail for mail in smtp.mail if mail["Subject"].startswith("OVERDUE: notice N")]
    )
    assert {Webhook(SECRET).verify(call.body, call.headers)["type"] for call in web.to()} >= {
        "case.opened",
        "case.overdue",
    }

    # A part that dies is started again.
    for name in ("scheduler", "alerts"):
        service.part(name)[0].kill()
    service.post(w.notice("after", at=ago(hours=24, seconds=-6)))
    wait_until(lambda: len(web.alerts(kind="case.overdue")) == 2)

    # A backup is taken and restored while it runs.
    assert cli("backup", tmp_path / "backup.zip").code == 0
    service.post(w.notice("undone"))
    (api,) = service.part("api")
    assert cli("restore", tmp_path / "backup.zip", "--force").code == 0
    wait_until(lambda: not is_running(api) and service.status() == 200)
    service.post(w.notice("restored"))
    wait_until(lambda: service.case("restored"))
    assert (service.case("undone"), cli("audit", "verify").code) == ({}, 0)

    family = service.family()
    serve.send_signal(signal.SIGINT)
    assert serve.wait(60) == 0
    wait_until(lambda: not any(map(is_running, family)))
    assert "Traceback" not in service.log.read_text()


def test_a_celery_producer_and_nothing_left_behind_by_a_killed_serve(make_service, web):
    redis = Redis()
    try:
        service = make_service(broker_url=redis.url, contacts=[web.contact()])
        serve = service.start()
        with Celery(broker=redis.url) as producer:
            producer.send_task(
                "remedyclock.submit",
                [[*w.network(), w.notice("bad", level_dbm="x")]],
                queue="events",
            )
            producer.send_task("remedyclock.submit", [[w.notice()]])
        wait_until(lambda: web.alerts(kind="event.refused") and web.alerts(kind="case.opened"))
        family = service.wait_until_healthy().family()
        serve.kill()
        wait_until(lambda: not any(map(is_running, family)))
    finally:
        redis.kill()


def test_the_live_service_gives_the_worked_answers(make_service):
    expected, terrain = read_lines("cases/expected.jsonl"), reference("data/terrain/norcal")
    service = make_service(timezone="America/Los_Angeles", terrain=[str(terrain)])
    service.start()
    service.wait_until_healthy().post(*read_lines("cases/events.jsonl"))

    def all_cases():
        cases = service.api.get("/api/v1/cases").json()["cases"]
        return len(cases) == len(expected) and {case["notice"]: case for case in cases}

    cases = wait_until(all_cases)
    for case in expected:
        passed = case["status"] == "open" and case["due_at"] < utc_now().isoformat()
        assert (
            differences({**case, "status": "overdue"} if passed else case, cases[case["notice"]])
            == []
        )


def test_a_broker_that_was_orphaned_is_stopped_by_the_next_serve(make_service):
    service = make_service()
    serve = service.start("api")
    wait_until(lambda: not service.runtime.queue.problem())
    (orphan,) = (each for each in service.family() if "valkey" in each.name())
    guardian = orphan.parent()
    serve.send_signal(signal.SIGSTOP)
    guardian.kill()
    serve.kill()
    assert is_running(orphan)
    service.start("api")
    wait_until(lambda: not is_running(orphan))
