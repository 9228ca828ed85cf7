"""Remedies on the command line, in the API and on the case's page."""

import html
import re

import pytest
from playwright.sync_api import expect

from remedyclock.cli import common
from remedyclock.web.console.cards import remedies as card
from tests.remedyclock.web.conftest import events, link_to, words
from tests.support import world as w

ON_A1 = {"sectors": [w.sector(channels=["A1"])]}


def neighbor(name="other", km=35, **fields):
    return w.rx(**{"station": name, **w.east_of_border(km, lat=40.6), **fields})


def by_kind(api, name="N"):
    return {each["kind"]: each for each in api.get(f"/api/v1/remedies/{name}").json()["remedies"]}


def form_of(page, title):
    found = re.search(rf'href="([^"]+)" aria-label="Record this change: {title}', page.text)
    return html.unescape(found[1])


@pytest.fixture
def command(cli, desk, monkeypatch):
    monkeypatch.setattr(common, "open_runtime", lambda: desk.runtime)
    return cli


@pytest.mark.on_both_databases
def test_the_command_and_the_api_agree_need_no_worker_and_store_nothing(desk, api, command):
    viewer = api("viewer")
    desk.store(*w.network(), w.notice("2026/17"))
    before = desk.entries()
    assert len(by_kind(viewer, "2026/17")) == 4
    assert desk.entries() == before
    desk.settle()
    found = command("remedies", "2026/17", "--json").json
    assert found == viewer.get("/api/v1/remedies/2026/17").json()

    cut, _, lower, _ = found["remedies"]
    assert cut["change"] == {"station": "tx", "sectors": [{"sector": "a", "eirp_dbm": 48}]}
    assert "awaiting_measurement" in str(cut["whatif"]["clocks"][0]["after"]["flags"])
    assert lower["whatif"]["clocks"][0]["after"]["remedied_by"] == "height"
    assert [(each["sector"], each["share"]) for each in found["sectors"]] == [("a", 1)]
    assert viewer.get("/api/v1/remedies/M").status_code == 404


def test_the_command_for_people(desk, command):
    desk.submit(*w.base(), w.tx(ground_m=120), w.rx(**ON_A1), neighbor(), w.notice())
    out = command("remedies", "N").out
    assert "Take sector a off A1, and keep A2 A3." in out
    assert "unless you also cut 1.8 dB" in out
    assert "- other (east): up 1.76 dB." in out
    assert "The window of tx toward other fell from 90 days to 24 hours." in out
    assert "Lower the antenna: Lowering cannot work" in out
    assert re.search(r"a +100.0% +60.0 dBm", out)
    missing = command("remedies", "M")
    assert (missing.code, missing.err) == (2, "error: there is no case named 'M'\n")


def test_fewer_channels_are_an_increase_toward_those_who_stay_on_them(desk, api):
    retired = w.event("station.retired", station="retired", at=w.at(days=-1))
    not_neighbors = [
        neighbor("on A1", **ON_A1),
        neighbor("too far", km=75),
        neighbor("ours", licensee="ours"),
        neighbor("same area", area="West"),
        neighbor("retired"),
    ]
    desk.submit(*w.base(), w.tx(), w.rx(**ON_A1), neighbor(), *not_neighbors, retired, w.notice())
    found = by_kind(api())
    (increase,) = found.pop("vacate")["increases"]
    assert (increase["station"], increase["gain_db"]) == ("other", 1.761)
    assert [each["increases"] for each in found.values()] == [[], [], []]


def test_a_tilt_is_an_increase_toward_a_neighbor_below(desk, api):
    summit = w.tx(**w.east_of_border(-1), ground_m=1000)
    desk.submit(*w.base(), summit, w.rx(), w.rx(station="below", **w.east_of_border(3)), w.notice())
    (increase,) = by_kind(api())["tilt"]["increases"]
    assert increase["station"] == "below"
    assert increase["gain_db"] > 15


def test_a_change_beside_a_sector_of_unknown_power_counts_as_an_increase(desk, api):
    sectors = [w.sector(), w.sector("b", channels=["A3"], eirp_dbm=...)]
    desk.submit(*w.base(), w.tx(sectors=sectors), w.rx(**ON_A1), neighbor(), w.notice())
    (increase,) = by_kind(api())["cut"]["increases"]
    assert (increase["station"], increase["gain_db"]) == ("other", None)


NOTICE = w.notice()
CHANGE = w.retune(w.at(), eirp_dbm=55)


@pytest.mark.parametrize(
    ("more", "why"),
    [
        ([w.notice(level_dbm=-110)], "nothing to fix: there is no duty"),
        ([NOTICE, w.withdraw(w.at())], "nothing to fix: the notice is withdrawn"),
        ([NOTICE, w.void(NOTICE)], "no longer counts"),
        ([w.notice(interferer=..., to="east")], "east's to fix, not ours"),
        ([w.notice(interferer="nowhere")], "once the interfering station is named and on file"),
        ([NOTICE, CHANGE, w.measure(w.at(), -90, supersedes=CHANGE["id"])], "Confirm or correct"),
    ],
)
def test_a_case_without_remedies_says_why(desk, api, console, more, why):
    desk.submit(*w.network(), *more)
    found = api().get("/api/v1/remedies/N").json()
    assert found["remedies"] == []
    assert why in found["notes"][0]
    assert "Record this change" not in console().get("/cases/N").text


def test_a_station_on_our_license_has_remedies_whoever_operates_it(desk, api):
    lessee = w.event("licensee.defined", licensee="lessee")
    desk.submit(*w.network(licensee="lessee"), lessee, w.notice())
    found = api().get("/api/v1/remedies/N").json()
    assert len(found["remedies"]) == 4
    assert found["notes"] == ["lessee operates the station, on a license that we hold."]


def test_lowering_is_still_offered_when_the_terrain_has_gone(desk, api):
    desk.submit(*w.network(), w.notice())
    desk.terrain_file.unlink()
    assert by_kind(api())["lower"]["change"]["height_m"] == 9.9


@pytest.mark.parametrize(
    ("kind", "title", "ends_by"),
    [
        ("cut", "Cut", "signal"),
        ("tilt", "Tilt", "signal"),
        ("vacate", "Leave", "off_air"),
        ("lower", "Lower", "height"),
    ],
)
def test_one_click_opens_the_form_and_the_case_ends(desk, api, console, kind, title, ends_by):
    sectors = [
        w.sector(azimuth_deg=90, low_mhz=2502, high_mhz=2522, eirp_dbm=61.76091259055681),
        w.sector("b & c", azimuth_deg=180, channels=["A1"], height_m=30),
    ]
    desk.submit(*w.base(), w.tx(sectors=sectors), w.rx(**ON_A1), w.notice("N&1"))
    desk.advance(hours=1)
    offered = by_kind(api(), "N&1")[kind]["change"]
    staff = console()
    page = staff.fill(form_of(staff.get("/cases/N&1"), title))
    (event,) = events(desk)
    assert {field: event[field] for field in event.keys() - {"id", "type", "at"}} == offered
    desk.advance(minutes=10)
    if ends_by == "signal":
        assert page.url.path == "/record/measurement"
        waiting = staff.get("/cases/N&1")
        assert "EIRP is down by enough" in words(waiting)
        staff.fill(link_to(waiting, "Record the measurement"), level_dbm="-107")
        desk.settle()
    assert desk.case("N&1")["remedied_by"] == ends_by
    assert 'id="remedies"' not in staff.get("/cases/N&1").text


def test_a_viewer_reads_the_card_and_names_stay_text(desk, console):
    tx = w.tx(sectors=[w.sector("<i>", azimuth_deg=90)])
    desk.submit(*w.base(), tx, w.rx(**ON_A1), neighbor("<u>"), w.notice())
    page = console("viewer").get("/cases/N")
    for text in ("Cut sector <i> by 12 dB", "A guess", "<u> (east): up 1.76 dB", "<i> 100.0%"):
        assert text in words(page)
    assert not re.search("<i>|<u>|Record this change", page.text)


def test_the_deadline_is_shown_even_if_remedies_fail(desk, console, monkeypatch):
    desk.submit(*w.urgent_case())
    monkeypatch.setattr(card, "find_remedies", lambda *_, **__: 1 / 0)
    text = words(console().get("/cases/N"))
    assert "Tue Jun 2, 2026 11:00" in text
    assert "The remedies could not be worked out" in text


def test_whatif_is_fetched_once_and_again_when_the_remedies_change(desk, server, console, browser):
    desk.submit(*w.base(), w.tx(), w.rx(**ON_A1), neighbor(), w.notice())
    session = console().cookies["remedyclock_session"]
    _, url = server
    with browser.new_context(base_url=url) as context:
        context.add_cookies([{"name": "remedyclock_session", "value": session, "url": url}])
        page = context.new_page()
        asked = []
        page.on("request", lambda request: asked.append("/remedies?" in request.url))
        page.clock.install()
        page.goto("/cases/N")
        page.get_by_text("What-if: 1 pair would change").click()
        shortened = page.get_by_text("The window of tx toward other fell")
        expect(shortened).to_be_visible()

        desk.advance(minutes=1)
        desk.submit(w.measure(w.at(minutes=1), -100))
        page.clock.fast_forward(31_000)
        expect(page.get_by_text("Cut sector a by 7 dB")).to_be_visible()
        expect(page.get_by_text("What-if: nothing else would change")).to_have_count(3)
        expect(shortened).to_be_visible()
        assert sum(asked) == 2
