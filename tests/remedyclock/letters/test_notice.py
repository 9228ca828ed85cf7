"""Here we are `east`, and `tx` is the neighbor's station."""

from datetime import date

import pytest

from models.errors import InputError
from remedyclock.letters.notice import Measured, draft_notice
from tests.support import parties
from tests.support import world as w

WE_ARE_EAST = parties.in_full(we_are="east")


def draft(desk, *events, level_dbm=-95, **measured):
    desk.store(*WE_ARE_EAST, *events)
    return draft_notice(desk.runtime, "tx", "rx", Measured(level_dbm, **measured))


def test_it_gives_all_that_the_rule_asks_for_with_figures_that_can_be_checked(desk):
    letter = draft(desk, *w.network(), level_dbm=-87, bandwidth_mhz=11, on=date(2026, 5, 29))
    for expected in (
        "East Broadband, Inc.\nFRN 0022222222\n2 Mill Road",
        "West Wireless LLC\nOperator, and holder of license WWW100\nFRN 0011111111",
        "47 CFR § 27.1221(c)",
        "on May 29, 2026 was -87 dBm in 11 MHz, which is -90.0 dBm in 5.5 MHz",
        "2502–2518.5 MHz, in channels A1-A3",
        "Height benchmark: 13.00² / 17 = 9.9 m",
        "Height benchmark: 29.00² / 17 = 49.5 m",
        "Latitude: 40° 30′ 00.0″ N (40.500000)",
        "Longitude: 100° 09′ 12.1″ W (-100.153360)",
    ):
        assert expected in letter.text
    assert (letter.to, letter.warnings) == (["spectrum@ours.example"], [])


def test_with_no_measurement_it_leaves_a_blank_and_claims_no_excess(desk):
    letter = draft(desk, *w.network(), level_dbm=None)
    assert ("[level and bandwidth]" in letter.text, "in excess" in letter.text) == (True, False)
    assert "Give the level that you measured" in letter.warnings[0]


def test_it_goes_to_the_holders_of_only_the_channels_that_are_exposed(desk):
    west = w.box(-101, 40, -100, 41)
    letter = draft(
        desk,
        *w.licensed_network(),
        parties.licensee("college", "West College"),
        parties.licensee("diocese", "West Diocese"),
        parties.area("West-A", "college", west, channels=w.CHANNELS, call_sign="WAA1"),
        parties.area("West-B", "diocese", west, channels=["B1", "B2", "B3"]),
    )
    assert letter.to == ["spectrum@ours.example", "spectrum@college.example"]
    assert "West College\nHolder of license WAA1" in letter.text
    assert ("Diocese" in letter.text, "B1" in letter.text) == (False, False)


EITHER = "within 24 hours of your receipt of this notice if tx commenced"
UNKNOWN_POWER = [w.sector(eirp_dbm=...)]


@pytest.mark.parametrize(
    ("station", "later", "demand"),
    [
        ({}, [], "is due within 90 days"),
        ({"commenced": "2024-02-01"}, [], "is therefore due within 24 hours"),
        ({}, [w.retune("2025-01-01", eirp_dbm=63)], "on January 1, 2025, tx was modified"),
        ({}, [w.retune("2020-01-01", eirp_dbm=63)], "is due within 90 days"),
        (
            {},
            [w.agree("2026-01-01", window_hours=72)],
            "January 1, 2026, corrective action is due within 72 hours",
        ),
        # Our own clock runs 24 hours in each of these, but on an assumption.
        ({"commenced": ...}, [], EITHER),
        ({"commenced": "2021-06-15"}, [], EITHER),
        (
            {"sectors": UNKNOWN_POWER},
            [w.retune("2025-01-01", azimuth_deg=80)],
            "due within 90 days",
        ),
        ({"sectors": ...}, [w.modify("2025-01-01", sectors=[w.sector()])], "due within 90 days"),
    ],
)
def test_it_demands_24_hours_only_where_the_facts_show_that(desk, station, later, demand):
    assert demand in draft(desk, *w.network(**station), *later).text


@pytest.mark.parametrize(
    ("events", "measured", "cause"),
    [
        (w.network(height_m=9), {}, "no duty: the interferer is within its benchmark"),
        (w.network(), {"level_dbm": -107}, "no duty: the signal is within the limit"),
        (w.network(height_m=...), {}, "We lack the interferer's antenna height"),
        (w.network(sectors=...), {}, "We lack the interferer's channels"),
        (w.network(lon=-101.5), {}, "Confirm or correct that event first"),
        ([*w.network(), w.agree("2026-01-01", waives=True)], {}, "waives the duty"),
        (w.network(licensee="east"), {}, "tx is our own station"),
        ([*w.base(), w.tx(), w.rx(licensee="school")], {}, "rx is not our station"),
        ([*w.base(), w.tx()], {}, "there is no station named 'rx'"),
        (w.network(), {"level_dbm": 20}, "lost its minus sign"),
        (w.network(), {"level_dbm": float("nan")}, "level_dbm: must be"),
        (w.network(), {"bandwidth_mhz": 0}, "bandwidth_mhz: must be at least"),
        (w.network(), {"on": date(2026, 6, 2)}, "still in the future"),
    ],
)
def test_a_notice_that_the_facts_do_not_bear_out_is_refused(desk, events, measured, cause):
    with pytest.raises(InputError, match=cause):
        draft(desk, *events, **measured)


def test_staff_are_warned_of_a_weak_case_and_of_a_notice_that_is_running(desk):
    desk.submit(*w.network(height_m=12), w.notice("earlier"))
    running, close = draft(desk).warnings
    assert running == "Notice earlier is running already for these two stations."
    assert close.startswith("The margin of tx is 10 m or less")
