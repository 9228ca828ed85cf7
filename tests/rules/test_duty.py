"""Is there a duty? Each row is one side of a threshold, on the flat world."""

import pytest

from rules.terrain.mosaic import Terrain
from tests.support import world as w


def on(*channels, **fields):
    return {"sectors": [w.sector(channels=list(channels), **fields)]}


def band(low, high):
    return {"sectors": [w.sector(low_mhz=low, high_mhz=high)]}


REASONS = {
    "the default has a duty": ({}, []),
    "one licensee": ({"rx": {"licensee": "ours"}}, ["same_licensee"]),
    "one area": ({"rx": {"area": "West", "height_m": 0, **w.east_of_border(4)}}, ["same_area"]),
    "channels that only touch": ({"rx": on("B1")}, ["not_co_channel"]),
    "a sliver of overlap": ({"rx": band(2518.4, 2530)}, []),
    "middle band only": ({"tx": on("A4"), "rx": on("A4")}, ["outside_lbs_ubs"]),
    "a guard band": ({"tx": on("KG1"), "rx": on("KG1")}, []),
    "BRS 2 by both its names": ({"tx": on("BRS2"), "rx": on("BRS2A")}, []),
    "exactly -107 dBm": ({"notice": {"level_dbm": -107}}, ["signal_within_limit"]),
    "just over -107 dBm": ({"notice": {"level_dbm": -106.99}}, []),
    "wide, over 16.5 shared MHz": (
        {"notice": {"level_dbm": -102.3, "bandwidth_mhz": 20}},
        ["signal_within_limit"],
    ),
    "wide, a little stronger": ({"notice": {"level_dbm": -102.2, "bandwidth_mhz": 20}}, []),
    "wide, on one shared channel": (
        {"rx": on("A1"), "notice": {"level_dbm": -106, "bandwidth_mhz": 20}},
        [],
    ),
    "narrow": ({"notice": {"level_dbm": -114, "bandwidth_mhz": 1}}, []),
    "interferer just within": ({"tx": {"height_m": 9.94}}, ["interferer_within_benchmark"]),
    "interferer just above": ({"tx": {"height_m": 9.95}}, []),
    "victim just within": ({"rx": {"height_m": 49.46}}, []),
    "victim just above": ({"rx": {"height_m": 49.48}}, ["victim_exceeds_benchmark"]),
    "victim receives low": ({"rx": {"height_m": 80, "rx_height_m": 10}}, []),
    "victim's lowest sector": (
        {"rx": {"height_m": 80, "sectors": [w.sector(), w.sector("b", height_m=9)]}},
        [],
    ),
    "tall sector on other channels": (
        {
            "tx": {
                "height_m": 5,
                "sectors": [w.sector(), w.sector("b", channels=["G1"], height_m=60)],
            }
        },
        ["interferer_within_benchmark"],
    ),
    "tall sector, victim's channels unknown": (
        {
            "tx": {
                "height_m": 5,
                "sectors": [w.sector(), w.sector("b", channels=["G1"], height_m=60)],
            },
            "rx": {"sectors": ...},
        },
        [],
    ),
    "a survey is preferred to the terrain": (
        {"tx": {"ground_m": 69}},
        ["interferer_within_benchmark"],
    ),
    "every reason is listed": (
        {"tx": {"height_m": 1}, "rx": {"height_m": 90}, "notice": {"level_dbm": -120}},
        ["signal_within_limit", "interferer_within_benchmark", "victim_exceeds_benchmark"],
    ),
}


@pytest.mark.parametrize(("facts", "reasons"), REASONS.values(), ids=REASONS)
def test_reasons(decide, facts, reasons):
    case = decide(**facts)
    assert case["reasons"] == reasons
    assert case["status"] == ("no_duty" if reasons else "open")


def test_the_figures_of_the_default_case(decide):
    case = decide()
    assert case["interferer.distance_km"] == pytest.approx(13, abs=0.002)
    assert case["interferer.benchmark_m"] == pytest.approx(13**2 / 17, abs=0.002)
    assert (case["interferer.haae_m"], case["victim.haae_m"]) == (40, 10)
    assert case["remedy"] == pytest.approx(
        {"lower_by_m": 30.059, "max_height_m": 9.941, "reduce_by_db": 12}, abs=0.002
    )
    assert case["advice"].startswith("At tx, lower to 9.9 m, or cut 12 dB")


def test_an_antenna_exactly_at_its_benchmark_is_within(decide):
    on_the_border = {"lat": 40.5, "lon": -100, "height_m": 0}
    case = decide(tx=on_the_border)
    assert (case["interferer.benchmark_m"], case["interferer.haae_m"]) == (0, 0)
    assert case["reasons"] == ["interferer_within_benchmark"]


def test_following_the_advice_to_the_digit_closes_the_case(decide):
    height = decide()["remedy.max_height_m"]
    assert decide(w.modify(w.at(minutes=1), height_m=height))["remedied_by"] == "height"


def test_a_summit_cannot_be_cured_by_lowering(decide):
    case = decide(tx={"ground_m": 125})
    assert case["remedy.max_height_m"] < 0
    assert "Lowering the antenna cannot work" in case["advice"]


@pytest.mark.parametrize("station", ["tx", "rx"])
def test_a_station_retired_by_receipt_is_not_operating(decide, station):
    assert decide(w.event("station.retired", station=station, at=w.at()))["reasons"] == [
        "not_operating"
    ]


def test_no_duty_is_not_an_all_clear_and_stays_whatever_follows(decide):
    case = decide(w.withdraw(w.at(minutes=1)), tx={"height_m": 1, "commenced": ...})
    assert (case["status"], case["provisional"], case["window"], case["due_at"]) == (
        "no_duty",
        False,
        None,
        None,
    )
    assert "§ 27.55(a)(4)" in case["explanation"][-1]["text"]


MISSING = {
    "level_dbm": {"notice": {"level_dbm": ...}},
    "victim": {"notice": {"victim": "not on file"}},
    "interferer": {"notice": {"interferer": ...}},
    "victim.commenced": {"rx": {"commenced": ...}},
    "victim.area": {"rx": {"area": ...}},
    "victim.boundary": {"rx": {"area": "not defined"}},
    "victim.lat": {"rx": {"lat": ...}},
    "victim.sectors": {"rx": {"sectors": []}},
    "interferer.height_m": {"tx": {"height_m": ...}},
    "interferer.distance_km": {"tx": w.east_of_border(1)},
    "victim.terrain": {"rx": {"lat": 41.01}},
}


@pytest.mark.parametrize(("path", "facts"), MISSING.items(), ids=MISSING)
def test_a_missing_fact_gives_a_provisional_clock(decide, path, facts):
    case = decide(**facts)
    assert (case["status"], case["provisional"], case["missing"]) == ("open", True, [path])
    assert "provisional until we know" in case["explanation"][-1]["text"]


def test_missing_terrain_is_not_sea_level(decide):
    case = decide(tx={"height_m": 1}, terrain=Terrain([]))
    assert (case["status"], case["window"], case["interferer.haae_m"]) == ("open", "90d", None)


def test_the_notice_says_who_owes_when_the_station_is_unknown(decide):
    case = decide(notice={"interferer": ..., "to": "ours"})
    assert (case["owed_by"], case["ours"]) == ("ours", True)


def test_a_boundary_counts_as_it_stood_at_receipt(decide):
    def redrawn(when):
        return w.event(
            "area.defined",
            area="East",
            licensee="east",
            at=when,
            geometry=w.box(-99.8, 40, -99, 41),
        )

    assert decide(redrawn(w.at()))["status"] == "no_duty"
    assert decide(redrawn(w.at(minutes=1)))["remedied_by"] == "height"
