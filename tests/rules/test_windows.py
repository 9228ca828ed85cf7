"""24 hours or 90 days, and which modifications reset the start date."""

import pytest

from tests.support import world as w

LAST_YEAR = "2025-03-10T18:00:00Z"
SIDE_LOBE = [0 if angle == 0 else 3 if angle == 300 else 30 for angle in range(360)]
LOOKS_DOWN = [0 if angle == 6 else 20 for angle in range(360)]


def pattern(horizontal=SIDE_LOBE, vertical=(0,) * 360):
    return w.event(
        "pattern.defined", pattern="p", horizontal_db=list(horizontal), vertical_db=list(vertical)
    )


@pytest.mark.parametrize(
    ("commenced", "window", "due_at"),
    [
        ("2021-06-14", "90d", w.at(days=90)),
        ("2021-06-15", "24h", w.at(hours=24)),
        ("2021-06-16", "24h", w.at(hours=24)),
        (..., "24h", w.at(hours=24)),
    ],
)
def test_the_older_station_has_90_days(decide, commenced, window, due_at):
    case = decide(tx={"commenced": commenced})
    assert (case["window"], case["due_at"]) == (window, due_at)


@pytest.mark.parametrize(
    ("received", "commenced", "due_at"),
    [
        ("2026-10-31T12:00", "2024-01-01", "2026-11-01T17:00:00Z"),  # 24 elapsed hours, in autumn
        ("2026-01-10T23:30", "2018-01-01", "2026-04-11T04:59:59Z"),  # the 90th day ends first
        ("2026-09-10T23:30", "2018-01-01", "2026-12-10T04:30:00Z"),  # 2,160 hours end first
        ("2026-11-01T01:30", "2024-01-01", "2026-11-02T06:30:00Z"),  # the earlier 01:30
        ("2026-03-08T02:30", "2024-01-01", "2026-03-09T07:30:00Z"),  # a time that was skipped
        ("2026-07-03", "2024-01-01", "2026-07-04T05:00:00Z"),  # a date, and a holiday
    ],
)
def test_deadlines_across_clock_changes(decide, received, commenced, due_at):
    assert (
        decide(tx={"commenced": commenced}, notice={"at": received}, at="2026-12-01")["due_at"]
        == due_at
    )


def test_a_case_is_overdue_only_once_its_deadline_has_passed(decide):
    assert decide(at=w.at(days=90))["status"] == "open"
    assert decide(at=w.at(days=90, microseconds=1))["status"] == "overdue"


def aimed(**fields):
    return {"sectors": [w.sector(**fields)]}


CHANGES = {
    "0.02 dB more": ({}, [{"sector": "a", "eirp_dbm": 60.02}], True),
    "0.01 dB more": ({}, [{"sector": "a", "eirp_dbm": 60.01}], False),
    "less power": ({}, [{"sector": "a", "eirp_dbm": 50}], False),
    "turned toward": (aimed(azimuth_deg=150), [{"sector": "a", "azimuth_deg": 120}], True),
    "turned behind the mast": (
        aimed(azimuth_deg=270),
        [{"sector": "a", "azimuth_deg": 250}],
        False,
    ),
    "more power, turned away by more": (
        {},
        [{"sector": "a", "eirp_dbm": 62, "azimuth_deg": 120}],
        False,
    ),
    "more power, turned away by less": (
        {},
        [{"sector": "a", "eirp_dbm": 63, "azimuth_deg": 120}],
        True,
    ),
    "tilted up": (
        aimed(azimuth_deg=90, downtilt_deg=6),
        [{"sector": "a", "downtilt_deg": 2}],
        True,
    ),
    "tilted down": ({}, [{"sector": "a", "downtilt_deg": 6}], False),
    "made omnidirectional": (aimed(azimuth_deg=200), [{"sector": "a", "azimuth_deg": None}], True),
    "a taller sector": ({}, [{"sector": "a", "height_m": 90}], False),
    "a new co-channel sector": ({}, [w.sector("b", azimuth_deg=270)], True),
    "a new sector elsewhere": ({}, [w.sector("b", channels=["G1"])], False),
    "the same power in fewer channels": ({}, [{"sector": "a", "channels": ["A1"]}], True),
    "the same power in more channels": (
        {},
        [{"sector": "a", "low_mhz": 2502, "high_mhz": 2530}],
        False,
    ),
    "a sector swapped for its twin": (
        {},
        [{"sector": "a", "removed": True}, w.sector("b", azimuth_deg=90)],
        False,
    ),
    "a side lobe comes round": (
        aimed(azimuth_deg=120, pattern="p"),
        [{"sector": "a", "azimuth_deg": 150}],
        True,
    ),
    "the same turn, pattern undefined": (
        aimed(azimuth_deg=120, pattern="q"),
        [{"sector": "a", "azimuth_deg": 150}],
        False,
    ),
}


@pytest.mark.parametrize(("tx", "sectors", "increase"), CHANGES.values(), ids=CHANGES)
def test_which_modifications_are_increases(decide, tx, sectors, increase):
    case = decide(pattern(), w.modify(LAST_YEAR, sectors=sectors), tx=tx)
    expected = ("24h", "2025-03-10") if increase else ("90d", "2018-04-02")
    assert (case["window"], case["interferer.deemed_commenced"]) == expected
    assert not case["provisional"]


def test_a_vertical_cut_runs_downward_from_the_horizon(decide):
    uptilt = w.retune(LAST_YEAR, downtilt_deg=-6)
    facts = {"tx": aimed(azimuth_deg=90, pattern="p")}
    assert decide(pattern([0] * 360, LOOKS_DOWN), uptilt, **facts)["window"] == "24h"
    assert decide(pattern([0] * 360, LOOKS_DOWN[::-1]), uptilt, **facts)["window"] == "90d"


def test_restoring_power_is_an_increase_unless_at_the_same_moment(decide):
    cut = w.retune(LAST_YEAR, eirp_dbm=50)
    assert decide(cut, w.retune("2025-04-01", eirp_dbm=60))["window"] == "24h"
    assert decide(cut, w.retune(LAST_YEAR, eirp_dbm=60))["window"] == "90d"


@pytest.mark.parametrize(
    ("when", "window"), [("2021-06-15T04:59Z", "90d"), ("2021-06-15T05:00Z", "24h")]
)
def test_an_increase_is_dated_by_the_local_day(decide, when, window):
    assert decide(w.retune(when, eirp_dbm=63))["window"] == window


def test_the_victims_own_increase_does_not_make_it_newer(decide):
    assert (
        decide(w.retune(LAST_YEAR, station="rx", eirp_dbm=63), tx={"commenced": "2024-01-01"})[
            "window"
        ]
        == "24h"
    )


@pytest.mark.parametrize(
    ("sectors", "window"),
    [
        ([{"sector": "a", "azimuth_deg": 200}], "24h"),
        ([{"sector": "misspelled", "eirp_dbm": 10}], "24h"),
        ([{"sector": "a", "height_m": 41}], "90d"),
    ],
)
def test_a_change_that_cannot_be_compared_counts_as_an_increase(decide, sectors, window):
    case = decide(w.modify(LAST_YEAR, sectors=sectors), tx=aimed(eirp_dbm=...))
    assert (case["window"], "interferer.eirp_dbm" in case["missing"]) == (window, window == "24h")
    assert "eirp_unknown" in case["flags"]


@pytest.mark.parametrize(
    ("increase", "window", "due_at"),
    [
        (w.at(days=10), "24h", w.at(days=11)),
        (w.at(days=89, hours=12), "24h", w.at(days=90)),
        (w.at(days=90, seconds=1), "90d", w.at(days=90)),
    ],
)
def test_an_increase_after_receipt_leaves_24_hours_at_most(decide, increase, window, due_at):
    case = decide(w.retune(increase, eirp_dbm=63), at=w.at(days=100))
    assert (case["window"], case["due_at"]) == (window, due_at)
    assert ("eirp_increase_after_notice" in case["flags"]) == (window == "24h")


def test_the_flag_gives_the_literal_deadline_too(decide):
    case = decide(w.retune(w.at(days=10), eirp_dbm=63), at=w.at(days=10))
    assert "Tue Jun 2, 2026 11:00 CDT" in case["flag_texts"]["eirp_increase_after_notice"]
    assert case["interferer.deemed_commenced"] == "2026-06-11"


def test_an_increase_while_remedied_runs_from_the_reopening(decide):
    events = [
        w.modify(w.at(days=1), height_m=5),
        w.retune(w.at(days=2), eirp_dbm=63),
        w.modify(w.at(days=5), height_m=40),
    ]
    assert decide(*events, at=w.at(days=4))["window"] == "90d"
    assert decide(*events, at=w.at(days=5))["due_at"] == w.at(days=6)


def test_events_after_the_moment_of_evaluation_are_ignored(evaluate, decide):
    assert evaluate([*w.network(), w.notice()], at=w.at(seconds=-1))["cases"] == []
    assert decide(w.retune(w.at(days=2), eirp_dbm=63), w.withdraw(w.at(days=2)))["due_at"] == w.at(
        days=90
    )
