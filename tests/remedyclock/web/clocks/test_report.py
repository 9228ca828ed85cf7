"""The report for a period."""

import csv
import io
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pytest

from remedyclock.casework import mail_review
from remedyclock.cli import common
from remedyclock.reporting import notices, tables
from remedyclock.reporting.periods import Period, usual_periods
from remedyclock.reporting.totals import make_report
from tests.remedyclock.web.conftest import link_to, words
from tests.support import world as w
from tests.support.imap import letter
from tests.worker.intake.mailbox.importing import take
from worker.alerts.acknowledging import acknowledge

JUNE = Period(date(2026, 6, 1), date(2026, 6, 30))
TO_EAST = {"interferer": "theirs", "victim": "low"}


def rows_of(text):
    assert text.startswith("\ufeff")
    return list(csv.DictReader(io.StringIO(text[1:])))


@pytest.fixture
def june(desk):
    """Notices that were all received on June 1, seen two days later."""
    theirs = w.tx(station="theirs", licensee="east", area="East", **w.east_of_border(13))
    low = w.rx(station="low", licensee="ours", area="West", **w.east_of_border(-29))
    north = w.rx(station="north", licensee="north")
    in_error = w.notice("in error")
    desk.submit(
        *w.network(commenced="2024-02-01"),
        *(theirs, low, north, in_error),
        *(w.notice(name) for name in ("quick", "slow", "late", "=overdue", "withdrawn")),
        w.notice("weak", level_dbm=-110),
        w.notice("sent", **TO_EAST),
        w.notice("sent, open", **TO_EAST),
        w.notice("between others", interferer="theirs", victim="north"),
        w.request(),
    )
    for name, minutes in (("quick", 15), ("slow", 15), ("late", 90)):
        desk.advance(minutes=minutes)
        acknowledge(desk.runtime, f"case:{name}", "tester")
    desk.advance(hours=46)
    acknowledge(desk.runtime, "case:quick", "tester")
    desk.submit(
        w.measure(w.at(hours=2), -110, "quick"),
        w.measure(w.at(hours=24), -110, "slow"),
        w.measure(w.at(hours=30), -110, "late"),
        w.measure(w.at(hours=40), -110, "sent"),
        w.withdraw(w.at(hours=1), "withdrawn"),
        w.void(in_error),
    )


@pytest.mark.on_both_databases
def test_the_totals(desk, june, api, monkeypatch):
    # So that batches end among notices of one and the same moment.
    monkeypatch.setattr(notices, "_BATCH", 3)
    desk.store(w.notice("just in", at=w.at(hours=47)))
    report = api("viewer").get("/api/v1/report").json()
    fixes = {"count": 3, "median_hours": 24, "longest_hours": 30}
    assert report["received"] == {
        "notices": 7,
        "fixed_in_time": 2,
        "fixed_late": 1,
        "overdue": 1,
        "open": 0,
        "no_duty": 1,
        "waived": 0,
        "withdrawn": 1,
        "undecided": 1,
        "share_in_time": 0.5,
        "to_acknowledge": {"count": 3, "median_hours": 0.5, "longest_hours": 2},
        "to_fix": fixes,
        "to_fix_by_window": {"24h": fixes},
    }
    sent = report["sent"]
    assert (sent["notices"], sent["open"], sent["share_in_time"]) == (2, 1, 1)
    assert sent["to_fix_by_window"]["90d"]["median_hours"] == 40
    assert [each["notice"] for each in report["missed"]] == ["=overdue", "late"]
    assert (report["since"], report["until"], report["left_out"]) == ("2026-05-05", "2026-06-03", 2)


def test_the_page_and_its_two_files(june, console, api):
    viewer = console("viewer")
    page = viewer.get(link_to(viewer.get("/"), "Report"))
    for text in (
        "Report: May 5, 2026 to Jun 3, 2026",
        "We fixed in time 50%",
        "Median time to acknowledge 30 min –",
        "Longest time to fix, 24-hour clocks 30 h –",
        "=overdue 24 h so far",
        "Left out: 2 notices",
    ):
        assert text in words(page)
    assert "No notice was received" in words(viewer.get(link_to(page, "Last month")))

    totals = {row["figure"]: row for row in rows_of(viewer.get(link_to(page, "Totals")).text)}
    assert (totals["Notices"]["received"], totals["Notices"]["sent"]) == ("6", "2")
    assert totals["Median time to fix"]["received"] == "24.0"
    text = viewer.get(link_to(page, "Each notice")).text
    assert text == api().get("/api/v1/report/notices").text
    each = {row["notice"]: row for row in rows_of(text)}
    assert len(each) == 8
    assert each["'=overdue"]["outcome"] == "overdue"
    assert each["sent, open"]["direction"] == "sent"
    assert each["withdrawn"]["hours_to_fix"] == ""
    late = [each["late"][name] for name in ("closed_at", "hours_to_acknowledge", "hours_to_fix")]
    assert late == ["2026-06-02 17:00:00-05:00", "2.0", "30.0"]


def test_the_command(desk, june, cli, monkeypatch, tmp_path):
    monkeypatch.setattr(common, "open_runtime", lambda: desk.runtime)
    out = tmp_path / "june.csv"
    out.write_text("An earlier report")
    ran = cli("report", "--since", "2026-06-01", "--until", "2026-06-01", "--out", out)
    assert "The notices of Jun 1, 2026 (America/Chicago)" in ran.out
    assert "Fixed in time 2 1" in " ".join(ran.out.split())
    assert len(rows_of(out.read_text(encoding="utf-8"))) == 8
    assert cli("report", "--json").json["received"]["notices"] == 6


@pytest.mark.on_both_databases
def test_days_are_local_even_when_the_clocks_change(desk):
    times = ["03-07T23:59:59", "03-08T00:00:00", "03-08T23:59:59.999", "03-09T00:00:00"]
    desk.submit(*(w.notice(time, at=f"2026-{time}") for time in times))
    day = Period(date(2026, 3, 8), date(2026, 3, 8))
    assert [each.notice for each in notices.each_notice(desk.runtime, day)] == times[1:3]


def test_a_day_whose_midnight_is_skipped_starts_when_the_last_one_ends():
    havana = ZoneInfo("America/Havana")
    start = Period(date(2026, 3, 8), date(2026, 3, 8)).start(havana)
    assert start.astimezone(ZoneInfo("UTC")).isoformat() == "2026-03-08T05:00:00+00:00"


def test_a_deadline_is_missed_even_while_no_worker_runs(desk):
    desk.submit(*w.urgent_case())
    desk.now += timedelta(hours=24)
    assert make_report(desk.runtime, JUNE).received.open == 1
    desk.now += timedelta(seconds=1)
    assert make_report(desk.runtime, JUNE).received.overdue == 1


def test_an_acknowledgement_counts_though_the_deadline_moved_after_it(desk):
    desk.submit(*w.network(), w.notice())
    desk.advance(hours=1)
    acknowledge(desk.runtime, "case:N", "tester")
    desk.submit(w.retune(w.at(hours=1), eirp_dbm=61))
    assert desk.case()["acknowledgement"] is None
    assert make_report(desk.runtime, JUNE).received.to_acknowledge.median_hours == 1


def test_dismissed_mail_was_no_notice(desk):
    take(desk, letter())
    desk.settle()
    (found,) = notices.each_notice(desk.runtime, JUNE)
    assert found.direction == "received"
    mail_review.dismiss(desk.runtime, found.notice, "An advertisement", "tester")
    desk.settle()
    report = make_report(desk.runtime, JUNE)
    assert (report.received.notices, report.left_out) == (0, 1)


def test_until_a_licensee_is_ours_every_notice_may_be(desk):
    desk.submit(w.event("licensee.defined", licensee="east"), w.notice(to="east"))
    assert make_report(desk.runtime, JUNE).received.notices == 1


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        ({"since": "June"}, "From: 'June' is not a date"),
        ({"until": "9999-12-31"}, "To: '9999-12-31' is not a date from 1900 to 2199"),
        ({"since": "2026-05-01T09:00"}, "From: give a date without a time"),
        ({"since": "2026-05-02", "until": "2026-05-01"}, "is after the period's last day"),
    ],
)
def test_a_bad_period_is_refused_by_name(console, api, days, cause):
    page = console().get("/report", params=days)
    assert (page.status_code, cause in words(page)) == (422, True)
    assert api().get("/api/v1/report/notices", params=days).status_code == 422


def test_the_usual_periods():
    assert {name: str(each) for name, each in usual_periods(date(2028, 3, 31)).items()} == {
        "Last 30 days": "Mar 2, 2028 to Mar 31, 2028",
        "Last month": "Feb 1, 2028 to Feb 29, 2028",
        "Last quarter": "Oct 1, 2027 to Dec 31, 2027",
        "This year": "Jan 1, 2028 to Mar 31, 2028",
        "Last year": "Jan 1, 2027 to Dec 31, 2027",
    }


def test_one_miss_never_rounds_to_a_clean_record():
    assert tables.percent(9_999 / 10_000) == 99.9
