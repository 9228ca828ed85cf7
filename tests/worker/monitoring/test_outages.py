"""With no broker or worker, the scheduler takes over. With no database, the last resort."""

import shutil
from datetime import datetime, timedelta

import pytest

from tests.support import world as w
from worker.alerts import escalation
from worker.monitoring import health

pytestmark = pytest.mark.on_both_databases


def test_with_no_worker_a_notice_is_decided_and_sent_after_30_seconds(desk, web):
    desk.store(*w.urgent_case())
    desk.run_scheduler(workers=False, seconds=29)
    assert web.calls == []
    desk.run_scheduler(workers=False, seconds=1)
    assert web.types() == ["case.opened"]
    assert "The events worker has not run yet." in desk.troubles()


def test_an_alert_is_left_for_30_seconds_to_a_worker_that_is_alive(desk, web):
    desk.store(w.notice())
    desk.decide()
    for seconds, sent in ((29, []), (1, ["case.opened"])):
        health.pulse(desk.runtime, "alerts")
        desk.run_scheduler(workers=False, seconds=seconds)
        assert web.types() == sent


def test_with_no_worker_the_watch_goes_on(desk, web):
    desk.submit(*w.network())
    desk.store(w.retune(w.at(), eirp_dbm=63))
    desk.run_scheduler(workers=False, seconds=30)
    desk.run_scheduler(workers=False, seconds=1)
    assert web.types() == ["watch.changed"]


@pytest.fixture
def tracking(desk, web, smtp):
    boss = {"name": "boss", "email": "boss@example.com", "tier": 3}
    desk.configure(smtp=smtp.settings(), contacts=[web.contact(), boss])
    desk.submit(*w.urgent_case())
    desk.store(w.notice("undecided", at=w.at(hours=-20, minutes=-15)))
    desk.run_scheduler(workers=False)
    web.calls.clear()
    smtp.mail.clear()
    return desk


def minutes_of(alerts):
    return [
        (datetime.fromisoformat(each["timestamp"]) - w.RECEIVED) // timedelta(minutes=1)
        for each in alerts
    ]


def test_a_failover_of_a_few_seconds_alarms_nobody(tracking, web):
    with tracking.read_only():
        tracking.run_scheduler(seconds=2)
        tracking.run_scheduler(seconds=10)
    tracking.run_scheduler(seconds=1)
    assert web.types(kind="service") == []


def test_the_last_resort_lists_the_clocks_hourly_and_before_each_deadline(tracking, web, smtp):
    with tracking.read_only():
        tracking.run_scheduler(seconds=5)
        assert health.check_parts(tracking.runtime)["database"] == "The database cannot be written."
        tracking.run_scheduler(seconds=15)
        (first,) = web.alerts()
        assert (first["type"], first["data"]["cause"]) == ("service.failing", "outage")
        assert first["data"]["lines"][:2] == [
            "Notice undecided, due Mon Jun 1, 2026 14:45 CDT.",
            "Notice N, due Tue Jun 2, 2026 11:00 CDT.",
        ]
        assert "Notice N, due" in smtp.mail[0].get_body(["plain"]).get_content()
        for _ in range(48):
            tracking.run_scheduler(minutes=5)
        assert minutes_of(web.alerts()) == [0, 60, 120, 180, 195, 220, 225]

    tracking.restart()
    tracking.run_scheduler(seconds=5)
    assert web.types(kind="service")[7:] == ["service.recovered"]
    assert len(tracking.entries(kind="outage.ended")) == 1


def test_the_last_resort_is_retried_under_one_id(tracking, web):
    web.answers["/hook"] = 500
    with tracking.read_only():
        for _ in range(3):
            tracking.run_scheduler(seconds=20)
        web.answers.clear()
        for _ in range(2):
            tracking.run_scheduler(seconds=5)
    assert [call.status for call in web.to()] == [500, 500, 200]
    assert len({call.id for call in web.to()}) == 1


def test_a_scheduler_that_starts_during_an_outage_still_knows_the_clocks(tracking, web):
    tracking.restart()
    with tracking.read_only():
        tracking.run_scheduler()
        tracking.run_scheduler(seconds=15)
    assert "Notice N, due" in str(web.alerts(kind="service.failing"))


def test_a_database_that_hangs_is_an_outage(tracking, web):
    tracking.uptime_s += 60
    tracking.scheduler.check_for_outage()
    assert web.types() == ["service.failing"]


def test_a_tick_that_keeps_crashing_is_an_outage(tracking, web, monkeypatch):
    monkeypatch.setattr(escalation, "escalate", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        tracking.scheduler.tick()
    tracking.uptime_s += 15
    tracking.scheduler.check_for_outage()
    assert "ZeroDivisionError" in str(web.alerts(kind="service.failing"))


def test_a_full_disk_is_an_outage_though_small_writes_still_work(tracking, web, monkeypatch):
    if tracking.runtime.database.file is None:
        pytest.skip("PostgreSQL's disk is its own")
    full = shutil.disk_usage(tracking.home)._replace(free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: full)
    tracking.run_scheduler(seconds=2)
    assert "the disk is full" in str(web.alerts(kind="service.failing"))
    assert health.check_parts(tracking.runtime)["database"] == "The database cannot be written."
