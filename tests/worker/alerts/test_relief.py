"""Whatever gives relief is shown to a person: its cause, and every "no duty"."""

import pytest

import rules
from remedyclock.tiles import upload
from tests.support import world as w
from worker.alerts.acknowledging import acknowledge
from worker.monitoring import digest

pytestmark = pytest.mark.on_both_databases


def next_digest(desk, web):
    desk.configure(contacts=[web.contact(digest=True)])
    digest.send_digest(desk.runtime)
    desk.advance(days=1)
    digest.send_digest(desk.runtime)
    desk.settle()
    return "\n".join(web.alerts(kind="digest")[-1]["data"]["lines"])


@pytest.mark.parametrize(
    ("relief", "alert", "words"),
    [
        (w.measure(w.at(minutes=1), -110), "closed", "a level was measured for notice N"),
        (w.agree(w.at(), window_hours=100), "changed", "ours and east made an agreement"),
        (w.modify("2026-01-01", height_m=5), "changed", "station tx was modified"),
    ],
)
def test_a_clock_that_stops_or_gets_longer_says_who_recorded_what(
    desk, web, smtp, relief, alert, words
):
    desk.configure(smtp=smtp.settings(), contacts=[web.contact(email="noc@example.com")])
    desk.submit(*w.urgent_case())
    desk.advance(minutes=1)
    desk.store(relief, actor="night shift")
    desk.settle()
    (cause,) = web.alerts(kind=f"case.{alert}")[0]["data"]["causes"]
    assert (cause["event"], cause["by"]) == (relief["id"], "night shift")
    sentence = f"night shift recorded that {words}"
    assert sentence in smtp.mail[1].get_body(["plain"]).get_content()
    assert sentence in next_digest(desk, web)
    assert sentence not in next_digest(desk, web)


def test_a_voiding_is_named_as_the_cause(desk, web):
    desk.submit(*w.network(), notice := w.notice())
    desk.submit(voiding := w.void(notice))
    assert web.alerts(kind="case.closed")[0]["data"]["causes"][0]["event"] == voiding["id"]


def test_a_clock_that_gets_shorter_is_no_relief(desk, web):
    desk.submit(*w.network(), w.notice())
    desk.submit(w.retune("2025-01-01", eirp_dbm=63))
    assert "causes" not in web.alerts(kind="case.changed")[0]["data"]


def unreviewed(desk):
    return [
        row[0] for row in desk.sql("SELECT subject FROM clocks WHERE unreviewed_since IS NOT NULL")
    ]


def climb(desk, web):
    for _ in range(3):
        desk.advance(minutes=30)
    return [alert["data"]["tier"] for alert in web.alerts(kind="case.unreviewed")]


def test_a_no_duty_climbs_the_tiers_and_waits_until_it_is_acknowledged(desk, web):
    desk.submit(*w.network(height_m=5), w.notice())
    assert climb(desk, web) == [2, 3]
    assert "To review: notice N" in next_digest(desk, web)
    acknowledge(desk.runtime, "case:N", "tester")
    assert unreviewed(desk) == []


def test_acknowledging_a_no_duty_stops_its_climb(desk, web):
    desk.submit(*w.network(height_m=5), w.notice())
    acknowledge(desk.runtime, "case:N", "tester")
    assert climb(desk, web) == []


def test_a_running_case_that_turns_out_to_have_no_duty_is_reviewed_afresh(desk, web):
    desk.submit(*w.urgent_case())
    acknowledge(desk.runtime, "case:N", "tester")
    desk.submit(w.modify("2026-01-01", height_m=5))
    assert (desk.case()["acknowledgement"], unreviewed(desk)) == (None, ["case:N"])
    assert climb(desk, web) == [2, 3]


def test_a_no_duty_that_gains_a_duty_waits_for_no_review(desk, web):
    desk.submit(*w.network(height_m=5), w.notice())
    desk.submit(w.modify("2026-01-01", height_m=40))
    assert (unreviewed(desk), climb(desk, web)) == ([], [])


@pytest.mark.parametrize(("days", "tiers"), [(89, [2, 3]), (91, [])])
def test_an_old_notice_waits_for_review_without_climbing(desk, web, days, tiers):
    desk.submit(*w.network(height_m=5), w.notice(at=w.at(days=-days)))
    assert (climb(desk, web), unreviewed(desk)) == (tiers, ["case:N"])


def test_the_climb_is_over_after_a_day(desk, web):
    desk.submit(*w.network(height_m=5), w.notice())
    desk.advance(hours=25)
    assert web.types() == ["case.opened"]


def test_a_neighbors_no_duty_needs_no_review(desk, web):
    desk.submit(*w.network(), w.notice(interferer="rx", victim="tx"))
    assert (desk.case()["status"], climb(desk, web)) == ("no_duty", [])
    assert "To review" not in next_digest(desk, web)


def test_a_reversed_notice_says_so_and_is_reviewed_if_it_was_sent_to_us(desk, web):
    desk.submit(*w.network(), w.notice(interferer="rx", victim="tx", to="ours"))
    assert "the wrong way round" in web.alerts()[0]["data"]["headline"]
    assert (desk.case()["ours"], climb(desk, web)) == (False, [2, 3])
    assert "To review: notice N" in next_digest(desk, web)


def test_a_new_time_zone_or_terrain_file_is_named_as_the_cause(desk, web):
    desk.terrain_file.rename(moved := desk.home / "flat.tif")
    desk.configure(timezone=None)
    desk.submit(*w.network(height_m=5), w.notice(at="2026-06-01"))
    desk.runtime.settings_editor("chief").set_timezone("America/Denver")
    desk.run_scheduler(seconds=10)
    with moved.open("rb") as content:
        upload.add_upload(desk.runtime, "flat.tif", content, "surveyor")
    desk.run_scheduler(seconds=10)
    causes = [alert["data"]["causes"] for alert in web.alerts(kind="case.changed")]
    assert [[cause["by"] for cause in each] for each in causes] == [["chief"], ["surveyor"]]
    assert "surveyor added the terrain file flat.tif" in next_digest(desk, web)


def test_new_rules_alert_only_where_a_status_or_deadline_changes(desk, web, monkeypatch):
    desk.submit(*w.network(), w.tx(station="low", height_m=25), w.tx(station="near", height_m=11))
    desk.submit(
        w.notice(), w.notice("flagged", interferer="low"), w.notice("ended", interferer="near")
    )
    web.calls.clear()
    monkeypatch.setattr(rules, "VERSION", "next")
    monkeypatch.setattr("rules.benchmark.BENCHMARK_DIVISOR", 10)
    desk.restart()
    desk.settle()
    (changed,) = web.alerts()
    assert (changed["data"]["case"]["notice"], changed["data"]["causes"]) == ("ended", [])
    assert "Newly flagged by an upgrade: case flagged, close call." in next_digest(desk, web)
