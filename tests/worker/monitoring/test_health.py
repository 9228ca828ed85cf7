import json
import logging
from datetime import timedelta

import pytest

from tests.support import world as w
from worker.monitoring import health, heartbeat, outcome
from worker.runtime import logs


@pytest.fixture
def monitored(desk, web):
    desk.configure(heartbeat_url=web.url("/ping"))
    return desk


def pulse(desk, parts=health.PARTS):
    for part in parts:
        health.pulse(desk.runtime, part)


@pytest.mark.on_both_databases
def test_each_part_must_have_run_lately(desk):
    pulse(desk)
    desk.now += health.SILENT_AFTER + timedelta(seconds=1)
    pulse(desk, ["scheduler", "alerts"])
    assert [part for part, problem in health.check_parts(desk.runtime).items() if problem] == [
        "events"
    ]


@pytest.mark.on_both_databases
@pytest.mark.parametrize(
    ("work_done", "minutes", "late"),
    [
        ("settle", 2, []),
        ("store", 2, ["event"]),
        ("decide", 2, ["alert"]),
        ("settle", 32, ["step"]),
    ],
)
def test_the_heartbeat_stops_while_anything_is_late(monitored, web, work_done, minutes, late):
    monitored.store(w.notice())
    getattr(monitored, work_done)()
    monitored.now += timedelta(minutes=minutes)
    pulse(monitored)
    outcome.check_outcome(monitored.runtime)
    heartbeat.send_heartbeat(monitored.runtime)
    assert len(web.to("ping")) == (not late)
    assert [trouble.split()[2] for trouble in monitored.troubles()] == late


def test_a_pulse_from_the_future_is_not_fresh(desk):
    pulse(desk)
    desk.now -= timedelta(hours=1)
    assert "1 h ahead" in health.check_parts(desk.runtime)["scheduler"]


@pytest.mark.parametrize(("kind", "typo"), [("licensees", "Ours"), ("areas", "west")])
def test_a_filter_that_names_nothing_is_a_trouble_and_empties_no_digest(
    desk, web, smtp, kind, typo
):
    noc = {"name": "noc", "email": "noc@example.com", kind: [typo]}
    right = web.contact(digest=True, licensees=["ours"], areas=["West"])
    desk.configure(smtp=smtp.settings(), contacts=[right, noc])
    desk.submit(*w.urgent_case())
    desk.run_scheduler()
    desk.run_scheduler(days=1, minutes=1)
    (trouble,) = desk.troubles()
    assert f"noc follows the {kind[:-1]} {typo}, which is not on record" in trouble
    (digest,) = (mail for mail in smtp.mail if mail["Subject"].startswith("Daily digest"))
    assert "1 clock running, 1 overdue" in digest["Subject"]
    assert trouble in web.alerts(kind="digest")[0]["data"]["lines"]


def test_a_mailbox_reader_that_has_gone_silent_is_a_trouble(desk):
    desk.configure(imap={"host": "127.0.0.1", "username": "u", "password": "secret"})
    health.pulse(desk.runtime, health.MAILBOX)
    desk.run_scheduler()
    assert desk.troubles() == []
    desk.run_scheduler(minutes=4)
    assert desk.troubles() == ["The reader of the notice mailbox has been silent for 4 min."]


def test_a_checker_that_has_stopped_is_a_trouble(desk):
    desk.run_scheduler()
    desk.now += timedelta(minutes=4)
    pulse(desk)
    assert desk.troubles() == ["The check that alerts were sent has been silent for 4 min."]


def test_logs_are_json_lines_without_secrets(desk, capsys, monkeypatch):
    desk.configure(broker_url="redis://:hunter%402@127.0.0.1:1/0")
    monkeypatch.setattr(logging.root, "handlers", [])
    logs.configure(desk.runtime.settings, "events")
    logging.getLogger("celery").error("refused %s", "hunter@2", exc_info=ValueError("hunter%402"))
    entry = json.loads(capsys.readouterr().err)
    assert (entry["level"], entry["part"], entry["message"]) == (
        "error",
        "events",
        "refused [hidden]\nValueError: [hidden]",
    )
