"""A probable slip must not stop or lengthen a clock."""

from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.events.parse import parse_event
from models.events.to_facts import build_facts
from rules import clocks
from rules.rule import Rule
from tests.support import world as w

URGENT = {"commenced": "2024-02-01"}


def stray_tx(**fields):
    """Our station in a strip of West, 20 km outside it, and within its benchmark."""
    return {"area": "Strip", **w.east_of_border(-40), **fields}


def strip(**fields):
    west = w.east_of_border(-20)["lon"]
    usual = {"area": "Strip", "licensee": "ours", "geometry": w.box(west, 40, -100, 41)}
    return w.event("area.defined", **usual | fields)


def doubts(case):
    return [(doubt["code"], doubt["event"], doubt["set_aside"]) for doubt in case["doubts"]]


def test_stray_coordinates_do_not_rule_the_duty_out(decide):
    case = decide(strip(), tx=stray_tx(id="site"))
    assert (case["status"], case["provisional"]) == ("open", True)
    assert {"interferer.lat", "interferer.lon", "interferer.area"} <= set(case["missing"])
    assert doubts(case) == [("coordinates", "site", True)]
    text = case["flag_texts"]["doubtful_fact"]
    assert "Event site puts tx at" in text
    assert "20.0 km outside Strip" in text
    assert "If it is true, there is no duty, since the interferer is within its benchmark" in text


@pytest.mark.parametrize(("km", "doubted"), [(24.9, False), (25.1, True)])
def test_five_kilometers_outside_is_believed(decide, km, doubted):
    assert bool(decide(strip(), tx=stray_tx(**w.east_of_border(-km)))["doubts"]) == doubted


def test_coordinates_are_not_doubted_without_the_boundary(decide):
    case = decide(tx=stray_tx())
    assert (case["status"], case["doubts"]) == ("no_duty", [])


def test_only_the_latest_event_to_give_coordinates_can_confirm_them(decide):
    move = w.modify(w.at(minutes=5), lon=w.east_of_border(-40)["lon"])
    events = [strip(), move, w.modify(w.at(minutes=6), rx_height_m=3)]
    tx = {"area": "Strip", "id": "site"}
    assert decide(*events, w.confirm({"id": "site"}), tx=tx)["status"] == "open"
    confirmed = decide(*events, w.confirm(move), tx=tx)
    assert (confirmed["remedied_by"], confirmed["doubts"]) == ("height", [])


def test_coordinates_are_judged_at_each_moment(decide):
    widened = strip(geometry=w.box(-101, 40, -100, 41), at=w.at(minutes=30))
    case = decide(strip(), widened, tx=stray_tx())
    # Set aside, the case would be remedied once the area grew. So none runs, and the given decide.
    assert (case["status"], case["provisional"]) == ("no_duty", False)
    assert "doubtful_fact" in case["flags"]


@pytest.mark.parametrize(
    ("slip", "if_true"),
    [
        (w.measure(w.at(minutes=5), -135.1), "remedied"),
        (w.agree(w.at(minutes=5), limit_dbm=-59.9), "waived"),
        (w.withdraw("2026-05-31T23:59:59"), "withdrawn"),
    ],
)
def test_a_slip_gives_no_relief_until_it_is_confirmed(decide, slip, if_true):
    case = decide(slip)
    assert (case["status"], case["provisional"]) == ("open", True)
    assert case["doubts"][0]["if_true"] == f"If it is true, the notice is {if_true}."
    confirmation = w.confirm(slip)
    confirmed = decide(slip, confirmation)
    assert (confirmed["status"], confirmed["provisional"]) == (if_true, False)
    assert "doubtful_fact" not in confirmed["flags"]
    assert decide(slip, confirmation, w.void(confirmation))["status"] == "open"


@pytest.mark.parametrize(
    ("fact", "status"),
    [
        (w.measure(w.at(minutes=5), -135), "remedied"),
        (w.agree(w.at(minutes=5), limit_dbm=-60), "waived"),
        (w.withdraw("2026-06-01"), "withdrawn"),
        (w.measure(w.at(days=1), -196), "open"),
        (w.agree(w.at(days=1), limit_dbm=20), "open"),
    ],
)
def test_what_is_credible_or_still_to_come_is_not_doubted(decide, fact, status):
    case = decide(fact)
    assert (case["status"], case["doubts"]) == (status, [])


def test_an_agreement_keeps_its_other_terms(decide):
    case = decide(w.agree(w.at(minutes=5), limit_dbm=20, window_hours=48))
    assert (case["status"], case["window"], case["limit_dbm"]) == ("open", "agreed", -107)


def test_a_doubt_that_changes_nothing_is_flagged_but_not_set_aside(decide):
    slip = w.measure(w.at(minutes=5), -196)
    case = decide(slip, w.measure(w.at(minutes=6), -90))
    assert (case["status"], case["provisional"]) == ("open", False)
    assert doubts(case) == [("level", slip["id"], False)]
    assert case["doubts"][0]["if_true"].startswith("Even if it is true, the deadline is")


@pytest.mark.parametrize("count", [2, 4, 5])
def test_slips_that_each_would_end_the_case_are_set_aside_together(decide, count):
    case = decide(*(w.withdraw(f"2026-05-0{day + 1}") for day in range(count)))
    assert (case["status"], len(case["doubts"])) == ("open", count)


def test_a_stray_supersedes_does_not_cancel_an_increase(decide):
    increase = w.retune("2025-01-01", eirp_dbm=63)
    stray = w.measure(w.at(minutes=5), -100, supersedes=increase["id"])
    case = decide(increase, stray)
    assert (case["window"], case["remedy.reduce_by_db"]) == ("24h", 7)
    assert case["doubts"][0]["superseded"] == increase["id"]
    for settled in (w.confirm(stray), w.void(increase)):
        case = decide(increase, stray, settled)
        assert (case["window"], case["doubts"]) == ("90d", [])


def test_a_sound_correction_settles_it_though_a_stray_one_follows(decide):
    increase = w.retune("2025-01-01", eirp_dbm=63)
    case = decide(increase, w.void(increase), w.request(supersedes=increase["id"]))
    assert (case["window"], case["doubts"]) == ("90d", [])


@pytest.mark.parametrize(
    ("name", "at", "cases"),
    [
        ("M", w.at(minutes=1), ["M", "N"]),
        ("M", w.at(), ["M"]),
        ("M", "2026-06-01T11:00:00", ["M"]),
        ("N", w.at(minutes=1), ["N"]),
    ],
)
def test_a_notice_of_another_name_and_time_is_another_notice(evaluate, name, at, cases):
    first = w.notice()
    decided = evaluate([*w.network(), first, w.notice(name, at=at, supersedes=first["id"])])
    assert [case["notice"] for case in decided["cases"]] == cases


def test_a_revived_registration_yields_to_a_later_one(evaluate):
    first = w.tx(id="z", **URGENT)
    stray = w.request(supersedes="z")
    (case,) = evaluate([*w.base(), first, stray, w.tx(), w.rx(), w.notice()])["cases"]
    assert (case["window"], case["provisional"]) == ("90d", False)


def test_a_revived_notice_may_hold_a_slip_of_its_own(decide):
    case = decide(w.request(id="stray", supersedes="n"), notice={"id": "n", "level_dbm": -195})
    assert doubts(case) == [("level", "n", True), ("supersedes", "stray", True)]


def test_a_stray_supersedes_stops_no_other_kind_of_clock(evaluate):
    request = w.request()
    decided = evaluate([*w.network(), request, w.notice(supersedes=request["id"])])
    assert [(each["status"], each["provisional"]) for each in decided["requests"]] == [
        ("open", True)
    ]
    assert decided["cases"][0]["doubts"] == []


def test_a_case_with_no_doubt_is_decided_once(decide, monkeypatch):
    calls = []
    decide_as_given = Rule.decide_as_given
    monkeypatch.setattr(Rule, "decide_as_given", lambda *a: calls.append(1) or decide_as_given(*a))
    decide(w.measure(w.at(minutes=5), -100))
    assert len(calls) == 1


minutes = st.integers(1, 50).map(lambda count: w.at(minutes=count))
sound_facts = st.one_of(
    st.builds(w.measure, minutes, st.sampled_from([-90, -100, -110])),
    st.builds(w.retune, minutes | st.just("2025-01-01"), eirp_dbm=st.sampled_from([57, 63])),
    st.builds(w.modify, minutes, height_m=st.sampled_from([5, 40, 60])),
    st.builds(w.agree, minutes, window_hours=st.sampled_from([12, 48])),
)


def slips(events):
    when = minutes | st.just("2025-06-01")
    targets = st.sampled_from([event["id"] for event in events])
    return st.one_of(
        st.builds(w.measure, minutes, st.just(-196)),
        st.builds(w.agree, when, limit_dbm=st.just(20)),
        st.builds(w.withdraw, st.just("2026-05-01")),
        st.builds(w.modify, when, lon=st.just(w.east_of_border(-40)["lon"])),
        st.builds(w.modify, when, st.just("rx"), lat=st.just(41.2)),
        st.builds(
            lambda target: w.request(f"R{target}{w.event('')['id']}", supersedes=target), targets
        ),
    )


@given(st.data())
def test_one_more_slip_never_stops_or_lengthens_a_running_case(evaluate, data):
    commenced = data.draw(st.sampled_from(["2018-04-02", "2024-02-01"]))
    events = [*w.base(), strip(), w.tx(area="Strip", commenced=commenced), w.rx(), w.notice()]
    events += data.draw(st.lists(sound_facts, max_size=4))
    new_slips = data.draw(st.lists(slips(events), min_size=1, max_size=4))
    cases = evaluate(events)["cases"]
    for slip in new_slips:
        before = cases
        events = [*events, slip]
        cases = evaluate(events)["cases"]
        if before and before[0]["status"] == "open":
            assert cases[0]["status"] == "open"
            assert cases[0]["due_at"] <= before[0]["due_at"]


@pytest.mark.parametrize(
    ("tx", "rx", "status", "opposite"),
    [
        # 13 km from the border, but 19.3 km along the line: benchmarks of 9.9 and 21.9 m.
        ({"height_m": 15}, {}, "open", "no duty"),
        ({"height_m": 23}, {}, "open", None),
        # 29 km from it, but 42.7 km along the line: benchmarks of 49.5 and 107 m.
        ({}, {"height_m": 60}, "no_duty", "a duty"),
        ({}, {"height_m": 120}, "no_duty", None),
        ({"height_m": 15}, {"height_m": 60}, "no_duty", None),
        ({"licensee": "east"}, {"height_m": 60}, "no_duty", None),
        ({"height_m": 15}, {"height_m": ...}, "open", None),
    ],
)
def test_the_other_reading(decide, tx, rx, status, opposite):
    case = decide(tx=tx, rx=w.east_of_border(29, lat=40.91) | rx)
    text = case["flag_texts"].get("other_reading")
    assert (case["status"], bool(text)) == (status, bool(opposite))
    if opposite:
        assert text.startswith(f"There would be {opposite} if")
        assert "Along the line, tx is 19." in text
        assert "To the nearest point, tx is 13.00 km from East" in text


def test_the_other_reading_runs_past_a_victim_that_stands_outside_its_area(decide):
    edge = w.east_of_border(4)["lon"]
    far = w.event("area.defined", area="Far", licensee="east", geometry=w.box(edge, 40, -99, 41))
    # Benchmarks of 17 m to the nearest point, 28 m to the victim, and 41 m along the line.
    rx = {**w.east_of_border(1, lat=40.65), "area": "Far", "ground_m": 80}
    case = decide(far, tx={"height_m": 35}, rx=rx)
    assert case["flag_texts"]["other_reading"].startswith("There would be no duty if")


@pytest.mark.parametrize(
    ("changes", "flagged"),
    [
        ({}, True),
        ({"tx": {"height_m": 5}}, False),
        ({"tx": {"rx_height_m": 5, "height_m": 40}}, True),
        ({"notice": {"level_dbm": -110}}, False),
    ],
)
def test_a_notice_with_its_stations_the_wrong_way_round(decide, changes, flagged):
    notice = {"interferer": "rx", "victim": "tx", **changes.get("notice", {})}
    case = decide(tx=changes.get("tx"), notice=notice)
    assert (case["status"], "may_be_reversed" in case["flags"]) == ("no_duty", flagged)


@pytest.mark.parametrize(
    ("notice", "flagged"),
    [
        ({"interferer": "rx", "victim": "tx", "to": "ours"}, True),
        ({"interferer": "rx", "victim": "tx", "to": "east"}, False),
        ({"interferer": "unknown", "to": "ours"}, False),
        ({"to": "ours"}, False),
    ],
)
def test_a_notice_that_was_sent_to_us_about_a_neighbors_station(decide, notice, flagged):
    assert ("sent_to_us" in decide(notice=notice)["flags"]) == flagged


def test_a_limit_is_doubted_though_its_senders_clock_runs_ahead(flat):
    ahead = [w.agree(w.at(minutes=-1), limit_dbm=-10), w.notice()]
    facts = build_facts(map(parse_event, [*w.base(), w.tx(), w.rx(), *ahead]), UTC)
    now = datetime.fromisoformat(w.at(minutes=-2))
    case = clocks.decide("case", "N", facts, flat, now, UTC)
    assert (case.status, [doubt.code for doubt in case.doubts]) == ("open", ["limit"])
