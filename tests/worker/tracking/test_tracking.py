import json
import random

import pytest

import remedyclock
import rules
from models.errors import ConflictError, InputError
from models.events.parse import parse_events
from tests.support import world as w
from worker.runtime import terrain_index
from worker.runtime.process import Runtime
from worker.tracking import deciding, invalidation, tracker

pytestmark = pytest.mark.on_both_databases


def stale(desk):
    return {
        subject for (subject,) in desk.sql("SELECT subject FROM clocks WHERE urgency IS NOT NULL")
    }


def two_cases():
    other = [w.tx(station="tx2", sectors=[w.sector(pattern="p")]), w.notice("M", interferer="tx2")]
    return [*w.network(), w.notice(), *other]


def test_a_notice_is_decided_audited_and_announced(desk, web):
    desk.submit(*w.network(), w.notice())

    assert (desk.case()["status"], desk.case()["window"]) == ("open", "90d")
    assert web.types() == ["case.opened"]
    kinds = [entry.kind for entry in desk.entries(case="N")]
    assert kinds == ["event.recorded", "decision.made", "alert.raised", "delivery.attempted"]
    decision = desk.entries(kind="decision")[0].data
    assert len(decision["inputs"]) == 7
    assert decision["rules_version"] == rules.VERSION
    assert [file["name"] for file in decision["verdict"]["terrain"]] == ["flat.tif"]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (w.modify(w.at(), height_m=30), {"case:N"}),
        (w.modify(w.at(), "elsewhere", height_m=30), set()),
        (w.measure(w.at(), -100, "M"), {"case:M"}),
        (
            w.event("pattern.defined", pattern="p", horizontal_db=[0] * 360, vertical_db=[0] * 360),
            {"case:M"},
        ),
        (
            w.event(
                "area.defined", area="East", licensee="east", geometry=w.box(-99.9, 40, -99, 41)
            ),
            {"case:N", "case:M"},
        ),
        (w.agree(w.at(), waives=True), {"case:N", "case:M"}),
        (w.agree(w.at(), waives=True, licensees=["ours", "north"]), set()),
    ],
    ids=[
        "station",
        "other station",
        "measurement",
        "pattern",
        "area",
        "agreement",
        "other agreement",
    ],
)
def test_an_event_makes_just_its_cases_stale(desk, change, expected):
    desk.submit(*two_cases())
    desk.store(change)
    assert stale(desk) == expected


def test_a_late_report_shortens_the_window_and_voiding_it_restores_it(desk, web):
    increase = w.retune("2025-01-01", eirp_dbm=63)
    desk.submit(*w.network(), w.notice())
    desk.submit(increase)
    assert desk.case()["due_at"] == w.at(hours=24)
    assert web.alerts(kind="case.changed")[0]["data"]["previous"]["window"] == "90d"

    desk.submit(voiding := w.void(increase))
    assert desk.case()["window"] == "90d"
    causes = [entry.data["caused_by"] for entry in desk.entries(kind="decision")]
    assert causes == [[], [increase["id"]], [voiding["id"]]]


def test_a_voided_notice_stays_on_record_and_stops_its_clock(desk, web):
    desk.submit(*w.network(), mistake := w.notice())
    desk.submit(w.void(mistake))
    desk.advance(days=100)

    assert (desk.case()["status"], desk.case()["flags"][0]["code"]) == ("withdrawn", "voided")
    assert web.types(kind="case") == ["case.opened", "case.closed"]

    desk.submit(w.notice(at=w.at(days=100)))
    assert desk.case()["status"] == "open"


def test_new_terrain_makes_the_cases_near_it_stale(desk):
    desk.terrain_file.unlink()
    far = [w.tx(station="far", lat=30, lon=-90), w.notice("F", interferer="far", victim=...)]
    invalidation.review_terrain(desk.runtime)
    desk.submit(*w.network(height_m=5), w.notice(), *far)
    assert desk.case()["missing"] == ["interferer.terrain", "victim.terrain"]

    w.write_flat_terrain(desk.terrain_file)
    assert invalidation.review_terrain(desk.runtime)
    assert stale(desk) == {"case:N"}
    desk.settle()
    assert desk.case()["status"] == "no_duty"
    assert not invalidation.review_terrain(desk.runtime)


def test_a_batch_lists_no_terrain_files_until_there_is_a_sign_of_change(desk, monkeypatch):
    listed = []
    list_files = terrain_index.list_files
    monkeypatch.setattr(terrain_index, "list_files", lambda s: listed.append(s) or list_files(s))
    other_worker = Runtime(desk.runtime.settings, desk.runtime.now)

    def ground_m(notice):
        other_worker.submit(parse_events([(1, w.notice(notice))]), "tester")
        assert tracker.track(other_worker)
        return desk.case(notice)["interferer"]["ground_m"]

    desk.submit(*w.network())
    invalidation.review_terrain(desk.runtime)
    assert ground_m("first") == w.GROUND_M
    listed.clear()
    assert ground_m("unchanged") == w.GROUND_M
    assert listed == []

    # Written over, which leaves its folder as it was. The first worker's review is the sign.
    higher = w.write_flat_terrain(desk.terrain_file.parent.parent / "higher.tif", 700)
    desk.terrain_file.write_bytes(higher.read_bytes())
    invalidation.review_terrain(desk.runtime)
    assert ground_m("reviewed") == 700

    # Put in its place, which needs no review.
    w.write_flat_terrain(higher, 800).rename(desk.terrain_file)
    assert ground_m("at once") == 800
    other_worker.database.engine.dispose()


def test_another_time_zone_decides_every_case_again(desk):
    desk.submit(*w.network(), w.notice(at="2026-06-01"))
    desk.configure(timezone="America/New_York")
    desk.settle()
    assert desk.case()["received_at"] == "2026-06-01T04:00:00Z"


def test_an_event_dated_a_little_ahead_counts_when_its_time_comes(desk):
    desk.submit(*w.network(), w.notice(at=w.at(minutes=2)), w.modify(w.at(minutes=4), height_m=5))
    assert desk.case()["status"] == "open"
    desk.advance(minutes=4)
    assert desk.case()["status"] == "remedied"


def test_a_waiver_that_runs_out_alerts_without_any_event(desk, web):
    desk.submit(*w.network(), w.notice(), w.agree("2026-01-01", waives=True, until=w.at(days=3)))
    desk.advance(days=3, seconds=1)
    assert (
        web.alerts(kind="case.changed")[0]["data"]["case"]["flags"][0]["code"] == "waiver_expired"
    )


@pytest.mark.parametrize("seed", range(3))
def test_order_of_arrival_and_duplicates_change_no_case(desk, seed):
    wrong = w.retune("2025-01-01", eirp_dbm=63)
    first = w.rx(commenced="2010-01-01")
    events = [
        *w.base(),
        w.tx(),
        first,
        w.rx(supersedes=first["id"]),
        w.notice(at=w.at(days=-9)),
        wrong,
        w.void(wrong),
        w.modify(w.at(days=-8), height_m=5),
        w.modify(w.at(days=-7), height_m=30),
        w.measure(w.at(days=-6), -100),
    ]
    expected = remedyclock.evaluate(events, desk.terrain_file, at=desk.now, timezone=w.ZONE)[
        "cases"
    ][0]
    for event in random.Random(seed).sample(events * 2, len(events) * 2):
        desk.submit(event)
    assert desk.case() == {**expected, "acknowledgement": None, "owner": None}


@pytest.mark.parametrize("already_decided", [False, True])
def test_an_event_that_lands_while_its_case_is_being_decided_is_not_missed(
    desk, monkeypatch, already_decided
):
    desk.store(*w.network(), w.notice())
    if already_decided:
        desk.settle()
        desk.store(w.modify(w.at(), height_m=39))
    increase = w.retune("2025-01-01", eirp_dbm=63)

    def interrupted(*arguments):
        desk.store(increase)
        return deciding.decide_clock(*arguments)

    monkeypatch.setattr(tracker, "decide_clock", interrupted)
    desk.settle()
    assert desk.case()["window"] == "24h"


def test_a_new_notice_does_not_share_its_batch_with_changed_cases(desk):
    desk.submit(*w.network(), w.notice())
    desk.store(w.modify(w.at(), height_m=39), w.notice("new"))
    tracker.track(desk.runtime)
    assert stale(desk) == {"case:N"}


def test_a_worker_that_outlives_its_lease_does_not_overwrite_a_newer_decision(desk, monkeypatch):
    desk.store(*w.network(), w.notice())

    def overtaken(*arguments):
        monkeypatch.setattr(tracker, "decide_clock", deciding.decide_clock)
        desk.store(w.retune("2025-01-01", eirp_dbm=63))
        desk.advance(seconds=11)
        return deciding.decide_clock(*arguments)

    monkeypatch.setattr(tracker, "decide_clock", overtaken)
    tracker.track(desk.runtime)
    assert [entry.data["verdict"]["window"] for entry in desk.entries(kind="decision")] == ["24h"]


def test_a_case_that_cannot_be_decided_still_reaches_a_person_and_blocks_no_other(
    desk, web, monkeypatch
):
    def faulty(row, *arguments):
        return 1 / 0 if row.subject == "case:N" else deciding.decide_clock(row, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(tracker, "decide_clock", faulty)
        desk.submit(*two_cases())

    opened = {
        each["data"]["case"]["notice"]: each["data"]["case"]
        for each in web.alerts(kind="case.opened")
    }
    assert (opened["N"]["due_at"], opened["N"]["flags"][0]["code"]) == (w.at(hours=24), "undecided")
    assert opened["M"]["window"] == "90d"

    desk.advance(minutes=5)
    assert (desk.case()["window"], desk.case()["flags"]) == ("90d", [])


@pytest.mark.parametrize(
    ("second", "error", "words"),
    [
        (
            w.event("licensee.defined", id="ours", licensee="other"),
            ConflictError,
            "line 2: id: ours is already",
        ),
        (w.tx(), ConflictError, "line 2: station: station tx is already on record"),
        (w.notice(), ConflictError, "line 2: notice: case N is already on record"),
        (
            w.modify(w.at(minutes=5, seconds=1), height_m=1),
            InputError,
            "line 2: at: .* in the future",
        ),
    ],
    ids=["id", "registration", "notice", "future"],
)
def test_a_refused_batch_stores_nothing(desk, second, error, words):
    desk.submit(*w.network(), w.notice())
    before = len(desk.entries())
    with pytest.raises(error, match=words):
        desk.store(w.notice("other"), second)
    assert len(desk.entries()) == before
    assert desk.sql("SELECT subject FROM clocks") == [("case:N",)]


def test_the_same_event_written_another_way_is_a_duplicate(desk):
    first = w.notice(at="2026-06-01T16:00:00Z", level_dbm=-95)
    again = json.loads(
        json.dumps({**first, "at": "2026-06-01T11:00:00-05:00", "level_dbm": -95.0}, sort_keys=True)
    )
    assert desk.store(first, first) == (1, 1)
    assert desk.store(again) == (0, 1)
