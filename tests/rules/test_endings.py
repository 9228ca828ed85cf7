"""How a case ends, reopens, and is flagged."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import world as w


def day(number):
    return w.at(days=number)


def lower(number, height_m=5):
    return w.modify(day(number), height_m=height_m)


def retire(number, station="tx"):
    return w.event("station.retired", station=station, at=day(number))


RUNNING = ("overdue", None, None)
ENDINGS = {
    "lowered": ([lower(3)], ("remedied", "height", day(3))),
    "lowered too little": ([lower(3, 10)], RUNNING),
    "retired": ([retire(3)], ("remedied", "off_air", day(3))),
    "the victim retired": ([retire(3, "rx")], RUNNING),
    "retuned": ([w.retune(day(3), channels=["G1"])], ("remedied", "off_air", day(3))),
    "last sector removed": ([w.retune(day(3), removed=True)], ("remedied", "off_air", day(3))),
    "sectors cleared to unknown": ([w.modify(day(3), sectors=None)], RUNNING),
    "off air comes before height": ([lower(3), retire(3)], ("remedied", "off_air", day(3))),
    "a power cut alone": ([w.retune(day(3), eirp_dbm=10)], RUNNING),
    "measured at the limit": ([w.measure(day(3), -107)], ("remedied", "signal", day(3))),
    "measured just over": ([w.measure(day(3), -106.9)], RUNNING),
    "measured narrow": ([w.measure(day(3), -110, bandwidth_mhz=1)], RUNNING),
    "measured before receipt": ([w.measure(day(-1), -120)], RUNNING),
    "a worse measurement": ([w.measure(day(3), -110), w.measure(day(4), -100)], RUNNING),
    "an increase after measuring": (
        [w.measure(day(3), -110), w.retune(day(95), eirp_dbm=61)],
        RUNNING,
    ),
    "a rise after measuring": ([w.measure(day(3), -110), lower(4, 41)], RUNNING),
    "a rise by way of an unknown height": (
        [w.measure(day(3), -110), lower(4, None), lower(5, 90)],
        RUNNING,
    ),
    "one remedy takes over from another": (
        [lower(3), lower(4, 40), w.measure(day(4), -110)],
        ("remedied", "height", day(3)),
    ),
    "remedied again": ([lower(3), lower(4, 40), lower(5)], ("remedied", "height", day(5))),
    "raised a second before final": (
        [lower(3), w.modify(w.at(days=120, seconds=-1), height_m=40)],
        RUNNING,
    ),
    "raised when final": ([lower(3), lower(120, 40)], ("remedied", "height", day(3))),
    "withdrawn": ([w.withdraw(day(3))], ("withdrawn", None, day(3))),
    "withdrawn earlier on the day of receipt": (
        [w.withdraw(w.at(hours=-3))],
        ("withdrawn", None, day(0)),
    ),
    "withdrawn while remedied": ([lower(3), w.withdraw(day(4))], ("remedied", "height", day(3))),
    "which counts at a reopening": (
        [lower(3), w.withdraw(day(4)), lower(5, 40)],
        ("withdrawn", None, day(5)),
    ),
    "withdrawal before waiver and remedy": (
        [lower(3), w.agree(day(3), waives=True), w.withdraw(day(3))],
        ("withdrawn", None, day(3)),
    ),
    "waiver before remedy": ([lower(3), w.agree(day(3), waives=True)], ("waived", None, day(3))),
    "a standing waiver": ([w.agree(day(-9), waives=True)], ("waived", None, day(0))),
    "that ran out": ([w.agree(day(-9), waives=True, until=day(-1))], RUNNING),
    "that was revoked": ([w.agree(day(-9), waives=True), w.agree(day(-1), waives=False)], RUNNING),
    "that another term left standing": (
        [w.agree(day(-9), waives=True), w.agree(day(-1), window_hours=5)],
        ("waived", None, day(0)),
    ),
    "between others": ([w.agree(day(-9), waives=True, licensees=["ours", "north"])], RUNNING),
    "for other stations": ([w.agree(day(-9), waives=True, stations=["tx", "other"])], RUNNING),
    "that excuses the neighbor": ([w.agree(day(-9), waives=True, excuses="east")], RUNNING),
    "that excuses us": ([w.agree(day(-9), waives=True, excuses="ours")], ("waived", None, day(0))),
    "a standing higher limit": ([w.agree(day(-9), limit_dbm=-95)], ("no_duty", None, None)),
    "a later higher limit": ([w.agree(day(3), limit_dbm=-95)], ("waived", None, day(3))),
    "that is not high enough": ([w.agree(day(3), limit_dbm=-96)], RUNNING),
    "that a measurement meets": (
        [w.measure(day(2), -100), w.agree(day(3), limit_dbm=-96)],
        ("remedied", "signal", day(3)),
    ),
    "a stricter limit while remedied": (
        [w.measure(day(2), -108), w.agree(day(3), limit_dbm=-110)],
        ("remedied", "signal", day(2)),
    ),
}


@pytest.mark.parametrize(("events", "ending"), ENDINGS.values(), ids=ENDINGS)
def test_endings(decide, events, ending):
    case = decide(*events, at=day(200))
    assert (case["status"], case["remedied_by"], case["closed_at"]) == ending
    assert (case["remedy"] is not None) == (ending == RUNNING)


@pytest.mark.parametrize(("when", "late"), [(day(90), False), (w.at(days=90, seconds=1), True)])
def test_a_remedy_after_the_deadline_is_late(decide, when, late):
    assert decide(w.modify(when, height_m=5), at=day(91))["late"] is late
    assert decide(w.withdraw(when), at=day(91))["late"] is False


def test_an_agreed_window_counts_from_receipt_and_no_increase_shortens_it(decide):
    case = decide(w.agree(day(1), window_hours=240), w.retune(day(2), eirp_dbm=63), at=day(3))
    assert (case["window"], case["due_at"]) == ("agreed", day(10))


def test_the_cut_needed_follows_the_latest_level_and_a_stale_one_is_unknown(decide):
    assert decide(w.measure(day(1), -104), at=day(3))["remedy.reduce_by_db"] == 3
    assert decide(w.measure(day(1), -110), lower(2, 45), at=day(3))["remedy.reduce_by_db"] is None


FLAGS = {
    "close_call": ({"tx": {"height_m": 19.9}}, {"tx": {"height_m": 20}}),
    "same_day_start": ({"tx": {"commenced": "2021-06-15"}}, {"tx": {"commenced": "2021-06-16"}}),
    "time_assumed": ({"notice": {"at": "2026-06-01"}}, {"notice": {"at": "2026-06-01T00:00"}}),
    "eirp_unknown": (
        {"tx": {"sectors": [w.sector(eirp_dbm=...)]}},
        {"rx": {"sectors": [w.sector(eirp_dbm=...)]}},
    ),
    "inside_other_area": ({"rx": w.east_of_border(-1)}, {}),
    "ground_mismatch": ({"tx": {"ground_m": 131}}, {"tx": {"ground_m": 130}}),
    "pattern_assumed": ([w.retune(day(-9), azimuth_deg=150)], [w.retune(day(-9), eirp_dbm=50)]),
    "no_change_recorded": (
        [w.measure(day(2), -110)],
        [w.retune(day(1), eirp_dbm=40), w.measure(day(2), -110)],
    ),
    "waiver_expired": (
        [w.agree(day(-9), waives=True, until=day(9))],
        [w.agree(day(-9), waives=True, until=day(999))],
    ),
    "awaiting_measurement": ([w.retune(day(1), eirp_dbm=48)], [w.retune(day(1), eirp_dbm=48.1)]),
    "reopened": ([lower(1), lower(2, 40)], [lower(1), lower(120, 40)]),
    "relapsed": ([lower(1), lower(120, 40)], [lower(1), lower(2, 40)]),
    "victim_now_exceeds": (
        [w.modify(day(1), "rx", height_m=50)],
        [w.modify(day(1), "rx", height_m=49)],
    ),
    "would_now_apply": ([lower(-1), lower(1, 40)], [lower(-1), lower(1, 9)]),
    "moved": ([w.modify(day(1), lat=40.6)], [w.modify(day(1), lat=40.5)]),
    "sectors_assumed": (
        [w.modify(day(-2), sectors=None), w.retune(day(-1), channels=["G1"])],
        [w.retune(day(-1), "b", channels=["G1"])],
    ),
    "commenced_after_receipt": (
        {"rx": {"commenced": "2026-06-02"}},
        {"rx": {"commenced": "2026-06-01"}},
    ),
    "dated_before_receipt": ([w.withdraw(day(-300))], [w.withdraw(day(0))]),
    "area_estimated": (
        [
            w.event(
                "area.defined",
                area="East",
                licensee="east",
                geometry=w.box(-100, 40, -99, 41),
                estimated=True,
            )
        ],
        [],
    ),
}


@pytest.mark.parametrize(("code", "facts"), FLAGS.items(), ids=FLAGS)
def test_flags(decide, code, facts):
    raised, quiet = (
        decide(*each, at=day(200)) if isinstance(each, list) else decide(**each) for each in facts
    )
    assert raised["flag_texts"][code].endswith(".")
    assert code not in quiet["flags"]


def test_a_limit_that_waived_a_case_is_flagged_when_it_is_taken_back(decide):
    case = decide(w.agree(day(1), limit_dbm=-90), w.agree(day(2), limit_dbm=-107), at=day(3))
    assert (case["status"], case["flags"]) == ("waived", {"waiver_expired"})


def test_moving_clears_the_surveyed_ground(decide):
    assert decide(w.modify(day(-1), lat=40.6), tx={"ground_m": 120})["interferer.ground_m"] == 100
    assert decide(w.modify(day(-1), lat=40.5), tx={"ground_m": 120})["interferer.ground_m"] == 120


moments = st.integers(-3, 6).map(lambda step: day(step * 20))
histories = st.lists(
    st.one_of(
        st.builds(
            w.modify,
            moments,
            st.sampled_from(["tx", "rx"]),
            height_m=st.sampled_from([5, 40, 60, None]),
        ),
        st.builds(
            w.retune, moments, st.sampled_from("ab"), eirp_dbm=st.sampled_from([40, 60, 63, None])
        ),
        st.builds(
            w.retune, moments, st.sampled_from("ab"), channels=st.sampled_from([["A1"], ["G1"]])
        ),
        st.builds(w.measure, moments, st.sampled_from([-110, -100])),
        st.builds(
            w.agree, moments, limit_dbm=st.sampled_from([-110, -100, -90]), waives=st.booleans()
        ),
        st.builds(w.agree, moments, window_hours=st.sampled_from([48, 3000])),
        st.builds(w.withdraw, moments),
    ),
    max_size=10,
)


@given(histories, st.integers())
def test_shuffling_and_repeating_events_changes_no_case(evaluate, history, seed):
    events = [*w.network(), w.notice(), *history, *map(w.void, history[::4])]
    shuffled = random.Random(seed).sample(events * 2, len(events) * 2)
    assert evaluate(shuffled, day(200)) == evaluate(events, day(200))


@given(histories, st.sampled_from(["commenced", "height_m", "area", "lat", "sectors"]))
def test_forgetting_a_fact_about_the_victim_never_rules_a_duty_out(decide, history, fact):
    after_receipt = [event for event in history if event["at"] > day(0)]
    case = decide(*after_receipt, rx={fact: ...}, at=day(200))
    assert case["status"] != "no_duty"
    assert case["provisional"]
