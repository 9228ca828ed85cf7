"""The stored screening, as the console, the API and `screen --predict` rank it."""

import csv
import io
import re

import pytest

from models.screening import pairs
from tests.remedyclock.web.conftest import link_to, words
from tests.support import world as w
from worker.screening import invalidation


def ours(name, km=-13, eirp_dbm=60, **fields):
    sectors = [w.sector(eirp_dbm=eirp_dbm)]
    return w.tx(station=name, sectors=sectors, **w.east_of_border(km), **fields)


@pytest.fixture
def network(desk):
    """In order of risk: `loud`, `theirs` toward `low`, `unknown`, `faint`."""
    quiet = {"sectors": [w.sector(channels=["B1"])], "lat": 40.55}
    desk.submit(
        *w.base(),
        w.rx(),
        ours("faint", eirp_dbm=5),
        ours("loud", -12, commenced="2024-01-01"),
        ours("unknown", -14, eirp_dbm=...),
        w.rx(station="theirs", height_m=60, **w.east_of_border(25) | quiet),
        w.tx(station="low", height_m=5, **w.east_of_border(-29) | quiet),
        w.tx(station="nowhere", lat=..., lon=...),
    )
    desk.screen()
    return desk


RANKED = ["loud", "theirs", "unknown", "faint"]


def interferers(answer):
    return [pair["interferer"] for pair in answer.json()["pairs"]]


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.on_both_databases
def test_the_api_ranks_filters_and_pages(api, network, monkeypatch):
    viewer = api("viewer")
    answer = viewer.get("/api/v1/screening/ranked")
    assert interferers(answer) == RANKED
    assert answer.json()["freshness"]["current"]
    found = answer.json()["pairs"]
    assert [pair["over_limit"] for pair in found] == [True, True, None, False]
    assert found[3]["free_space_dbm"] > found[3]["level_10_dbm"] > found[3]["level_dbm"]

    filters = {
        "": RANKED,
        "over_limit=true": ["loud", "theirs"],
        "position=protected": ["theirs"],
        "position=at_risk&window=90d": ["unknown", "faint"],
        "station=rx": ["loud", "unknown", "faint"],
        "station=faint&licensee=east": ["faint"],
        "licensee=ours": RANKED,
        "licensee=nobody": [],
    }
    # Many stations are looked for in another way than few.
    for few in (100, 0):
        monkeypatch.setattr(pairs, "_FEW_STATIONS", few)
        for query, expected in filters.items():
            listed, cursor = [], ""
            while cursor is not None:
                page = viewer.get(f"/api/v1/screening/ranked?{query}&limit=3&cursor={cursor}")
                listed += interferers(page)
                cursor = page.json()["next"]
            assert listed == expected, query

    for route in ("ranked?cursor=x", "ranked?window=1h", "stations?cursor=-1"):
        assert viewer.get(f"/api/v1/screening/{route}").status_code == 422


def test_the_api_gives_totals_and_stations(api, network):
    viewer = api("viewer")
    status = viewer.get("/api/v1/screening/status").json()
    assert (status["unplaced"], status["failed"]) == (["nowhere"], [])
    assert status["totals"] == {
        "pairs": 8,
        "exposed": 4,
        "at_risk": 3,
        "at_risk_over_limit": 1,
        "protected": 1,
        "protected_over_limit": 1,
        "unpredicted": 1,
        "undecided": 0,
    }
    first = viewer.get("/api/v1/screening/stations?limit=3").json()
    second = viewer.get(f"/api/v1/screening/stations?cursor={first['next']}").json()
    names = [each["station"] for each in first["stations"] + second["stations"]]
    assert (names, second["next"]) == (["loud", "faint", "unknown", "low"], None)


def test_the_released_routes_stay_current_while_stored_results_lag(api, console, network):
    network.submit(w.event("station.retired", station="loud", at=w.at()))
    viewer = api("viewer")
    assert viewer.get("/api/v1/screening").json()["exposed"] == 3
    assert len(rows(viewer.get("/api/v1/screening/pairs").text)) == 3
    assert len(rows(console().get("/screening/pairs.csv").text)) == 3
    stored = viewer.get("/api/v1/screening/ranked")
    assert (interferers(stored), stored.json()["freshness"]["current"]) == (RANKED, False)


def test_the_page_says_how_fresh_it_is(console, network):
    staff = console()
    assert "Up to date. Last screened" in words(staff.get("/screening"))
    network.submit(w.modify(w.at(), "loud", height_m=5))
    assert "not been screened yet" in words(staff.get("/screening"))
    assert "Waiting: loud" in words(staff.get("/screening"))
    invalidation.mark_changes(network.runtime)
    page = staff.get("/screening/stations")
    assert "under way: 6 of 7 stations done" in words(page)
    assert '<progress max="7" value="6"' in page.text
    assert "is a worker running?" not in page.text
    network.advance(minutes=10)
    assert "is a worker running?" in staff.get("/screening").text


def test_the_page_ranks_filters_and_leads_to_a_notice(console, network):
    page = console().get("/screening?position=&window=&station=&over_limit=false")
    assert re.findall(r"(\w+) → (?:rx|low)", words(page)) == RANKED
    assert "EIRP is missing" in page.text
    assert "want of coordinates: nowhere" in words(page)
    assert page.text.count("Draft a notice") == 1
    assert link_to(page, "Draft a notice") == "/letters/notice?interferer=theirs&victim=low"
    viewer = console("viewer")
    assert "Draft a notice" not in viewer.get("/screening").text
    narrowed = viewer.get(link_to(page, "1 predicted over the limit"))
    download = viewer.get(link_to(narrowed, "Download the pairs"))
    assert [row["interferer"] for row in rows(download.text)] == ["loud"]


def test_the_page_is_short_however_many_pairs_there_are(console, desk):
    desk.submit(*w.base(), w.rx(), *(ours(f"S{n}", -10 - n / 10) for n in range(25)))
    desk.screen()
    staff = console()
    for path in ("/screening?station=rx", "/screening/stations"):
        first = staff.get(path)
        second = staff.get(link_to(first, "Next page"))
        names = [re.findall(r">(S\d+)<", page.text) for page in (first, second)]
        assert (len(names[0]), len(set(names[0] + names[1]))) == (20, 25)
        assert "Next page" not in second.text


def test_screen_predict_gives_what_is_stored(cli, api, network, tmp_path):
    out = tmp_path / "pairs.csv"
    summary = cli("screen", "--predict", "--json", "--out", out).json
    viewer = api("viewer")
    assert rows(out.read_text()) == rows(viewer.get("/api/v1/screening/ranked.csv").text)
    assert summary["riskiest"] == viewer.get("/api/v1/screening/ranked").json()["pairs"]
    assert viewer.get("/api/v1/screening/status").json()["totals"].items() <= summary.items()
    assert summary["stations"][0].items() >= {"station": "loud", "over_limit": 1}.items()

    printed = cli("screen", "--predict").out
    assert "Predicted over the limit: 1 at risk, and 1 protected. Level unknown: 1." in printed
    assert re.findall(r"^(\w+) +(?:rx|low) ", printed, re.MULTILINE) == RANKED
    assert "riskiest" not in cli("screen", "--json").json
