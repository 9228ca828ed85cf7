"""Doubtful facts in the service, in what-if and on the command line."""

import random

import pytest

from models.events.parse import parse_events
from remedyclock import evaluate
from remedyclock.evidence.casefile import open_case_file
from remedyclock.planning.whatif import forecast
from tests.support import world as w
from worker.tracking.replay import Replay


def cancelled_increase():
    """An increase, and an event of another subject that supersedes it by mistake."""
    increase = w.retune("2025-01-01", eirp_dbm=63)
    return increase, w.request(supersedes=increase["id"])


@pytest.mark.on_both_databases
def test_a_confirmation_reaches_the_clock_of_the_event_that_was_superseded(desk):
    increase, stray = cancelled_increase()
    desk.submit(*w.network(), w.notice(), increase)
    desk.submit(stray)
    assert (desk.case()["window"], desk.case()["provisional"]) == ("24h", True)
    desk.submit(confirmation := w.confirm(stray))
    assert (desk.case()["window"], desk.case()["doubts"]) == ("90d", [])
    assert desk.entries(kind="decision.made", case="N")[-1].data["caused_by"] == [
        confirmation["id"]
    ]
    desk.submit(w.void(confirmation))
    assert desk.case()["window"] == "24h"
    assert list(Replay(desk.runtime).differences()) == []


def test_a_case_names_the_terrain_of_every_reading_so_that_it_replays(desk):
    w.write_raster(desk.home / "terrain/west.tif", [[100.0] * 480] * 240, -103, 41, 1 / 240)
    desk.submit(*w.network(lon=-102), w.notice())
    assert desk.case()["doubts"][0]["if_true"].startswith("If it is true, there is no duty")
    assert [file["name"] for file in desk.case()["terrain"]] == ["flat.tif", "west.tif"]
    assert list(Replay(desk.runtime).differences()) == []


def test_a_revived_notice_still_follows_its_stations(desk):
    notice = w.notice()
    desk.submit(*w.network(), notice, w.request(supersedes=notice["id"]))
    assert open_case_file(desk.runtime, "case:N").case_facts.notice.interferer == "tx"
    desk.submit(w.retune("2025-01-01", eirp_dbm=63))
    assert (desk.case()["status"], desk.case()["window"]) == ("open", "24h")


@pytest.mark.parametrize("seed", range(4))
def test_in_any_order_the_service_agrees_with_evaluate(desk, seed):
    increase, stray = cancelled_increase()
    level = w.measure(w.at(minutes=1), -196)
    confirmation = w.confirm(level)
    extras = [increase, stray, w.confirm(stray), level, confirmation, w.void(confirmation)]
    random.Random(seed).shuffle(extras)
    events = [*w.network(), w.notice()]
    desk.advance(minutes=5)
    desk.submit(*events)
    for event in extras:
        desk.submit(event)
        events.append(event)
        (expected,) = evaluate(events, desk.terrain_file, at=desk.now, timezone=w.ZONE)["cases"]
        live = desk.case()
        assert {field: live[field] for field in expected} == expected


def test_what_if_doubts_a_proposal_and_tries_a_confirmation(desk):
    def changes(*events):
        clocks = forecast(desk.runtime, parse_events(enumerate(events, 1))).clocks
        return [change for change in clocks if change.kind == "case"]

    increase, stray = cancelled_increase()
    desk.submit(*w.network(), w.notice(), increase)
    (change,) = changes(stray)
    assert (change.after["window"], change.after["provisional"]) == ("24h", True)
    assert f"supersedes event {increase['id']}" in change.text
    desk.submit(stray)
    (change,) = changes(w.confirm(stray))
    assert (change.before["window"], change.after["window"]) == ("24h", "90d")


@pytest.fixture
def doubted(desk, monkeypatch):
    """A case with a measurement of -196 dBm, and commands that run on the desk's clock."""
    monkeypatch.setattr("remedyclock.cli.common.open_runtime", lambda: desk.runtime)
    desk.advance(minutes=10)
    desk.submit(*w.network(), w.notice(id="n"), w.measure(w.at(minutes=5), -196, id="m 1"))
    return desk


@pytest.mark.parametrize(
    ("command", "status", "reduce_by_db"),
    [
        (["confirm", "m 1", "--note", "Checked."], "remedied", None),
        (["correct", "m 1", "level_dbm=−96", "source=007"], "open", 11),
        (["correct", "m 1", "--void"], "open", 12),
    ],
)
def test_one_command_settles_a_doubt(doubted, cli, command, status, reduce_by_db):
    assert "remedyclock confirm 'm 1'" in cli("case", "N").out
    assert cli(*command).code == 0
    doubted.settle()
    case = doubted.case()
    assert (case["status"], case["provisional"], case["doubts"]) == (status, False, [])
    assert (case["remedy"] or {}).get("reduce_by_db") == reduce_by_db
    assert cli("audit", "verify").code == 0


def test_one_command_restores_what_was_superseded_by_mistake(doubted, cli):
    doubted.submit(w.void({"id": "m 1"}), w.request(supersedes="n"))
    assert "remedyclock correct n\n" in cli("case", "N").out
    assert cli("correct", "n").code == 0
    doubted.settle()
    case = doubted.case()
    assert (case["status"], case["provisional"], case["doubts"]) == ("open", False, [])
    assert "no longer counts" in cli("correct", "n", "level_dbm=-90").err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["confirm", "m 2"], "there is no event with the id 'm 2'"),
        (["correct", "m 1"], "say what to change"),
        (["correct", "m 1", "level"], "is not FIELD=VALUE"),
        (["correct", "m 1", "level=-96"], "has no field 'level'"),
        (["correct", "m 1", "level_dbm=low"], "level_dbm: must be a number"),
        (["correct", "m 1", "level_dbm="], "level_dbm: required"),
        (["correct", "m 1", "level_dbm=-1", "level_dbm=-2"], "given twice"),
        (["correct", "m 1", "supersedes=n"], "cannot change supersedes"),
        (["correct", "m 1", "level_dbm=-96", "--void"], "not both"),
    ],
)
def test_a_bad_correction_is_refused_and_stores_nothing(doubted, cli, command, cause):
    before = doubted.sql("SELECT count(*) FROM events")
    ran = cli(*command)
    assert (ran.code, cause in ran.err) == (2, True)
    assert doubted.sql("SELECT count(*) FROM events") == before


def test_a_notice_with_no_duty_that_a_slip_has_voided_still_names_the_doubt(desk, web):
    desk.submit(*w.network(height_m=5), notice := w.notice())
    desk.submit(stray := w.request(supersedes=notice["id"]))
    voided = desk.case()
    assert [flag["code"] for flag in voided["flags"]] == ["doubtful_fact", "voided"]
    assert (voided["status"], voided["doubts"][0]["event"]) == ("withdrawn", stray["id"])
    assert "perhaps by a slip" in web.alerts(kind="case.closed")[0]["data"]["headline"]

    desk.advance(hours=1)
    desk.submit(w.confirm(stray))
    assert (desk.case()["doubts"], desk.case()["closed_at"]) == ([], voided["closed_at"])


def test_a_new_doubt_says_so_in_its_subject_and_in_a_summary(desk, web, smtp):
    desk.configure(smtp=smtp.settings(), contacts=[web.contact(email="noc@example.com")])
    desk.submit(*w.urgent_case(), *(w.notice(f"N{number}") for number in range(10)))
    desk.advance(seconds=10)
    desk.submit(w.measure(w.at(seconds=5), -196), w.withdraw(w.at(), "N1"))
    desk.advance(seconds=10)
    text = " ".join(smtp.mail[-1].get_body(["plain"]).get_content().split())
    assert "Possible slip: notice N," in text
    assert "gives a level of -196 dBm" in text
