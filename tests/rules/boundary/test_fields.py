"""The field at the boundary, § 27.55(a)(4), by hand and against a plain reimplementation."""

import math

import numpy as np
import pytest

from models.events.parse import read_event_files
from models.events.to_facts import build_facts
from models.events.validate import validate_events
from rules.boundary import fields
from rules.boundary.fields import Predictor
from rules.boundary.report import conclude, stretches
from rules.boundary.survey import Surveyor
from rules.prediction.paths import Path, Paths, path_loss
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource
from tests.rules.boundary.surveys import NOW, random_network, state, surveyor_of
from tests.rules.conftest import ZONE
from tests.support import needs, plain_boundary
from tests.support import world as w


def test_the_worst_point_by_hand(check, flat):
    result = check(*w.network(sectors=[w.sector(channels=["A1"])]))
    site = w.east_of_border(-13)
    path = Path(site["lat"], site["lon"], 40, 40.5, -100, 1.5, 2504.75)
    loss_db = path_loss(flat, Paths.of([path])).loss_db[0, 0]
    field = 60 - loss_db + 20 * math.log10(2504.75) + 77.2

    assert (result.status, result.channel, result.missing) == ("over", "A1", [])
    assert (result.lat, result.lon) == pytest.approx((40.5, -100), abs=0.002)
    assert result.field_dbuv_m == pytest.approx(field, abs=0.01)
    assert result.excess_db == pytest.approx(field - 47, abs=0.01)
    # 1 kW of EIRP gives 104.8 dBµV/m at 1 km.
    assert result.free_space_dbuv_m == pytest.approx(104.75 - 20 * math.log10(13), abs=0.01)
    assert result.across.to_dict() == {
        "area": "East",
        "licensee": "east",
        "in_service": True,
        "limit_dbuv_m": 47,
    }
    assert result.binding.cut_db == result.cut_db


def test_the_cut_clears_it_and_a_tenth_less_does_not(check):
    cut_db = check(*w.network()).cut_db
    for cut, status in [(cut_db, "within"), (cut_db - 0.1, "over")]:
        result = check(*w.network(sectors=[w.sector(azimuth_deg=90, eirp_dbm=60 - cut)]))
        assert (result.status, result.binding is None) == (status, status == "within")


def test_clutter_comes_off_the_prediction_but_not_off_free_space(check):
    bare = check(*w.network())
    cluttered = check(*w.network(), clutter_db=40)
    assert cluttered.field_dbuv_m == pytest.approx(bare.field_dbuv_m - 40, abs=0.002)
    assert cluttered.free_space_dbuv_m == bare.free_space_dbuv_m
    assert (cluttered.status, cluttered.cut_db) == ("within", 0)


@pytest.mark.parametrize(
    ("sectors", "gain_db"),
    [
        ([w.sector()], -4.77),
        ([w.sector(channels=["A1"]), w.sector("b", channels=["A1"])], 3.01),
        ([w.sector(low_mhz=2502, high_mhz=2503)], 0),
        ([w.sector(channels=["BRS1"])], -0.38),
        ([w.sector(channels=["JA1"])], 12.17),
        ([w.sector(channels=["D3", "JA1"])], -0.26),
        ([w.sector(channels=["A1", "A4"])], -3.2),
        ([w.sector(channels=["A1"], azimuth_deg=270)], -25),
    ],
)
def test_power_is_that_in_5_5_mhz_toward_the_point(check, sectors, gain_db):
    free_space = 104.75 - 20 * math.log10(13) + gain_db
    result = check(*w.network(sectors=sectors))
    assert result.free_space_dbuv_m == pytest.approx(free_space, abs=0.02)


@pytest.mark.parametrize(
    ("tx", "missing"),
    [
        ({"sectors": [w.sector(eirp_dbm=...)]}, ["eirp_dbm"]),
        ({"sectors": [w.sector(eirp_dbm=0), w.sector("b", eirp_dbm=...)]}, ["eirp_dbm"]),
        ({"sectors": ...}, ["sectors"]),
        ({"height_m": ...}, ["height_m"]),
        ({"lat": ..., "lon": ...}, ["coordinates"]),
        ({"lat": 30}, ["doubtful_coordinates"]),
        ({"area": "Nowhere", "sectors": [w.sector(eirp_dbm=0)]}, ["area"]),
        ({"area": ..., **w.east_of_border(5)}, ["area"]),
    ],
)
def test_a_missing_fact_is_never_within(check, tx, missing):
    result = check(*w.network(**tx))
    assert (result.status, result.missing) == ("unknown", missing)
    assert (result.field_dbuv_m, result.excess_db, result.cut_db) == (None, None, None)


def test_a_void_on_the_way_leaves_a_station_unknown_unless_it_is_over_elsewhere(check, tmp_path):
    heights = np.full((240, 480), 100, np.int16)
    heights[110, 225] = -32768
    path = w.write_raster(tmp_path / "void.tif", heights, -101, 41, 1 / 240, nodata=-32768)
    holed = Terrain.index([TerrainSource(path)])
    weak = w.network(sectors=[w.sector(eirp_dbm=0)])
    assert check(*weak).status == "within"
    assert check(*weak, terrain=holed).status == "unknown"
    assert "free space gives up to" in check(*weak, terrain=Terrain([])).text

    strong = check(*w.network(), terrain=holed)
    assert (strong.status, strong.missing) == ("over", ["terrain"])
    assert "may be further over" in strong.text


@pytest.mark.parametrize(
    ("tx", "words"),
    [
        (w.east_of_border(-40), "No boundary on its channels lies within 15 km"),
        ({"sectors": [w.sector(channels=["A4"], eirp_dbm=...)]}, "no channel in the LBS or UBS"),
    ],
)
def test_the_limit_may_not_apply(check, tx, words):
    result = check(*w.network(**tx))
    assert (result.status, result.field_dbuv_m) == ("not_applicable", None)
    assert words in result.text


def test_a_station_that_names_no_area_has_its_licensees(check):
    assert check(*w.network(area=...)) == check(*w.network())


def test_a_station_on_the_boundary_or_just_over_it_is_tested(check):
    for km in (-0.03, 0, 1):
        result = check(
            *w.network(**w.east_of_border(km, 40.501), sectors=[w.sector()]), within_km=2
        )
        assert (result.status, result.missing) == ("over", [])
        assert result.distance_km == pytest.approx(abs(km), abs=0.001 if km else 0.25)


def assert_matches_plain(surveyor, station, terrain):
    """On the same points, which `plain_boundary` checks, with nothing shared or skipped."""
    survey = surveyor.survey(station)
    result = conclude(survey, surveyor.predictor.within_km)
    points = {each.channel: each.points for each in survey.channels}
    plain = plain_boundary.fields(surveyor, station, terrain, points)
    assert result.field_dbuv_m == pytest.approx(np.nanmax(list(plain.values())), abs=0.001)

    over = {(round(lon, 6), round(lat, 6)) for (_, lat, lon), field in plain.items() if field > 47}
    assert {tuple(point) for each in stretches(survey) for point in each.line} == over


@pytest.mark.parametrize("seed", range(4))
def test_sharing_and_pruning_change_no_answer(hills, seed):
    surveyor = surveyor_of(random_network(seed), hills, clutter_db=12 * seed)
    assert_matches_plain(surveyor, state(surveyor), hills)


@pytest.mark.parametrize("name", ["C01-tx", "C46-tx", "C50-tx"])
def test_real_counties_and_terrain(name):
    events = read_event_files([needs.reference("cases/events.jsonl")])
    terrain = Terrain.index([TerrainSource(needs.reference("data/terrain/norcal"))])
    facts = build_facts(validate_events(events, ZONE), ZONE)
    surveyor = Surveyor(facts, NOW, Predictor(terrain, 20, 0))
    assert_matches_plain(surveyor, state(surveyor, name), terrain)


def test_no_path_gains_as_much_over_free_space_as_pruning_allows(tmp_path):
    path = w.write_raster(
        tmp_path / "plain.tif", np.full((50, 1700), 5, np.int16), -104, 40.1, 0.004
    )
    paths = Paths.of(
        Path(40, -103, height_m, 40, -103 + degrees, 1.5, 2502)
        for height_m in (5, 100, 1000)
        for degrees in np.geomspace(0.001, 5, 30)
    )
    losses = path_loss(Terrain.index([TerrainSource(path)]), paths)
    assert 0 < (losses.free_space_db - losses.loss_db).max() < fields._MOST_GAIN_OVER_FREE_SPACE_DB
