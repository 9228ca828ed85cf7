"""One site on several licenses, and leases."""

import pytest

from models.errors import InputError
from models.events import catalog
from models.events.parse import parse_event, parse_events
from models.events.to_facts import build_facts
from remedyclock.evidence.casefile import open_case_file
from remedyclock.planning.whatif import forecast
from rules.areas import area_on
from rules.clocks import KINDS
from tests.rules.conftest import ZONE
from tests.support import world as w

A = ["A1", "A2", "A3"]


@pytest.fixture(scope="session")
def decide(evaluate):
    def run(*more, tx=None, rx=None, at=None):
        (case,) = evaluate([*w.licensed_network(tx, rx), w.notice(), *more], at)["cases"]
        return case

    return run


def groups(case):
    return [(each["channels"], each["victim_area"], each["status"]) for each in case["by_channel"]]


def define(name, west_km=0, **fields):
    geometry = w.box(w.east_of_border(west_km)["lon"], 40, -99, 41)
    return w.event(
        "area.defined", **{"area": name, "licensee": "east", "geometry": geometry} | fields
    )


def facts_of(*events):
    return build_facts(map(parse_event, events), ZONE)


@pytest.mark.parametrize(
    ("areas", "channel", "expected"),
    [
        (["East-B", "East-A"], "A1", "East-A"),
        (["East", "East-A"], "A1", "East-A"),
        (["East-A", "East", "Elsewhere"], "C1", "East"),
        (["East-A", "Elsewhere", "East"], "C1", "Elsewhere"),
        (["East", "East-B", "East-A"], "JA2", "East-A"),
        (["East-A", "Guard"], "JA2", "Guard"),
        (["East-A", "Guard"], "KG2", "Guard"),
        (["East-A"], "B1", None),
        (["East-B", "East-A"], None, "East-B"),
    ],
)
def test_a_stations_area_on_a_channel(areas, channel, expected):
    guard = define("Guard", channels=["JA2", "G2"])
    facts = facts_of(*w.licensed_network(victim={"areas": areas}), guard)
    assert area_on(facts.history("rx").at(w.RECEIVED), channel, facts, w.RECEIVED) == expected


def test_a_duty_on_any_group_is_the_cases(decide):
    case = decide()
    assert groups(case) == [(A, "East-A", "open"), (["B1"], "East-B", "no_duty")]
    assert (case["status"], case["provisional"], case["reasons"]) == ("open", False, [])
    benchmarks = [each["interferer_benchmark_m"] for each in case["by_channel"]]
    assert benchmarks == pytest.approx([9.94, 64.06], abs=0.01)
    steps = " ".join(step["text"] for step in case["explanation"])
    assert "On B1, the interferer's area is West-B and the victim's is East-B" in steps
    assert groups(decide(at=w.at(days=91)))[0][2] == "overdue"


def test_a_plain_area_holds_on_every_channel(decide):
    case = decide(tx={"areas": ..., "area": "West-A"}, rx={"areas": ..., "area": "East-B"})
    assert groups(case) == [([*A, "B1"], "East-B", "no_duty")]


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"sectors": [{"sector": "a", "channels": ["B1"]}]}, "remedied"),
        ({"sectors": [{"sector": "a", "channels": ["A3", "B1"]}]}, "open"),
        # A channel that no group had is still shared spectrum.
        ({"sectors": [{"sector": "a", "channels": ["B1", "C1"]}]}, "open"),
    ],
)
def test_leaving_a_groups_channels_ends_its_duty(decide, change, status):
    victim_widens = w.retune(w.at(minutes=1), station="rx", channels=[*A, "B1", "C1"])
    assert decide(victim_widens, w.modify(w.at(minutes=5), **change))["status"] == status


def test_the_smallest_benchmark_leads_and_the_last_group_to_close_ends_the_case(decide):
    # The far area is on the lowest channels here, so the lowest group must not win by default.
    swapped = [define("Far", 20, channels=A), define("Near", channels=["B1"])]
    stations = {"tx": {"height_m": 80}, "rx": {"areas": ["Far", "Near"]}}
    assert decide(*swapped, **stations)["victim"]["area"] == "Near"
    lowered = [w.modify(w.at(minutes=5), height_m=50), w.modify(w.at(minutes=9), height_m=5)]
    assert decide(*swapped, lowered[0], **stations)["status"] == "open"
    assert decide(*swapped, *lowered, **stations)["closed_at"] == w.at(minutes=9)


def test_a_channel_that_no_area_covers_cannot_be_ruled_out(decide):
    case = decide(rx={"areas": ["East-A"]})
    assert groups(case) == [(A, "East-A", "open"), (["B1"], None, "open")]
    assert (case["victim"]["area"], case["missing"]) == (None, ["victim.area"])


def test_with_no_duty_anywhere_every_groups_reasons_and_warnings_are_given(decide):
    near = define("Near-West", licensee="ours", channels=A, geometry=w.box(-101, 40, -99.7, 41))
    case = decide(near, tx={"areas": ["Near-West", "West-B"], "height_m": 60})
    assert case["reasons"] == ["interferer_within_benchmark", "victim_exceeds_benchmark"]
    assert (case["status"], case["victim"]["area"]) == ("no_duty", "East-A")
    assert any(flag["code"] == "close_call" for flag in case["flags"])


@pytest.mark.parametrize(
    ("sectors", "expected"),
    [
        (..., [(A, "East-A", "open"), (["B1"], "East-B", "no_duty")]),
        ([w.sector(channels=["C1"])], [([], "East-B", "no_duty")]),
    ],
)
def test_unknown_spectrum_and_none_shared(decide, sectors, expected):
    assert groups(decide(rx={"sectors": sectors})) == expected


def test_area_and_areas_replace_each_other():
    changes = [w.modify(w.at(days=1), area="West"), w.modify(w.at(days=2), areas=["B", "A", "B"])]
    cleared = w.modify(w.at(days=3), area=None)
    states = facts_of(*w.licensed_network(), *changes, cleared).history("tx").states
    assert [(state.area, state.areas) for state in states] == [
        (None, ("West-A", "West-B")),
        ("West", None),
        (None, ("B", "A")),
        (None, None),
    ]


def test_a_station_inside_any_of_its_areas_is_not_doubted(decide):
    assert decide(rx={**w.east_of_border(14), "height_m": 5})["doubts"] == []
    assert len(decide(rx={"areas": ["East-B"], **w.east_of_border(14)})["doubts"]) == 1


def test_a_licensees_details_are_kept():
    details = {"frn": "0001-2345-67", "email": "noc@example.com", "address": "1 Main St\nAnytown"}
    licensee = facts_of(w.event("licensee.defined", licensee="L", **details)).licensees["L"]
    assert (licensee.frn, licensee.email) == ("0001234567", "noc@example.com")
    assert licensee.address == "1 Main St\nAnytown"


@pytest.mark.parametrize(
    ("event", "problem"),
    [
        (w.tx(areas=["West-A"]), "areas: give area or areas"),
        (w.tx(area=..., areas=[]), "areas: "),
        (w.event("licensee.defined", licensee="L", frn=12345678), "frn: must be in quotes"),
        (w.event("licensee.defined", licensee="L", frn="12345678"), "is not ten digits"),
        (w.event("licensee.defined", licensee="L", email="a@x.com, b@x.com"), "not one email"),
    ],
)
def test_impossible_values_are_refused(event, problem):
    with pytest.raises(InputError, match=problem):
        parse_event(event)


@pytest.mark.parametrize("kind", ["case", "complaint"])
@pytest.mark.parametrize(("holder", "may_be_ours"), [("school", True), ("east", False)])
def test_a_lessees_clock_may_be_ours_if_we_hold_any_of_its_areas(desk, kind, holder, may_be_ours):
    leased = define("Leased", licensee=holder, channels=["G1"])
    network = w.licensed_network(victim={"areas": ["East-A", "Leased"]})
    start = {"case": w.notice, "complaint": w.complaint}[kind]("X", interferer="rx", victim="tx")
    desk.submit(*network, leased, start)
    desk.submit(w.event("licensee.defined", licensee="school", ours=True))
    verdict = KINDS[kind].verdict.model_validate(desk.case("X", kind))
    assert (verdict.ours, verdict.may_be_ours) == (False, may_be_ours)


def test_a_case_names_the_operator_and_the_holder(desk, cli):
    leased = define("Leased", licensee="school", channels=A, call_sign="WXY123")
    leased["geometry"] = w.box(-101, 40, -100, 41)
    desk.submit(*w.licensed_network({"areas": ["Leased", "West-B"]}), leased, w.notice())
    interferer = desk.case()["interferer"]
    assert [interferer[key] for key in ("licensee", "holder", "call_sign")] == [
        "ours",
        "school",
        "WXY123",
    ]
    shown = " ".join(cli("case", "N").out.split())
    assert "License holder school east" in shown
    assert "B1 West-B 64.1 m East-B 49.5 m no duty" in shown
    assert "which school holds, so the spectrum is leased" in shown


@pytest.mark.on_both_databases
def test_a_change_to_any_of_a_stations_areas_decides_its_cases_again(desk):
    desk.submit(*w.licensed_network({"sectors": [w.sector(channels=["B1"])]}), w.notice())
    desk.submit(w.modify("2020-01-01", areas=["West-B", "West-A"]))
    assert desk.case()["status"] == "no_duty"
    with desk.runtime.database.read() as connection:
        assert catalog.stations_of(connection, "area", ["West-B"]) == {"station:tx"}

    moved = define("East-B", channels=["B1"], supersedes="East-B")
    (change,) = forecast(desk.runtime, parse_events([(1, moved)])).clocks
    desk.submit(moved)
    assert desk.case()["status"] == change.after["status"] == "open"
    assert (
        open_case_file(desk.runtime, "case:N").case_facts.at_receipt.victim.station.area == "East-B"
    )
