"""Stations on several licenses, in the running service."""

import pytest

from models.events.parse import parse_events
from remedyclock.planning.answers import export_answer
from remedyclock.planning.screening import screen_stored
from remedyclock.planning.whatif import forecast
from tests.support import world as w
from worker.watch.findings import current_findings

WEST = w.box(-101, 40, -100, 41)


def area(name, channels, licensee="ours", **fields):
    given = {"geometry": WEST, "channels": channels, **fields}
    return w.event("area.defined", area=name, licensee=licensee, **given)


def leased_network(**interferer):
    """`West-B` is held by `college`, and `tx` stands on it and on `West-A`."""
    return [
        *w.licensed_network(interferer),
        w.event("licensee.defined", licensee="college"),
        area("West-B", ["B1", "B2", "B3"], "college", supersedes="West-B"),
    ]


def watched(desk, *events):
    desk.submit(*events)
    desk.advance(seconds=1)


@pytest.fixture
def followers(desk, web):
    filters = {
        "first": {"areas": ["West-A"]},
        "second": {"areas": ["West-B"]},
        "holder": {"licensees": ["college"]},
        "elsewhere": {"areas": ["West"]},
        "stranger": {"licensees": ["north"]},
    }
    desk.configure(contacts=[web.contact(name, **only) for name, only in filters.items()])
    return lambda kind: [name for name in filters if web.alerts(name, kind)]


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        (w.notice(), "case"),
        (w.retune(w.at(), eirp_dbm=61), "watch"),
        (w.retune(w.at(), edge_dbm_per_mhz=0), "finding"),
    ],
)
def test_whoever_follows_any_area_or_the_holder_is_alerted(desk, followers, change, kind):
    watched(desk, *leased_network())
    watched(desk, change)
    assert followers(kind) == ["first", "second", "holder"]


def test_a_change_to_any_area_decides_the_case_again(desk):
    desk.submit(*w.licensed_network({"height_m": 9}), w.notice())
    assert desk.case()["status"] == "no_duty"
    nearer = w.box(w.east_of_border(-5)["lon"], 40, -99, 41)
    desk.submit(area("East-B", ["B1"], "east", geometry=nearer, supersedes="East-B"))
    assert desk.case()["status"] == "open"


def test_confirming_doubtful_coordinates_screens_the_station(desk, web):
    smaller = area("Small", None, geometry=w.box(-101, 40, -100.5, 41))
    watched(desk, *w.base(), smaller, registered := w.tx(area="Small"), w.rx())
    summary = screen_stored(desk.runtime).summary()
    assert (summary.exposed, summary.undecided) == (0, 2)

    confirmation = w.confirm(registered)
    shifts = forecast(desk.runtime, parse_events([(1, confirmation)])).shifts
    assert [shift.code for shift in shifts] == ["exposed"]
    watched(desk, confirmation)
    summary = screen_stored(desk.runtime).summary()
    assert (summary.exposed, summary.undecided) == (1, 0)
    (alert,) = web.alerts("hook", "watch")
    assert [shift["code"] for shift in alert["data"]["shifts"]] == ["exposed"]


def test_what_if_tries_a_change_to_a_stations_second_area(desk):
    desk.submit(*w.licensed_network({"height_m": 9}))
    nearer = w.box(w.east_of_border(-5)["lon"], 40, -99, 41)
    proposed = area("East-B", ["B1"], "east", geometry=nearer, at=w.at())
    shifts = forecast(desk.runtime, parse_events([(1, proposed)])).shifts
    assert [shift.code for shift in shifts] == ["exposed", "protection_lost"]


def test_100_mhz_over_five_licenses_and_the_guard_band_draws_no_finding(desk):
    licenses = [area("BRS", ["BRS1"])]
    for group in "ABCD":
        licenses.append(area(group, [f"{group}{number}" for number in (1, 2, 3, 4)]))
    names = [each["area"] for each in licenses]
    carrier = w.sector(low_mhz=2496, high_mhz=2596, eirp_dbm=75)
    watched(desk, *w.base(), *licenses, w.tx(area=..., areas=names, sectors=[carrier]))
    assert current_findings(desk.runtime) == []

    # Without D3 the carrier is unlicensed there, and on the guard channel that goes with it.
    watched(desk, area("D", ["D1", "D2", "D4"], at=w.at()))
    wide = {finding.code: finding.text for finding in current_findings(desk.runtime)}
    assert "2496–2562.5, 2568–2571.67, 2572–2596 MHz" in wide["outside_authorized_band"]


def test_an_area_without_channels_might_authorize_any(desk):
    watched(desk, *w.licensed_network({"areas": ["West-A", "West"]}))
    assert current_findings(desk.runtime) == []


def answer(desk, **request):
    desk.submit(w.request(**request))
    text = export_answer(desk.runtime, "R", "csv", "tester").decode()
    return [line.split(",")[:3] for line in text.splitlines()[2:]]


def test_an_answer_covers_each_station_that_lists_the_area(desk):
    desk.submit(*leased_network(), w.tx(station="other", area="West-A"))
    assert answer(desk, area="West-B") == [["tx", "ours", "West-A; West-B"]]


def test_a_request_may_name_a_call_sign(desk):
    licensed = area("West-B", ["B1"], call_sign="WAA001", supersedes="West-B")
    desk.submit(*w.licensed_network(), licensed)
    assert answer(desk, area="WAA001") == [["tx", "ours", "West-A; West-B"]]
