"""A case's predicted signal: its card, its route and its command."""

from datetime import timedelta

import numpy as np
import pytest

from remedyclock.prediction import candidates, cases
from tests.remedyclock.web.conftest import Forms, words
from tests.support import world as w

FACING = {"azimuth_deg": 90}


def ours(name, km, sector=FACING, **fields):
    usual = {"station": name, **w.east_of_border(km), "sectors": [w.sector(**sector)]}
    return w.tx(**usual | fields)


def neighborhood():
    """Beside `tx`: three of ours that could be the source, and five stations that could not."""
    return [
        *w.network(),
        ours("new <b>", -2, commenced="2024-02-01"),
        ours("low", -30, height_m=10),
        ours("unmeasured", -5, {"eirp_dbm": ...}),
        ours("elsewhere", -3, {"channels": ["G1"]}),
        ours("far", -60),
        ours("gone", -4),
        w.event("station.retired", station="gone", at="2025-01-01"),
        ours("moved", -6),
        w.modify("2025-01-01", "moved", **w.east_of_border(-70)),
        w.rx(station="theirs", **w.east_of_border(20)),
    ]


@pytest.fixture
def predicted(api):
    client = api("viewer")
    return lambda name="N": client.get(f"/api/v1/predictions/{name}").json()


def ranked(result):
    return {each["station"]: each for each in result["ranking"]["candidates"]}


def test_a_named_interferer_has_its_levels_and_path(desk, predicted, console, cli):
    desk.submit(*w.network(), w.notice("N/1"))
    result = predicted("N/1")
    levels = result["predicted"]
    assert (result["noticed_dbm"], result["accounts_for_level"]) == (-95, True)
    assert levels["free_space_dbm"] == pytest.approx(55.23 - 132.89 + 17, abs=0.02)
    assert levels["level_dbm"] < levels["level_10_dbm"] < levels["free_space_dbm"]
    assert result["ranking"] is None
    assert result["profile"]["blocked"] is True
    assert set(result["profile"]["elevations_m"]) == {w.GROUND_M}
    length_m = result["profile"]["spacing_m"] * (len(result["profile"]["elevations_m"]) - 1)
    assert length_m == pytest.approx(42_000, abs=1)

    page = console("viewer").get("/cases/N/1")
    assert 'aria-label="The whole path"' in page.text
    assert cli("predict", "N/1", "--json").json == result
    for text in (words(page), " ".join(cli("predict", "N/1").out.split())):
        assert f"Noticed -95.0 dBm Predicted {levels['level_dbm']:.1f} dBm" in text
        assert "In free space -60.7 dBm" in text
        assert "gain is assumed to be 17 dBi" in text
        assert "not against measurements" in text


def test_a_gain_from_a_sheet_replaces_the_assumed_one(desk, predicted, console, cli, tmp_path):
    desk.submit(*w.network(), w.notice())
    before, verdict = predicted()["predicted"], desk.case()
    sheet = tmp_path / "gains.csv"
    sheet.write_text("Site,Sector,Antenna Gain (dBi)\nrx,a,12\n")
    assert cli("import", "stations", sheet, "--correct").code == 0
    desk.settle()
    after = predicted()["predicted"]
    assert after["level_dbm"] == pytest.approx(before["level_dbm"] - 5)
    assert after["gain_assumed"] is False
    assert "gain is assumed" not in words(console().get("/cases/N"))
    assert desk.case() == verdict


@pytest.mark.on_both_databases
def test_an_unnamed_interferer_is_sought_among_our_co_channel_stations(desk, predicted):
    # What changed after receipt has no bearing on where the signal came from.
    desk.now += timedelta(hours=2)
    later = w.retune(w.at(hours=1), station="low", channels=["G1"])
    desk.submit(*neighborhood(), later, w.notice(interferer=...))
    before = desk.entries()
    found = ranked(predicted())
    assert list(found) == ["new <b>", "tx", "low", "unmeasured"]
    windows = [each["verdict"]["window"] for each in found.values()]
    assert windows == ["24h", "90d", None, "90d"]
    assert found["low"]["verdict"]["reasons"] == ["interferer_within_benchmark"]
    assert found["unmeasured"]["remark"] == "Sector a of unmeasured has no EIRP."
    assert desk.entries() == before


def test_the_victim_and_a_station_that_we_had_sold_are_no_candidates(desk, predicted):
    sold = w.modify("2025-01-01", "sold", licensee="east")
    desk.submit(*w.network(), ours("own", -20), ours("sold", -5), sold)
    desk.submit(w.notice(interferer=..., victim="own"))
    (only,) = ranked(predicted()).values()
    assert only["station"] == "tx"
    assert "same_licensee" in only["verdict"]["reasons"]


def test_the_command_says_how_to_name_one(desk, cli):
    desk.submit(*neighborhood(), w.notice(id="first", interferer=...))
    out = cli("predict", "N").out
    assert out.index("new <b>") < out.index("no duty") < out.index("has no EIRP")
    assert "remedyclock correct first interferer=STATION" in out
    assert cli("predict", "absent").code == 2


def name_it(staff, station):
    forms = Forms(staff.get("/cases/N").text).forms
    (fields,) = [fields for _, fields in forms if fields.get("interferer") == station]
    return staff.post("/amend", data=fields)


def test_one_click_names_a_station_and_gives_the_verdict_that_was_shown(desk, predicted, console):
    desk.submit(*neighborhood(), w.notice(interferer=...))
    shown = ranked(predicted())["new <b>"]["verdict"]
    assert "Name it" not in console("viewer").get("/cases/N").text
    staff = console()
    assert "new <b>" not in staff.get("/cases/N").text
    assert "Recorded." in name_it(staff, "new <b>").text
    desk.settle()
    case = desk.case()
    assert case["interferer"]["station"] == "new <b>"
    assert (case["status"], case["due_at"]) == (shown["status"], shown["due_at"])
    assert predicted()["ranking"] is None


def test_naming_a_station_that_would_stop_the_clock_asks_first(desk, console):
    desk.submit(*neighborhood(), w.notice(interferer=...))
    staff = console()
    asked = name_it(staff, "low")
    assert "Stops the clock of notice N" in words(asked)
    desk.settle()
    assert desk.case()["status"] == "open"
    staff.send_form(asked)
    desk.settle()
    assert desk.case()["status"] == "no_duty"


@pytest.mark.parametrize(
    ("notice", "words_said"),
    [
        ({"level_dbm": -59.7}, "even in free space it falls 1.0 dB short"),
        ({"interferer": "elsewhere"}, "shares no channel"),
        ({"interferer": "gone"}, "was retired"),
        ({"interferer": "mistyped"}, "is not on file"),
    ],
)
def test_a_named_station_that_cannot_be_the_source_brings_the_ranking(
    desk, predicted, notice, words_said
):
    desk.submit(*neighborhood(), w.notice(**notice))
    result = predicted()
    assert words_said in result["text"]
    found = ranked(result)
    assert found["new <b>"]["accounts_for_level"] is True
    assert found["tx"]["named"] is ("level_dbm" in notice)
    assert found["tx"]["accounts_for_level"] is ("level_dbm" not in notice)


def test_a_level_that_none_of_ours_could_give_is_said_to_be_so(desk, predicted):
    desk.submit(*w.network(), w.notice(level_dbm=-50), w.notice("weak", interferer=...))
    assert "None of these could give it" in predicted()["ranking"]["text"]
    assert "None of these" not in predicted("weak")["ranking"]["text"]


@pytest.mark.parametrize(
    ("notice", "words_said"),
    [
        ({"level_dbm": -60.8}, "could account for"),
        ({"level_dbm": -57, "bandwidth_mhz": 16.5}, "could account for"),
        ({"level_dbm": ...}, "no noticed level"),
        ({"interferer": "unmeasured"}, "has no EIRP"),
        ({"interferer": ..., "victim": ...}, "until the victim is named"),
        ({"interferer": ..., "victim": "stranger"}, "without the coordinates of stranger"),
    ],
)
def test_otherwise_there_is_no_ranking(desk, predicted, console, notice, words_said):
    desk.submit(*neighborhood(), w.notice(**notice))
    assert predicted()["ranking"] is None
    assert words_said in words(console().get("/cases/N"))


def test_missing_terrain_leaves_the_level_in_free_space(desk, predicted, console):
    heights = np.full((240, 480), w.GROUND_M, np.float32)
    heights[:, 220] = np.nan
    w.write_raster(desk.terrain_file, heights, -101, 41, 1 / 240)
    desk.submit(*neighborhood(), w.notice(), w.notice("unnamed", interferer=...))
    result = predicted()
    assert (result["predicted"]["level_dbm"], result["accounts_for_level"]) == (None, True)
    assert None in result["profile"]["elevations_m"]
    page = console().get("/cases/N")
    assert "Predicted unknown" in words(page)
    assert 'aria-label="The whole path"' in page.text
    assert ranked(predicted("unnamed"))["tx"]["remark"] == "Terrain is missing on its path."


def test_a_long_ranking_is_cut_but_keeps_stations_of_unknown_strength(desk, predicted, monkeypatch):
    crowd = [ours(f"S{km}", -km) for km in range(1, 13)]
    desk.submit(*neighborhood(), *crowd, w.notice(interferer=...))
    result = predicted()
    assert result["ranking"]["found"] == 16
    assert list(ranked(result))[9:] == ["S9", "unmeasured"]

    monkeypatch.setattr(candidates, "MOST_SEARCHED", 8)
    ranking = predicted()["ranking"]
    assert 0 < ranking["found"] <= 8
    assert max(each["distance_km"] for each in ranking["candidates"]) <= ranking["within_km"] < 40
    assert "too many stations here to search farther" in ranking["text"]


def test_a_prediction_that_fails_leaves_the_rest_of_the_page(desk, console, monkeypatch, caplog):
    desk.submit(*w.urgent_case())
    monkeypatch.setattr(cases, "predict", lambda *_: 1 / 0)
    page = console().get("/cases/N")
    assert page.status_code == 200
    assert "Ours to fix" in words(page)
    assert "The prediction could not be worked out" in words(page)
    assert "ZeroDivisionError" in caplog.text
