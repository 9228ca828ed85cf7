"""The pages of areas and stations, and the forms that describe licenses."""

import re

import pytest

from tests.remedyclock.web.conftest import events, link_to, words
from tests.support import world as w

B_CHANNELS = ["B1", "B2", "B3"]


@pytest.fixture
def leased(desk):
    """`West-B` is held by `college`."""
    held = {"licensee": "college", "channels": B_CHANNELS, "call_sign": "WAA002"}
    outline = w.box(-101, 40, -100, 41)
    desk.submit(
        *w.licensed_network(),
        w.event("licensee.defined", licensee="college", frn="0012345678"),
        w.event("area.defined", area="West-B", geometry=outline, supersedes="West-B", **held),
    )


def test_an_areas_page_has_its_license_stations_and_co_channel_neighbors(console, leased):
    viewer = console("viewer")
    listed = viewer.get("/areas?q=waa")
    assert "West-B college WAA002 B1-B3" in words(listed)
    assert "West-A" not in listed.text

    page = viewer.get(link_to(listed, "West-B"))
    text = words(page)
    assert "Holder college Call sign WAA002 Channels B1-B3 FRN 0012345678" in text
    assert "East east B1-B3 0 km West ours B1-B3 0 km East-B east B1-B3 20 km" in text
    assert "East-A" not in text
    assert re.findall(r"<circle.*<title>(.*)</title>", page.text) == ["tx"]
    assert viewer.get("/areas/Nowhere").status_code == 404


def test_a_stations_page_says_which_area_covers_each_channel(console, desk, leased):
    desk.submit(w.retune(w.at(), low_mhz=2502, high_mhz=2540))
    text = words(console("viewer").get("/stations/tx"))
    assert "A1-A3 West-A ours – B1-B3 West-B college Leased WAA002 C1 No area covers this" in text


def test_a_plain_area_does_not_cover_channels_that_it_does_not_list(console, desk, leased):
    desk.submit(w.modify(w.at(), area="West-A"))
    assert "A1-A3 West-A ours – B1 No area covers this" in words(console().get("/stations/tx"))


def test_a_case_shows_its_operator_holder_and_groups(console, cli, desk, leased):
    desk.submit(w.notice())
    for text in (words(console("viewer").get("/cases/N")), " ".join(cli("case", "N").out.split())):
        assert "Operator ours east" in text
        assert "A1-A3 West-A 9.9 m East-A 49.5 m" in text
        assert "B1 West-B (held by college) 64.1 m East-B 49.5 m no duty" in text


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", ["g", "moved", "rx", "tx"]),
        ("area=West-B", ["tx"]),
        ("licensee=east", ["rx"]),
        ("channel=b1", ["rx", "tx"]),
        ("channel=G1-G3 B1&licensee=ours&q=g", ["g"]),
    ],
)
def test_stations_are_filtered_in_the_list_and_the_export(console, desk, leased, query, expected):
    desk.submit(
        w.tx(station="g", sectors=[w.sector(channels=["G2"])]),
        w.tx(station="moved", area="West-B"),
        w.modify(w.at(), "moved", area="West"),
    )
    viewer = console("viewer")
    page = viewer.get(f"/stations?{query}")
    assert re.findall(r'href="/stations/(\w+)"', page.text) == expected
    _, *rows = viewer.get(link_to(page, "Export")).text.splitlines()
    assert [row.partition(",")[0] for row in rows] == expected


def test_the_next_page_keeps_the_filter(console, leased, monkeypatch):
    monkeypatch.setattr("remedyclock.web.console.pages.stations._PAGE_SIZE", 1)
    following = link_to(console().get("/stations?channel=A1"), "Next page")
    assert following == "/stations?channel=A1&after=rx"


@pytest.mark.parametrize("path", ["/stations", "/stations.csv"])
def test_a_filter_by_no_channel_is_refused(console, path):
    page = console().get(f"{path}?channel=Z9")
    assert (page.status_code, "'Z9' is not a BRS or EBS channel" in words(page)) == (422, True)


def test_a_station_goes_from_one_area_to_several_and_back(console, desk, leased):
    staff = console()
    form = "/record/modification?station=tx"
    assert "not both" in words(staff.fill(form, area="West"))
    staff.fill(form, area="West", areas="")
    desk.advance(minutes=1)
    staff.fill(form, area="", areas="West-B\r\nWest-A")
    given = [(event.get("area"), event.get("areas")) for event in events(desk)]
    assert given == [("West", None), (None, ["West-B", "West-A"])]


def test_an_area_is_edited_and_keeps_its_boundary(console, desk, leased):
    staff = console()
    edit = link_to(staff.get("/areas/West-A"), "Edit")
    staff.fill(edit, call_sign="WAA001", channels="A1-A4")
    (event,) = events(desk)
    assert event["geometry"] == w.box(-101, 40, -100, 41)
    assert "Call sign WAA001 Channels A1-A4" in words(staff.get("/areas/West-A"))


def test_a_licensee_has_an_frn_and_contact_details(console):
    staff = console()
    details = {"licensee": "college", "ours": "No", "email": "noc@example.com"}
    assert "keep any leading zeros" in words(
        staff.fill("/record/licensee", details, frn="12345678")
    )
    staff.fill("/record/licensee", details, frn="0012-3456-78")
    assert "college – 0012345678 noc@example.com" in words(staff.get("/stations"))


UNPLACED = b"station,licensee,lat,lon,channels\nnew,ours,40.5,-100.2,A3 B1"


def test_the_console_stores_the_areas_that_it_offers_once_they_are_accepted(console, leased):
    staff = console()
    preview = staff.fill("/import", files={"file": ("sites.csv", UNPLACED)})
    assert "new in West-A and West-B. If that is right, import again with “Accept" in words(preview)
    preview = staff.fill(preview, accept_areas="on")
    fingerprint = re.search(r'name="confirmed" value="(\w+)"', preview.text)[1]
    staff.fill(preview, accept_areas="on", confirmed=fingerprint)
    assert "A3 West-A ours – B1 West-B college" in words(staff.get("/stations/new"))


def test_the_command_line_stores_them_with_a_flag(cli, leased, tmp_path):
    sheet = tmp_path / "sites.csv"
    sheet.write_bytes(UNPLACED)
    assert "--accept-areas" in cli("import", "stations", sheet).err
    assert (
        "area none to West-A and West-B" in cli("import", "stations", sheet, "--accept-areas").out
    )


def test_a_wide_carriers_channels_are_shown_as_ranges_that_the_form_reads_back(console, desk):
    desk.store(*w.network(sectors=[w.sector(low_mhz=2502, high_mhz=2602)]))
    staff = console()
    assert "a A1-A3 B1-B3 C1-C3 D1-D3 JA1-JA3" in words(staff.get("/stations/tx"))
    staff.fill("/record/modification?station=tx", height_m="30")
    assert "sectors" not in events(desk)[0]
