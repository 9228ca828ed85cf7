"""Importing sites on several licenses, the licenses themselves, and their holders."""

import json

import pytest
import shapely
from shapely.geometry import shape

from remedyclock.importers.tables.channels import read_channels
from rules.network.spectrum import CHANNEL_NAMES
from rules.wording import channel_list
from tests.support import world as w

WEST = w.box(-101, 40, -100, 41)


def area(name, channels, licensee="ours", **fields):
    given = {"geometry": WEST, "channels": channels, **fields}
    return w.event("area.defined", area=name, licensee=licensee, **given)


@pytest.fixture
def licensed(desk):
    desk.store(
        w.event("licensee.defined", licensee="ours", ours=True),
        area("Valley A", ["A1", "A2", "A3"], call_sign="WAA001"),
        area("Valley B", ["B1", "B2", "B3"], "college", call_sign="WAA002"),
        area("Yolo, CA", ["G1"]),
        area("Far A", ["A1"], "east", geometry=w.box(-100, 40, -99, 41)),
    )


def sheet(heading, *cells, channels=("A1-A3 B1",)):
    lines = [f"station,licensee,lat,lon,sector,channels,{heading}"]
    for label, (used, cell) in enumerate(zip(channels, cells, strict=True)):
        lines.append(f'tx,ours,40.5,-100.2,{label},{used},"{cell}"')
    return "\n".join(lines)


def areas_of(event):
    return {field: event[field] for field in ("area", "areas") if field in event}


BOTH = {"areas": ["Valley A", "Valley B"]}


@pytest.mark.parametrize(
    ("heading", "cell", "expected"),
    [
        ("area", "Valley A; Valley B", BOTH),
        ("area", "Valley A, Valley B", BOTH),
        ("GSA", "Valley A\nValley B\nValley A", BOTH),
        ("Service Areas", "Valley A / Valley B", BOTH),
        ("area", "WAA001 WAA002", BOTH),
        ("Call Sign(s)", "waa001, WAA-002", BOTH),
        ("Call Sign", "WAA001", {"area": "Valley A"}),
        ("areas", "Valley A", {"areas": ["Valley A"]}),
        ("area", "Yolo, CA", {"area": "Yolo, CA"}),
        ("area", "Yolo, CA; Valley A", {"areas": ["Yolo, CA", "Valley A"]}),
        ("area", "Solano, CA", {"area": "Solano, CA"}),
        ("area", "WAA001, WZZ999", {"areas": ["Valley A", "WZZ999"]}),
    ],
)
def test_a_cell_may_name_several_areas_or_call_signs(importer, licensed, heading, cell, expected):
    (event,) = importer.store("stations", sheet(heading, cell))
    assert areas_of(event) == expected
    assert importer.events("stations", sheet(heading, cell)) == []


def test_each_sectors_row_may_name_its_own_area(importer, licensed):
    rows = sheet("area", "Valley A", "Valley B", channels=("A1", "B1"))
    assert importer.warnings("stations", rows) == ""
    assert areas_of(importer.store("stations", rows)[0]) == BOTH

    swapped = sheet("area", "Valley B", "Valley A", channels=("A1", "B1"))
    assert importer.events("stations", swapped) == []
    assert "tx, sector 0 (Valley A on A1)" in importer.warnings("stations", swapped)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("Valley A", "Valley A; Valley B", BOTH),
        ("Valley A; Valley B", "Valley B", {"area": "Valley B"}),
        ("Valley A; Yolo, CA", "", {"area": None}),
    ],
)
def test_other_areas_are_a_modification_or_a_correction(
    importer, licensed, before, after, expected
):
    importer.store("stations", sheet("area", before))
    (corrected,) = importer.events("stations", sheet("area", after), correct=True)
    assert areas_of(corrected) == {field: value for field, value in expected.items() if value}
    (modified,) = importer.store("stations", sheet("area", after), at="2026-01-05")
    assert areas_of(modified) == expected
    assert importer.events("stations", sheet("area", after)) == []


def test_an_unknown_call_sign_does_not_cost_a_station_its_area(importer, licensed):
    importer.store("stations", sheet("area", "Valley A"))
    assert importer.events("stations", sheet("call sign", "WZZ999")) == []
    assert "keep their areas: tx" in importer.warnings("stations", sheet("call sign", "WZZ999"))


def test_areas_are_offered_and_stored_only_when_accepted(importer, licensed):
    rows = sheet("area", "")
    assert "tx in Valley A and Valley B" in importer.warnings("stations", rows)
    assert areas_of(importer.events("stations", rows, accept_areas=True)[0]) == BOTH
    assert areas_of(importer.store("stations", rows)[0]) == {}

    # Accepted later, they need no date: the station has stood there all along.
    (corrected,) = importer.store("stations", rows, accept_areas=True)
    assert (corrected["type"], areas_of(corrected)) == ("station.registered", BOTH)
    assert importer.events("stations", rows) == []
    assert importer.warnings("stations", rows) == ""


def test_areas_accepted_for_a_station_that_has_moved_need_a_date(importer, licensed, desk):
    desk.store(w.tx(area=..., lat=30), w.modify("2026-01-01", lat=40.5))
    rows = "station,licensee\ntx,ours"
    assert "but when?" in importer.refusal("stations", rows, accept_areas=True)
    (modified,) = importer.events("stations", rows, accept_areas=True, at="2026-01-01")
    assert areas_of(modified) == {"areas": ["Valley A"]}


def test_nothing_is_offered_where_two_areas_could_be_the_one(importer, licensed, desk):
    # For A1 the operator's own license is preferred. For B1 nothing tells the two apart.
    desk.store(area("Other A", ["A1"], "east"), area("Other B", ["B1"], "east"))
    plan = importer.plan("stations", sheet("area", ""), accept_areas=True)
    assert "none is offered for: tx (Other B or Valley B)" in plan.warnings[0]
    assert areas_of(plan.events[0].event.content()) == {}


CIRCLES = """call sign,licensee,lat,lon,channels
WAA001,ours,40.5,-100.3,A1-A4
WAA002,east,40.5,-99.7,A1-A3
"""


def test_a_license_is_cut_channel_by_channel(importer):
    events = {each["area"]: each for each in importer.store("areas", CIRCLES)}
    assert {name: (each["call_sign"], each["channels"]) for name, each in events.items()} == {
        "WAA001 A1-A3": ("WAA001", ["A1", "A2", "A3"]),
        "WAA001 A4": ("WAA001", ["A4"]),
        "WAA002": ("WAA002", ["A1", "A2", "A3"]),
    }
    past_the_chord = shapely.Point(-99.9, 40.5)
    assert not shape(events["WAA001 A1-A3"]["geometry"]).contains(past_the_chord)
    assert shape(events["WAA001 A4"]["geometry"]).contains(past_the_chord)
    assert importer.events("areas", CIRCLES) == []

    (station,) = importer.events("stations", sheet("area", "WAA001"))
    assert station["areas"] == ["WAA001 A1-A3", "WAA001 A4"]


def test_channels_with_other_neighbors_but_the_same_outline_stay_together(importer):
    events = importer.events("areas", CIRCLES + "WAA003,east,40.5,-99.7,A4")
    assert [each["area"] for each in events] == ["WAA001", "WAA002", "WAA003"]


def test_an_earlier_cut_is_voided_unless_a_station_has_named_it(importer, desk):
    alone = "\n".join(CIRCLES.splitlines()[:2])
    importer.store("areas", alone)
    assert "Void area WAA001," in "".join(importer.plan("areas", CIRCLES).changes)

    importer.store("stations", sheet("call sign", "WAA001"))
    assert "cut into other areas: tx" in importer.warnings("areas", CIRCLES)
    assert "event.voided" not in [each["type"] for each in importer.store("areas", CIRCLES)]
    assert importer.events("areas", CIRCLES) == []
    (station,) = importer.store("stations", sheet("call sign", "WAA001"), accept_areas=True)
    assert station["areas"] == ["WAA001 A1-A3", "WAA001 A4"]


def test_a_call_sign_that_was_imported_before_its_license_is_offered_its_areas(importer):
    rows = sheet("area", "WAA001")
    importer.store("stations", rows)
    assert "cut into other areas: tx" in importer.warnings("areas", CIRCLES)
    importer.store("areas", CIRCLES)
    assert importer.events("stations", rows) == []
    assert "tx in WAA001 A1-A3 and WAA001 A4" in importer.warnings("stations", rows)
    (station,) = importer.store("stations", rows, accept_areas=True)
    assert areas_of(station) == {"areas": ["WAA001 A1-A3", "WAA001 A4"]}
    assert importer.events("stations", rows) == []


def test_a_map_gives_call_signs_and_an_incumbent_may_be_named_by_one(importer):
    importer.store("areas", CIRCLES)
    feature = {"type": "Feature", "geometry": WEST, "properties": {"name": "County"}}
    options = {"licensee": "ours", "channels": "A4", "less": ("WAA001",)}
    (event,) = importer.store("areas", json.dumps(feature), call_sign="WBB001", **options)
    assert event["call_sign"] == "WBB001"
    assert not shape(event["geometry"]).contains(shapely.Point(-100.3, 40.5))
    assert importer.events("areas", json.dumps(feature), **options) == []

    feature["properties"]["CALL_SIGN"] = "WBB002"
    assert importer.events("areas", json.dumps(feature), **options)[0]["call_sign"] == "WBB002"


def test_a_list_of_channels_reads_back_the_same():
    every = read_channels(" ".join(CHANNEL_NAMES))
    for step in (1, 2, 3):
        assert read_channels(channel_list(every[::step])) == every[::step]


@pytest.mark.parametrize(
    "cell", ["0012345678", "12345678", "0012-3456-78", "'0012345678", "12345678.0", '"12,345,678"']
)
def test_an_frn_keeps_its_leading_zeros(importer, cell):
    rows = f"Licensee,Ours,FRN\ncollege,no,{cell}"
    assert importer.events("licensees", rows)[0]["frn"] == "0012345678"
    assert ("were put back" in importer.warnings("licensees", rows)) == ("00" not in cell)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("college,no,1.23457E+07,", "line 2: FRN: '1.23457E+07' is not an FRN"),
        ("college,no,12345678901,", "is not an FRN"),
        ("college,no,0,", "is not an FRN"),
        ("college,maybe,,", "neither yes nor no"),
        ("college,,,", "college is new, so it needs yes or no"),
        ("college,no,,two@example.com three@example.com", "is not one email address"),
        ("college,no,1,\ncollege,no,2,", "also on line 2"),
    ],
)
def test_a_faulty_licensee_is_refused(importer, row, cause):
    assert cause in importer.refusal("licensees", f"licensee,ours,FRN,email\n{row}")


def test_contact_details_are_added_to_what_is_on_record(importer, desk):
    desk.store(w.event("licensee.defined", id="old", licensee="ours", ours=True, name="Ours LLC"))
    rows = (
        'Licensee,Name,E-mail,Phone,Address\nours,,noc@example.com,+1 555 0100,"1 Main St\nDavis"'
    )
    (event,) = importer.store("licensees", rows)
    assert event == {
        "type": "licensee.defined",
        "licensee": "ours",
        "ours": True,
        "name": "Ours LLC",
        "email": "noc@example.com",
        "phone": "+1 555 0100",
        "address": "1 Main St\nDavis",
        "supersedes": "old",
    }
    assert importer.events("licensees", rows) == []
