"""The check that each due step reached somebody, and the repair of wrong stored times."""

from datetime import timedelta

import pytest

from tests.support import world as w
from worker.alerts.acknowledging import acknowledge
from worker.monitoring import wrong_clock

pytestmark = pytest.mark.on_both_databases


@pytest.fixture
def running(desk):
    """An acknowledged 24-hour case, so that only its countdown is left."""
    desk.submit(*w.urgent_case())
    acknowledge(desk.runtime, "case:N", "tester")
    desk.run_scheduler()
    return desk


def test_a_clock_that_is_being_reminded_needs_no_repair(running, web):
    for _ in range(30):
        running.run_scheduler(hours=2)
        running.run_scheduler(minutes=1)
    assert (web.types(kind="service"), running.troubles()) == ([], [])


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE clocks SET next_step_at = NULL",
        "UPDATE clocks SET next_step_at = '2027-01-01 00:00:00.000000'",
    ],
)
@pytest.mark.parametrize("hours", [13, 23.9])
def test_a_step_that_was_missed_is_sent_and_the_repair_is_announced(running, web, damage, hours):
    running.sql(damage)
    running.run_scheduler(hours=hours)
    assert web.types()[1:] == ["case.approaching", "service.repaired"]
    assert "Notice N, to hook (webhook)." in web.alerts(kind="service")[0]["data"]["lines"]

    running.run_scheduler(hours=24.1 - hours)
    assert web.types()[-1] == "case.overdue"
    assert len(running.entries(kind="alert.repaired")) == 1


def test_an_alert_that_only_a_failing_destination_was_sent_goes_to_another(desk, web):
    desk.configure(contacts=[web.contact(), web.contact("boss", tier=3)])
    web.answers["/hook"] = 410
    desk.submit(*w.network(), w.notice())
    desk.run_scheduler(minutes=1)
    desk.run_scheduler(minutes=1)
    assert web.types("boss", "case") == ["case.opened"]
    assert [call.json["type"] for call in web.to()].count("case.opened") == 1


def test_a_clock_that_nobody_can_be_told_of_stays_a_trouble(desk, web):
    web.answers["/hook"] = 410
    desk.submit(*w.network(), w.notice())
    desk.run_scheduler(minutes=1)
    expected = "The latest alert has reached nobody for 1 clock, starting with case N."
    assert expected in desk.troubles()


def test_an_alert_that_was_given_up_is_sent_under_its_id_once_its_destination_works(desk, web):
    web.answers["/hook"] = 410
    desk.submit(*w.network(), w.notice())
    web.answers.clear()
    desk.submit(w.notice("M"))
    desk.run_scheduler(minutes=1)
    about_n = [call for call in web.to() if "notice N" in call.json["data"]["headline"]]
    assert [call.status for call in about_n] == [410, 200]
    assert len({call.id for call in about_n}) == 1


def test_a_digest_that_lists_a_clock_counts_as_telling(desk, web):
    desk.configure(contacts=[])
    desk.submit(*w.network(), w.notice())
    desk.run_scheduler()
    desk.configure(contacts=[web.contact(digest=True)])
    desk.run_scheduler(seconds=1)
    desk.run_scheduler(minutes=1)
    assert (web.types(), desk.troubles()) == (["digest.daily"], [])


def test_a_clock_from_before_the_first_contact_is_announced_to_it(desk, web):
    desk.configure(contacts=[])
    desk.submit(*w.network(), w.notice())
    desk.configure(contacts=[web.contact()])
    desk.run_scheduler(minutes=1)
    assert web.types(kind="case") == ["case.opened"]


def boot(desk, now):
    desk.now = now
    desk.restart()
    desk.run_scheduler()
    desk.run_scheduler(seconds=1)


def test_after_a_boot_days_fast_the_false_overdue_is_taken_back_and_the_true_one_sent(running, web):
    boot(running, w.RECEIVED + timedelta(days=3))
    assert running.case()["status"] == "overdue"
    web.calls.clear()

    boot(running, w.RECEIVED + timedelta(hours=1))
    assert running.case()["status"] == "open"
    (changed,) = web.alerts(kind="case")
    assert changed["data"]["headline"].startswith("Not overdue after all: notice N")
    assert "ignore it: OVERDUE: notice N" in web.alerts(kind="service")[0]["data"]["lines"][1]
    assert running.troubles() == []

    web.calls.clear()
    for _ in range(24):
        running.run_scheduler(hours=1)
    assert web.types(kind="case") == ["case.approaching"] * 3 + ["case.overdue"]


def test_a_notice_that_was_logged_under_a_fast_clock_is_a_trouble_until_corrected(desk, web):
    boot(desk, w.RECEIVED + timedelta(days=3))
    desk.submit(notice := w.notice(at=w.at(days=3)))
    boot(desk, w.RECEIVED)
    (repaired,) = web.alerts(kind="service")
    assert "check its time: tester recorded that notice N" in repaired["data"]["lines"][-1]
    assert any("receipt of case N is 3 d" in trouble for trouble in desk.troubles())
    desk.submit(w.notice(supersedes=notice["id"]))
    assert desk.troubles() == []


def test_a_no_duty_still_climbs_after_a_boot_days_fast(desk, web):
    desk.submit(*w.network(height_m=5), w.notice())
    desk.run_scheduler()
    boot(desk, w.RECEIVED + timedelta(days=3))
    boot(desk, w.RECEIVED + timedelta(minutes=10))
    desk.run_scheduler(minutes=25)
    assert web.types(kind="case") == ["case.opened", "case.unreviewed"]


def test_a_step_that_was_raised_early_is_raised_again_at_its_time(running, web):
    boot(running, w.RECEIVED + timedelta(hours=24, minutes=1))
    boot(running, w.RECEIVED + timedelta(hours=23, minutes=50))
    web.calls.clear()
    running.run_scheduler(minutes=10)
    assert web.types() == ["case.overdue"]


def test_a_90_day_case_and_the_digest_go_on_after_a_boot_months_fast(desk, web):
    desk.configure(contacts=[web.contact(digest=True)])
    desk.submit(*w.network(), w.notice())
    desk.run_scheduler()
    boot(desk, w.RECEIVED + timedelta(days=95))
    boot(desk, w.RECEIVED + timedelta(hours=1))
    web.calls.clear()
    desk.run_scheduler(days=31)
    assert sorted(web.types()) == ["case.approaching", "digest.daily"]


def test_a_clock_that_is_put_back_while_running_holds_up_no_retry(desk, web):
    desk.run_scheduler()
    web.answers["/hook"] = 500
    desk.submit(w.notice(at=w.at(hours=-2)))
    web.answers.clear()
    desk.now -= timedelta(hours=1)
    desk.run_scheduler()
    assert web.types(kind="case") == ["case.opened"]
    assert desk.troubles() == []


def test_another_machine_whose_clock_stays_fast_is_a_trouble_and_no_flood(running, web):
    for _ in range(5):
        running.sql("UPDATE clocks SET decided_at = '2027-01-01 00:00:00.000000'")
        running.run_scheduler(minutes=1)
    assert web.types(kind="service") == ["service.repaired"]
    assert "Check each server's clock" in running.troubles()[0]


def test_a_few_seconds_of_skew_are_left_alone(running):
    running.now -= wrong_clock.SKEW
    assert not wrong_clock.repair_future_times(running.runtime, own_clock_changed=True)
