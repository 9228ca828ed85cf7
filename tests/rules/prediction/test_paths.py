import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rules.network.geometry import GEOD
from rules.prediction import paths as paths_module
from rules.prediction.clearance import SideView
from rules.prediction.paths import Path, Paths, path_loss
from rules.prediction.profiles import points_along
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource
from tests.support import itm
from tests.support import world as w

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

USUAL = Path(40.5, -100.2, 40, 40.5, -100, 10, 2600)


def terrain_of(folder, heights):
    path = w.write_raster(folder / "ground.tif", heights.astype(np.float32), -101, 41, 1 / 600)
    return Terrain.index([TerrainSource(path)])


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    """A plain in the west, which rises to mountains in the east."""
    rows, cols = np.indices((600, 1200))
    relief = np.sin(rows / 23) * np.cos(cols / 31) + 0.2 * np.sin(rows / 3 + cols / 5)
    return terrain_of(tmp_path_factory.mktemp("hills"), 500 + relief * (cols / 70) ** 2)


def scattered(count):
    generator = np.random.default_rng(1)
    paths = []
    for _ in range(count):
        lat, lon = generator.uniform((40.4, -100.5), (40.6, -99.5))
        bearing, meters = generator.uniform(0, 360), 10 ** generator.uniform(2.5, 4.6)
        end_lon, end_lat, _ = GEOD.fwd(lon, lat, bearing, meters)
        tx_m, rx_m = generator.uniform((10, 1.5), (100, 30))
        paths.append(Path(lat, lon, tx_m, end_lat, end_lon, rx_m, generator.uniform(2496, 2690)))
    return [*paths, Path(40.1, -100.9, 30, 40.9, -99.1, 30, 2600)]


def test_losses_over_generated_terrain_match_itmlogic(hills):
    paths = scattered(150)
    ours = path_loss(hills, Paths.of(paths), (50, 10)).loss_db.T
    blocked = 0
    for path, losses_db in zip(paths, ours, strict=True):
        lats, lons, spacing_m = itm.exact_points(path)
        ground_m, _ = hills.elevations(lats, lons)
        if SideView.of(path, hills).obstacle():
            blocked += 1
        elif abs(ground_m[-1] - ground_m[-2]) > 0.05:
            # Here itmlogic takes the wrong point for the receiver's ground.
            continue
        theirs = itm.losses_db(ground_m, spacing_m, path, (50, 10))
        assert losses_db == pytest.approx(theirs, abs=0.05), path
    assert 30 < blocked < 120


def test_a_loss_does_not_depend_on_the_other_paths_in_the_call(hills, monkeypatch):
    paths = scattered(30)
    paths[7:7] = [USUAL._replace(rx_lat=45), USUAL._replace(mhz=math.nan)]
    alone = [path_loss(hills, Paths.of([path])).loss_db[0, 0] for path in paths]
    monkeypatch.setattr(paths_module, "_PATHS_AT_ONCE", 13)
    monkeypatch.setattr(paths_module, "_POINTS_AT_ONCE", 2_000)
    together = path_loss(hills, Paths.of(paths)).loss_db[0]
    assert together == pytest.approx(alone, abs=1e-6, nan_ok=True)
    assert np.flatnonzero(np.isnan(together)).tolist() == [7, 8]


def test_a_void_anywhere_on_the_path_leaves_only_the_loss_in_free_space(tmp_path):
    heights = np.full((600, 1200), 100.0)
    heights[:400, 540] = np.nan
    beside = USUAL._replace(tx_lat=40.1, rx_lat=40.1)
    losses = path_loss(terrain_of(tmp_path, heights), Paths.of([USUAL, beside]), (50, 10))
    assert np.isnan(losses.loss_db).tolist() == [[True, False], [True, False]]
    assert losses.distance_m[0] == pytest.approx(16_953, abs=1)
    assert losses.free_space_db[0] == pytest.approx(125.33, abs=0.01)


def test_no_paths_and_no_terrain():
    assert path_loss(Terrain([]), Paths.of([]), (50, 10)).loss_db.shape == (2, 0)
    assert np.isnan(path_loss(Terrain([]), Paths.of([USUAL])).loss_db).all()


@pytest.mark.parametrize("meters", [1, 29, 31, 59, 61, 100])
def test_a_very_short_path_has_the_loss_of_free_space(flat, meters):
    lon, lat, _ = GEOD.fwd(USUAL.tx_lon, USUAL.tx_lat, 45, meters)
    losses = path_loss(flat, Paths.of([USUAL._replace(rx_lat=lat, rx_lon=lon)]))
    assert losses.loss_db[0] == pytest.approx(losses.free_space_db, abs=0.01)


def test_an_antenna_on_the_ground_is_raised_and_one_below_it_is_unknown(flat):
    paths = [USUAL._replace(rx_height_m=meters) for meters in (0, 0.5, -1)]
    on_ground, raised, buried = path_loss(flat, Paths.of(paths)).loss_db[0]
    assert on_ground == raised
    assert math.isnan(buried)


@given(st.lists(st.tuples(*(st.just(usual) | st.floats() for usual in USUAL)), max_size=5))
def test_odd_paths_give_a_number_or_nan_and_no_warning(hills, rows):
    same_place = USUAL._replace(rx_lon=USUAL.tx_lon)
    losses = path_loss(hills, Paths.of([same_place, USUAL, *rows]))
    assert np.isnan([losses.loss_db[0, 0], losses.free_space_db[0]]).all()
    assert losses.loss_db[0, 1] > 120
    assert not np.isinf([losses.loss_db[0], losses.free_space_db]).any()


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ((38, -122), (38.5, -121.3)),
        ((64.9, -150), (65.5, -146.2)),
        ((71, -157), (71.2, -152)),
        ((40, -100), (45, -90)),
        ((52, 179.9), (52.1, -179.8)),
    ],
)
def test_a_profile_follows_the_geodesic_to_a_centimeter(start, end):
    path = Path(*start, 10, *end, 10, 2600)
    exact_lats, exact_lons, _ = itm.exact_points(path)
    (lats,), (lons,) = points_along(Paths.of([path]).geodesics())
    assert GEOD.inv(lons, lats, exact_lons, exact_lats)[2].max() < 0.01


def test_the_bulge_of_the_earth_blocks_a_long_path_over_a_plain(flat):
    assert SideView.of(USUAL, flat).obstacle() is None
    view = SideView.of(Path(40.5, -100.3, 10, 40.5, -99.7, 10, 2600), flat)
    half_m = view.distances_m[-1] / 2
    bulge_m = half_m**2 / (2 * 4 / 3 * 6_371_000)
    assert view.obstacle() == pytest.approx((half_m, bulge_m - 10), rel=0.001)
    assert view.fresnel_radius_m.max() == pytest.approx(38.3, abs=0.1)
