"""The boundary limit on the command line, in the API and the console, and in what-if."""

import pytest

from models import limits
from models.events.parse import parse_events
from remedyclock.planning.whatif import forecast
from remedyclock.web.console.pages import boundary
from tests.remedyclock.web.conftest import link_to, words
from tests.support import world as w
from tests.support.desk import write_events

ODD = "<b>a/b: c"
NETWORK = [
    *w.network(),
    w.tx(station=ODD, sectors=[w.sector(channels=["G1"])]),
    w.tx(station="weak", sectors=[w.sector(eirp_dbm=0)]),
    w.tx(station="vague", height_m=...),
    w.tx(station="deep", **w.east_of_border(-40)),
]
WORST_FIRST = ["tx", ODD, "vague", "weak", "deep"]


@pytest.fixture
def desk(desk):
    desk.configure(screen_within_km=15)
    desk.submit(*NETWORK)
    return desk


def test_the_command_reads_files_or_the_database(desk, cli, tmp_path):
    stored = cli("boundary", "--json")
    stations = stored.json["stations"]
    assert [each["station"] for each in stations] == WORST_FIRST
    assert {"channel", "field_dbuv_m", "excess_db", "lat", "lon"} < set(stations[0])
    file = write_events(tmp_path / "network.jsonl", NETWORK)
    assert cli("boundary", file, "--terrain", desk.terrain_file, "--json").json == stored.json

    table = cli("boundary").out
    assert "Over 47 dBµV/m: 2 (1 toward a neighbor in service). Within: 1. Unknown: 1." in table
    assert "vague: It cannot be told, for want of its antenna height." in table
    refused = cli("boundary", "--station", "rx")
    assert (refused.code, "rx is not one of our operating stations" in refused.err) == (2, True)


@pytest.mark.on_both_databases
def test_the_api_pages_and_filters_the_stored_results(desk, api):
    viewer = api("viewer")
    assert viewer.get("/api/v1/boundary").json()["current"] is False
    desk.check_boundaries()

    def listed(**query):
        page = viewer.get("/api/v1/boundary", params=query).json()
        return [each["station"] for each in page["stations"]], page["next"]

    first, cursor = listed(limit=2)
    assert (first, listed(cursor=cursor)) == (WORST_FIRST[:2], (WORST_FIRST[2:], None))
    assert listed(status="over", binds=False) == ([ODD], None)
    assert viewer.get(f"/api/v1/boundary/{ODD}").json()["across"]["in_service"] is False
    assert viewer.get("/api/v1/boundary/rx").status_code == 404
    assert viewer.get("/api/v1/boundary", params={"cursor": "x"}).status_code == 422


def test_the_console_lists_them_and_shows_each_on_its_station(desk, console, monkeypatch):
    user = console("viewer")
    assert "have not been checked yet" in words(user.get("/boundary"))
    assert "Not checked yet" in words(user.get("/stations/tx"))
    desk.check_boundaries()

    page = user.get("/boundary")
    assert "Over, and it binds 1 Over anywhere 2 Unknown 1 Within 1" in words(page)
    assert "Up to date" in words(page)
    assert ODD not in page.text
    assert "The limit binds there" in words(user.get(link_to(page, "tx")))
    assert "Boundary limit" not in words(user.get("/stations/rx"))

    monkeypatch.setattr(boundary, "_PAGE_SIZE", 1)
    second = user.get(link_to(user.get("/boundary?show=over"), "Next page"))
    assert (ODD in words(second), "Next page" in second.text) == (True, False)

    desk.submit(w.retune(w.at(), eirp_dbm=50))
    assert "There have been changes since" in words(user.get("/stations/tx"))


def test_what_if_gives_it_before_and_after(desk, api, console, cli, tmp_path):
    proposal = [
        w.retune(w.at(days=9), eirp_dbm=40),
        w.retune(w.at(), station="weak", eirp_dbm=60),
        w.modify(w.at(), ODD, rx_height_m=5),
        w.retune(w.at(), station="rx", eirp_dbm=61),
        w.tx(station="new"),
    ]
    changes = api().post("/api/v1/whatif", json=proposal).json()["boundary"]
    new, raised, cut = changes
    assert (new["before"], new["after"]["status"], bool(new["shift"])) == (None, "over", True)
    assert (raised["before"]["status"], raised["after"]["status"]) == ("within", "over")
    assert "It would go over the limit toward East (east)" in raised["text"]
    assert cut["before"]["excess_db"] - cut["after"]["excess_db"] == pytest.approx(20, abs=0.002)
    assert cut["shift"] is None

    file = write_events(tmp_path / "plan.jsonl", proposal)
    assert cli("whatif", file, "--json").json["boundary"] == changes
    assert raised["text"] in cli("whatif", file).out
    page = console().fill("/whatif", files={"file": ("plan.jsonl", file.read_bytes())})
    assert raised["text"] in words(page)


def test_what_if_tries_a_changed_area(desk, api):
    smaller = w.box(-101, 40, w.east_of_border(-8)["lon"], 41)
    change = w.event("area.defined", area="West", licensee="ours", geometry=smaller, at=w.at())
    changes = api().post("/api/v1/whatif", json=[change]).json()["boundary"]
    (tx,) = (each for each in changes if each["station"] == "tx")
    assert [round(tx[when]["distance_km"]) for when in ("before", "after")] == [13, 5]


def test_what_if_says_how_many_it_left_out_and_tries_rises_first(desk, api, monkeypatch):
    proposal = [w.retune(w.at(), eirp_dbm=40), w.retune(w.at(), station="weak", eirp_dbm=60)]
    assert forecast(desk.runtime, parse_events(enumerate(proposal))).boundary == []
    monkeypatch.setattr(limits, "BOUNDARY_TRIALS_IN_REQUEST", 1)
    answer = api().post("/api/v1/whatif", json=proposal).json()
    assert ([each["station"] for each in answer["boundary"]], answer["boundary_untested"]) == (
        ["weak"],
        1,
    )


def test_an_agreed_field_is_recorded_in_the_console(desk, console):
    typed = {"licensees": "ours\neast", "boundary_dbuv_m": "90"}
    user = console()
    user.fill("/record/agreement", typed)
    desk.check_boundaries()
    assert "agreed to 90 dBµV/m" in words(user.get("/stations/tx"))
