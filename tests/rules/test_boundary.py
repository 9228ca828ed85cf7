"""The boundary limit, § 27.55(a)(4), on generated ground and against a plain reimplementation."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
import shapely

from models.events.parse import parse_events, read_event_files
from models.events.to_facts import build_facts
from models.events.validate import validate_events
from rules.boundary import fields
from rules.boundary.changes import find_shift, may_be_worse, modification_shift
from rules.boundary.fields import Predictor
from rules.boundary.outline import Outline
from rules.boundary.report import conclude, stretches
from rules.boundary.survey import Surveyor
from rules.network.geometry import GEOD, Boundary
from rules.network.positions import Position
from rules.prediction.paths import Path, Paths, median_loss_by_frequency, path_loss
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource
from tests.rules.conftest import ZONE
from tests.support import needs, plain_boundary
from tests.support import world as w

NOW = w.RECEIVED
# Only the border with East is this near to `tx`, which keeps the paths few and short.
REACH_KM = 15
KM_IN_DEGREES = 1 / 84.75


def facts_of(events):
    return build_facts(validate_events(parse_events(enumerate(events)), ZONE), ZONE)


def area(name, licensee, geometry, **more):
    return w.event("area.defined", area=name, licensee=licensee, geometry=geometry, **more)


def surveyor_of(events, terrain, within_km=REACH_KM, clutter_db=0):
    return Surveyor(facts_of(events), NOW, Predictor(terrain, within_km, clutter_db))


def state(surveyor, name="tx"):
    return surveyor.facts.history(name).at(NOW)


@pytest.fixture
def check(flat):
    def run(*events, terrain=flat, **settings):
        surveyor = surveyor_of(events, terrain, **settings)
        return conclude(surveyor.survey(state(surveyor)), surveyor.predictor.within_km)

    return run


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    rows, columns = np.mgrid[:480, :960]
    waves = np.sin(rows / 9) * np.cos(columns / 13) + np.sin((rows + 2 * columns) / 31)
    path = tmp_path_factory.mktemp("hills") / "hills.tif"
    w.write_raster(path, (300 + 45 * waves).astype(np.float32), -101, 41, 1 / 480)
    return Terrain.index([TerrainSource(path)])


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


# `tx` stands 5 km west of the edge of `Home`. The border with East is 13 km away.
EDGE = w.east_of_border(-8)["lon"]


def two_areas(holder="ours", gap_km=0.0, **strip):
    return [
        *w.base()[:2],
        w.base()[3],
        area("Home", "ours", w.box(-101, 40, EDGE, 41)),
        area("Strip", holder, w.box(EDGE + gap_km * KM_IN_DEGREES, 40, -100, 41), **strip),
        w.tx(area="Home"),
    ]


def in_strip(**fields):
    return w.tx(**{"station": "other", "area": "Strip", **w.east_of_border(-4), **fields})


@pytest.mark.parametrize(
    ("events", "distance_km"),
    [
        (two_areas(), 13),
        (two_areas(gap_km=-0.05), 13),
        (two_areas(gap_km=0.00001), 13),
        (two_areas(gap_km=0.19), 13),
        (two_areas(gap_km=0.21), 5),
        (two_areas("east"), 5),
        (two_areas(channels=w.CHANNELS), 13),
        (two_areas(channels=["A1", "A3"]), 5),
        (two_areas(at=w.at(days=1)), 5),
        # A lease counts on the channels that it is used on, for as long as it is.
        ([*two_areas("east"), in_strip()], 13),
        ([*two_areas("east"), in_strip(sectors=[w.sector(channels=["A1"])])], 5),
        ([*two_areas("east"), in_strip(sectors=...)], 5),
        (
            [
                *two_areas("east"),
                in_strip(),
                w.event("station.retired", station="other", at=w.at()),
            ],
            5,
        ),
    ],
)
def test_a_border_between_ones_own_areas_is_no_boundary(check, events, distance_km):
    assert check(*events).distance_km == pytest.approx(distance_km, abs=0.02)


def test_a_lease_that_moves_the_boundary_is_named(check):
    assert check(*two_areas()).leased_areas == []
    leased = check(*two_areas("east"), in_strip())
    assert leased.leased_areas == ["Strip"]
    assert "Our side takes in Strip" in leased.text


def test_each_channel_has_the_outline_and_the_neighbor_of_its_own_licenses(check):
    licenses = [
        area("A", "ours", w.box(-101, 40, -100, 41), channels=w.CHANNELS),
        area("B", "lessor", w.box(-101, 40, EDGE, 41), channels=["B1"]),
        area("Their A", "east", w.box(-100, 40, -99, 41), channels=w.CHANNELS),
        area("Their B", "east", w.box(EDGE, 40, -99, 41), channels=["B1"]),
    ]
    sectors = [w.sector(channels=["A3", "B1"])]
    tx = w.tx(area=..., areas=["A", "B"], sectors=sectors)
    result = check(*w.base()[:2], *licenses, tx, w.rx(area="Their A"))
    assert (result.channel, round(result.distance_km)) == ("B1", 5)
    assert (result.across.area, result.across.in_service) == ("Their B", False)
    binding = result.binding
    assert (binding.channel, round(binding.distance_km), binding.across.area) == (
        "A3",
        13,
        "Their A",
    )
    assert f"binds toward Their A (east), where a cut of {binding.cut_db} dB" in result.text


def test_a_hole_is_boundary_too(check):
    hole = w.box(EDGE, 40.49, EDGE + 0.01, 40.51)
    holed = w.box(-101, 40, -100, 41)
    holed["coordinates"] += hole["coordinates"]
    areas = [area("West", "ours", holed), area("School", "east", hole)]
    result = check(*w.base()[:2], *areas, w.tx())
    assert (round(result.distance_km), result.across.area) == (5, "School")


@pytest.mark.parametrize(
    ("others", "in_service"),
    [
        ([], False),
        ([w.rx()], True),
        ([w.rx(sectors=...)], True),
        ([w.rx(licensee="lessee")], True),
        ([w.rx(area=...)], True),
        ([w.rx(area=..., lat=45)], False),
        ([w.rx(area="Elsewhere")], False),
        ([w.rx(sectors=[w.sector(channels=["G1"])])], False),
        ([w.rx(), w.event("station.retired", station="rx", at=w.at())], False),
    ],
)
def test_the_limit_binds_only_toward_a_co_channel_neighbor_in_service(check, others, in_service):
    result = check(*w.base(), w.tx(), *others)
    assert (result.status, result.across.area) == ("over", "East")
    assert (result.across.in_service, bool(result.binding)) == (in_service, in_service)


@pytest.mark.parametrize(
    ("gap_km", "channels", "across"), [(0.15, ..., True), (0.3, ..., False), (0, ["G1"], False)]
)
def test_who_lies_across(check, gap_km, channels, across):
    east = area(
        "East", "east", w.box(-100 + gap_km * KM_IN_DEGREES, 40, -99, 41), channels=channels
    )
    assert bool(check(*w.base()[:3], east, w.tx()).across) == across


def test_of_two_areas_across_the_one_in_service_counts(check):
    overlay = area("An overlay", "other", w.box(-102, 39, -98, 42))
    assert check(*w.network(), overlay).across.area == "East"


@pytest.mark.parametrize(
    ("terms", "limit"),
    [
        ({"boundary_dbuv_m": 50}, 50),
        ({"boundary_dbuv_m": 50, "excuses": "ours", "stations": ["tx", "rx"]}, 50),
        ({"boundary_dbuv_m": 50, "excuses": "east"}, 47),
        ({"boundary_dbuv_m": 50, "stations": ["other", "rx"]}, 47),
        ({"boundary_dbuv_m": 50, "until": w.at(hours=-1)}, 47),
        ({"boundary_dbuv_m": 50, "licensees": ["ours", "other"]}, 47),
        ({"waives": True}, 47),
    ],
)
def test_only_an_agreed_field_strength_moves_the_limit(check, terms, limit):
    result = check(*w.network(), w.agree(w.at(days=-1), **terms))
    assert result.binding.excess_db == pytest.approx(result.field_dbuv_m - limit, abs=0.002)
    assert result.excess_db == pytest.approx(result.field_dbuv_m - 47, abs=0.002)


def test_an_agreed_limit_may_end_the_binding_or_be_stricter(check):
    lenient = check(*w.network(), w.agree(w.at(), boundary_dbuv_m=90))
    assert (lenient.status, lenient.binding) == ("over", None)
    strict = check(*w.network(), w.agree(w.at(), boundary_dbuv_m=10), clutter_db=40)
    assert (strict.status, strict.binding.across.limit_dbuv_m) == ("within", 10)


def jagged(rng, lon):
    lats = np.linspace(40.3, 40.7, 150)
    return [[lon + rng.uniform(-4e-4, 4e-4), lat] for lat in lats]


@pytest.mark.parametrize("seed", range(3))
def test_points_are_250_m_apart_all_round_and_never_on_a_ragged_inner_border(seed):
    rng = random.Random(seed)
    west = [[-100.3, 40.7], [-100.3, 40.3], *jagged(rng, -100)]
    east = [[-99.7, 40.7], [-99.7, 40.3], *jagged(rng, -100)]
    areas = [
        Boundary({"type": "Polygon", "coordinates": [[*ring, ring[0]]]}) for ring in (west, east)
    ]
    points = Outline(areas).points_near(Position(40.5, -100.1), 80)

    frame = shapely.box(-100.3, 40.3, -99.7, 40.7).boundary
    assert shapely.distance(frame, shapely.points(points.lons, points.lats)).max() < 0.001
    steps_m = GEOD.line_lengths(points.lons, points.lats)
    assert points.joined[:-1].all()
    assert steps_m.max() <= 250
    assert steps_m.sum() == pytest.approx(GEOD.geometry_length(frame), rel=0.005)


def test_a_corner_is_a_test_point():
    shape = shapely.box(-101, 40, -100, 41) - shapely.box(-100.1234, 40.5678, -100, 41)
    points = Outline([Boundary(shape.__geo_interface__)]).points_near(Position(40.4, -100.01), 30)
    assert np.hypot(points.lons + 100.1234, points.lats - 40.5678).min() < 1e-9


def test_a_narrow_inlet_in_one_area_stays_boundary():
    inlet = shapely.box(-100.1, 40.5, -100, 40.501)
    shapes = [shapely.box(-101, 40, -100, 41) - inlet, shapely.box(-102, 40, -101, 41)]
    outline = Outline(Boundary(shape.__geo_interface__) for shape in shapes)
    assert outline.points_near(Position(40.5, -100.11), 15).distances_m.min() < 900


def random_network(seed):
    rng = random.Random(seed)
    sectors = []
    for name in "abc":
        low_mhz = rng.choice([2502, 2510, 2560, 2680])
        aim = {"azimuth_deg": rng.uniform(0, 360), "downtilt_deg": rng.uniform(0, 8)}
        power = {"eirp_dbm": rng.uniform(25, 60), "height_m": rng.choice([20, 45])}
        sectors.append(w.sector(name, low_mhz=low_mhz, high_mhz=low_mhz + 10, **aim, **power))
    areas = [
        area("West", "ours", w.box(-100.2, 40.47, -100.14, 40.53)),
        area("More", "ours", w.box(-100.14, 40.45, -100.1, 40.51), channels=w.CHANNELS),
    ]
    return [*w.base()[:2], *areas, w.tx(sectors=sectors, lat=rng.uniform(40.48, 40.52))]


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


def test_stretches_end_where_the_neighbor_changes(flat):
    areas = [area("East", "east", w.box(-100, 40, -99, 40.45))]
    surveyor = surveyor_of([*w.base()[:3], *areas, w.tx(), w.rx(lat=40.2)], flat)
    found = sorted(stretches(surveyor.survey(state(surveyor))), key=lambda each: each.excess_db)
    assert [(each.area, each.binds) for each in found] == [("East", True), (None, False)]
    for stretch in found:
        assert all(GEOD.inv(*one, *other)[2] <= 250 for one, other in pairwise(stretch.line))


def shift_after(terrain, change, *others, **tx):
    surveyor = surveyor_of([*w.base(), w.tx(**tx), *others, change], terrain)
    before, after = surveyor.facts.history("tx").states
    return modification_shift(surveyor, before, after)


WEAK = {"sectors": [w.sector(azimuth_deg=90, eirp_dbm=10)]}


@pytest.mark.parametrize(
    ("tx", "change", "words"),
    [
        (WEAK, w.retune(w.at(), eirp_dbm=60), "is now"),
        (WEAK, w.retune(w.at(), eirp_dbm=12), None),
        ({}, w.retune(w.at(), eirp_dbm=61), "rose by 1.0 dB"),
        ({}, w.retune(w.at(), eirp_dbm=60.05), None),
        ({}, w.retune(w.at(), eirp_dbm=61, azimuth_deg=180), None),
        ({}, w.retune(w.at(), channels=["A1"]), "rose by 4.8 dB"),
        ({}, w.retune(w.at(), "b", channels=["G1"], eirp_dbm=63), None),
        ({}, w.modify(w.at(), height_m=60), "rose by"),
        ({}, w.modify(w.at(), height_m=30), None),
        ({}, w.modify(w.at(), **w.east_of_border(-9)), "rose by"),
        ({"sectors": [w.sector(eirp_dbm=...)]}, w.retune(w.at(), eirp_dbm=60), "is now"),
    ],
)
def test_a_shift_is_going_over_or_further_over(flat, tx, change, words):
    shift = shift_after(flat, change, w.rx(), **tx)
    assert (shift is None) == (words is None)
    if shift:
        assert words in shift.text
        assert shift.after.across.area == "East"


def test_no_shift_without_a_neighbor_in_service_or_within_what_it_agreed(flat):
    rise = w.retune(w.at(), eirp_dbm=61)
    assert shift_after(flat, rise) is None
    assert shift_after(flat, rise, w.rx(), w.agree(w.at(), boundary_dbuv_m=90)) is None


@pytest.mark.parametrize(
    "change",
    [
        w.retune(w.at(), eirp_dbm=59),
        w.retune(w.at(), modulation="analog"),
        w.retune(w.at(), removed=True),
        w.retune(w.at(), "mbs", channels=["A4"], eirp_dbm=60),
        w.modify(w.at(), rx_height_m=5),
        w.event("station.retired", station="tx", at=w.at()),
    ],
)
def test_a_change_that_radiates_no_more_needs_no_prediction(change):
    assert not may_be_worse(*facts_of([*w.network(), change]).history("tx").states)


@pytest.mark.parametrize("seed", range(8))
def test_stopping_early_gives_the_shift_that_whole_surveys_do(hills, seed):
    rng = random.Random(seed)
    neighbors = [
        area("North", "east", w.box(-101, 40.5, -99, 41)),
        area("South", "east", w.box(-101, 40, -99, 40.5)),
        w.rx(area="North"),
        w.rx(station="rx2", area="South"),
    ]
    change = w.retune(w.at(), eirp_dbm=rng.uniform(45, 65), azimuth_deg=rng.uniform(0, 360))
    surveyor = surveyor_of([*random_network(seed), *neighbors, change], hills)
    states = surveyor.facts.history("tx").states
    assert modification_shift(surveyor, *states) == find_shift(*map(surveyor.survey, states))


def test_no_path_is_worked_out_twice_for_before_and_after(flat, monkeypatch):
    ends = []

    def noting(terrain, paths, frequencies):
        ends.extend(paths.rx_lat)
        return median_loss_by_frequency(terrain, paths, frequencies)

    monkeypatch.setattr(fields, "median_loss_by_frequency", noting)
    assert shift_after(flat, w.retune(w.at(), eirp_dbm=61), w.rx())
    assert 0 < len(ends) == len(set(ends))
