import zipfile

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.enums import ColorInterp
from rasterio.shutil import copy

from rules.network.positions import Position
from rules.terrain.cache import BlockCache
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource
from tests.support import needs
from tests.support.world import write_raster

PIXEL = 1 / 1000


def slope(lats, lons):
    return 500 + 300 * (lons + 76) - 200 * (lats - 40)


def write_slope(path, west, north, size=100, **options):
    rows, cols = np.indices((size, size)) + 0.5
    return write_raster(
        path, slope(north - rows * PIXEL, west + cols * PIXEL), west, north, PIXEL, **options
    )


def index(*paths, unit="m"):
    return Terrain.index(TerrainSource(path, unit) for path in paths)


def elevation(terrain, lat, lon):
    return terrain.radial(Position(lat, lon), None).ground_m


def level(path, value, pixel=PIXEL, **options):
    return write_raster(path, np.full((20, 20), value, np.float32), -76, 40, pixel, **options)


def test_a_slope_reads_true_across_the_seams_and_corner_of_four_tiles(tmp_path):
    for number, (west, north) in enumerate([(-76.1, 40.1), (-76, 40.1), (-76.1, 40), (-76, 40)]):
        write_slope(tmp_path / "deep" / f"{number}.tif", west, north)
    lats, lons = np.random.default_rng(1).uniform(-0.002, 0.002, (2, 500)) + np.array([[40], [-76]])
    meters, files = index(tmp_path).elevations(lats, lons)
    assert meters == pytest.approx(slope(lats, lons), abs=0.001)
    assert len(files) == 4


def test_the_average_is_of_3_to_16_km_toward_the_other_station(tmp_path):
    terrain = index(write_slope(tmp_path / "a.tif", -76.2, 40.2, size=400))
    radial = terrain.radial(Position(40, -76), Position(40.01, -76))
    assert radial.average_m == pytest.approx(500 - 200 * 9.5 / 111.035, abs=0.01)


def test_off_the_edge_is_unknown(tmp_path):
    terrain = index(write_slope(tmp_path / "a.tif", -76, 40))
    assert elevation(terrain, 40.001, -75.95) is None
    assert terrain.radial(Position(39.95, -75.95), Position(39.95, -75)).average_m is None


@pytest.mark.parametrize(
    ("void", "nodata"),
    [(-32768, None), (-32767, None), (32767, None), (-3.4e38, None), (np.nan, None), (0, 0)],
)
def test_a_void_is_unknown_and_is_not_interpolated_into_its_neighbors(tmp_path, void, nodata):
    heights = np.full((20, 20), -70, np.float32)
    heights[10, 10] = void
    terrain = index(write_raster(tmp_path / "a.tif", heights, -76, 40, PIXEL, nodata=nodata))
    assert elevation(terrain, 40 - 0.0101, -76 + 0.0101) is None
    assert elevation(terrain, 40 - 0.005, -76 + 0.005) == -70


def test_the_finest_file_wins_and_another_fills_its_voids(tmp_path):
    heights = np.full((20, 20), 10, np.float32)
    heights[:5] = -32768
    write_raster(tmp_path / "z-fine.tif", heights, -76, 40, PIXEL)
    level(tmp_path / "a-coarse.tif", 99, pixel=2 * PIXEL)
    terrain = index(tmp_path)
    assert (elevation(terrain, 39.985, -75.99), elevation(terrain, 39.997, -75.99)) == (10, 99)


@pytest.mark.parametrize(
    ("declared", "setting", "meters"),
    [(None, "m", 1000), (None, "ft", 304.8), ("ft", "m", 304.8), ("metre", "ft", 1000)],
)
def test_a_declared_unit_comes_before_the_setting(tmp_path, declared, setting, meters):
    terrain = index(level(tmp_path / "a.tif", 1000, units=declared), unit=setting)
    assert elevation(terrain, 39.99, -75.99) == pytest.approx(meters)


def test_a_projected_file_in_the_east_is_not_read_with_swapped_axes(tmp_path):
    x, y = Transformer.from_crs(4326, 32618, always_xy=True).transform(-76, 40)
    eastings = np.tile(np.arange(100, dtype=np.float32), (100, 1))
    terrain = index(
        write_raster(tmp_path / "utm.tif", eastings, x - 915, y + 900, 30, crs="EPSG:32618")
    )
    assert elevation(terrain, 40, -76) == pytest.approx(30, abs=0.001)


def test_a_zipped_tile_is_read_whatever_the_archive_is_called(tmp_path):
    heights = np.zeros((1201, 1201), ">i2")
    heights[600, 600] = 321
    with zipfile.ZipFile(tmp_path / "download (1).zip", "w") as archive:
        archive.writestr("N40W076.hgt", heights.tobytes())
    assert elevation(index(tmp_path), 40.5, -75.5) == pytest.approx(321)


def test_files_that_cannot_be_used_are_named_and_left_out(tmp_path):
    level(tmp_path / "good.tif", 5, pixel=30 / 3600)
    level(tmp_path / "coarse.tif", 5, pixel=31 / 3600)
    level(tmp_path / "nowhere.tif", 5, crs=None)
    (tmp_path / "junk.tif").write_text("not a raster")
    terrain = index(tmp_path, tmp_path / "absent")
    assert [file.path.name for file in terrain.files] == ["good.tif"]
    for words in (
        "coarse.tif: its 31 arc-second",
        "nowhere.tif: the file names no",
        "junk.tif: not a",
        "absent: no such",
    ):
        assert any(words in problem for problem in terrain.problems)


def test_a_truncated_file_is_unknown_ground_and_is_reported(tmp_path):
    path = write_slope(tmp_path / "a.tif", -76, 40, size=600)
    path.write_bytes(path.read_bytes()[:100_000])
    terrain = index(path)
    assert elevation(terrain, 39.5, -75.5) is None
    assert terrain.problems[0].startswith(f"{path}: damaged")
    assert (terrain.damaged, terrain.warnings) == ([path], [])


def test_a_cache_smaller_than_the_lookup_gives_the_same_answers(tmp_path):
    (file,) = index(write_slope(tmp_path / "a.tif", -76, 40, size=800)).files
    rows, cols = np.random.default_rng(2).uniform(0, 799, (2, 60))
    assert (
        BlockCache(slots=3).interpolate(file, rows, cols)
        == BlockCache().interpolate(file, rows, cols)
    ).all()


@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("a.tif", "GTiff", {}),
        ("a.tif", "GTiff", {"tiled": True, "compress": "deflate"}),
        ("a.tif", "COG", {}),
        ("a.bil", "EHdr", {}),
        ("a.img", "HFA", {}),
    ],
)
def test_a_file_that_is_cut_short_or_gone_is_not_whole(tmp_path, name, driver, options):
    heights = np.random.default_rng(3).uniform(1, 99, (600, 600)).astype(np.float32)
    path = tmp_path / name
    copy(write_raster(tmp_path / "source.tif", heights, -76, 40, PIXEL), path, driver, **options)
    terrain = index(path)
    (file,) = terrain.files
    assert file.is_whole()
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    assert not file.is_whole()
    path.unlink()
    assert not file.is_whole()
    assert (elevation(terrain, 39.9, -75.9), terrain.damaged) == (None, [path])


@pytest.mark.parametrize("mask", ["internal", "sidecar", "uint16", "float32"])
def test_masked_ground_is_unknown(tmp_path, mask):
    valid = np.full((20, 20), 255, np.uint8)
    valid[:10] = 0
    path = level(tmp_path / "a.tif", 7)
    if mask in ("internal", "sidecar"):
        settings = rasterio.Env(GDAL_TIFF_INTERNAL_MASK=mask == "internal")
        with settings, rasterio.open(path, "r+") as raster:
            raster.write_mask(valid)
    else:
        with rasterio.open(path) as raster:
            profile = raster.profile | {"count": 2, "dtype": mask}
        with rasterio.open(path, "w", **profile) as raster:
            raster.colorinterp = [ColorInterp.gray, ColorInterp.alpha]
            raster.write(np.stack([np.full_like(valid, 7), valid]).astype(mask))
    terrain = index(path)
    assert (elevation(terrain, 39.995, -75.99), elevation(terrain, 39.985, -75.99)) == (None, 7)


@pytest.mark.parametrize("cut", [np.s_[:400], np.s_[:, :400]], ids=["north", "west"])
def test_undeclared_zero_fill_is_unknown_even_far_from_its_edge(tmp_path, cut):
    heights = np.full((600, 600), 1600, np.float32)
    heights[cut] = 0
    clip = write_raster(tmp_path / "clip.tif", heights, -76, 40, PIXEL)
    terrain = index(clip)
    assert (elevation(terrain, 39.99, -75.99), elevation(terrain, 39.5, -75.5)) == (None, 1600)
    assert terrain.warnings[0].startswith(f"{clip} has zeros")
    assert terrain.problems == []
    level(tmp_path / "wide.tif", 1600, pixel=5 * PIXEL)
    assert elevation(index(tmp_path), 39.99, -75.99) == 1600


def test_the_sea_stays_zero_even_below_cliffs(tmp_path):
    heights = np.zeros((600, 600), np.float32)
    heights[:200, 250:] = 300
    heights[200:, 250:] = np.arange(1, 351)
    terrain = index(write_raster(tmp_path / "coast.tif", heights, -76, 40, PIXEL))
    assert (elevation(terrain, 39.99, -75.99), terrain.warnings) == (0, [])


def test_no_real_sea_is_taken_for_fill():
    terrain = index(needs.reference("data/terrain/norcal"), needs.reference("data/terrain/formats"))
    for file in terrain.files:
        west, south, east, north = file.bounds
        terrain.elevations(*np.meshgrid(np.linspace(south, north, 30), np.linspace(west, east, 30)))
    assert (elevation(terrain, 37.5, -122.9), elevation(terrain, 22.3, -159.7)) == (0, 0)
    assert terrain.warnings == []


@pytest.mark.parametrize(("pixel", "meters"), [(PIXEL, None), (2 * PIXEL, 1600)])
def test_files_that_disagree_are_named_and_only_a_finer_one_wins(tmp_path, pixel, meters):
    level(tmp_path / "heights.tif", 1600)
    level(tmp_path / "errors.tif", 0.8, pixel)
    terrain = index(tmp_path)
    assert elevation(terrain, 39.99, -75.99) == meters
    (warning,) = terrain.warnings
    assert ("heights.tif" in warning, "errors.tif" in warning) == (True, True)


def test_files_that_nearly_agree_draw_no_warning(tmp_path):
    level(tmp_path / "a.tif", 1600)
    level(tmp_path / "b.tif", 1620)
    terrain = index(tmp_path)
    assert (elevation(terrain, 39.99, -75.99), terrain.warnings) == (1600, [])


def test_a_mask_in_an_archive_is_left_out_by_name(tmp_path):
    mask = write_raster(tmp_path / "T_MSK.tif", np.ones((20, 20), np.uint8), -76, 40, PIXEL)
    with zipfile.ZipFile(tmp_path / "tile.zip", "w") as archive:
        archive.write(mask, "T_MSK.tif")
        archive.write(level(tmp_path / "T_DSM.tif", 1600), "T_DSM.tif")
    terrain = index(tmp_path / "tile.zip")
    assert (elevation(terrain, 39.99, -75.99), terrain.problems) == (1600, [])
    assert "tile.zip: T_MSK.tif: 8-bit" in terrain.warnings[0]


def test_a_mask_for_one_band_alone_counts_too(tmp_path):
    path = level(tmp_path / "a.tif", 7)
    mask = write_raster(tmp_path / "a.tif.msk", np.zeros((20, 20), np.uint8), -76, 40, PIXEL)
    with rasterio.open(mask, "r+") as raster:
        raster.update_tags(INTERNAL_MASK_FLAGS_1=0)
    assert elevation(index(path), 39.99, -75.99) is None


def test_fill_is_found_in_a_file_that_has_real_sea_too(tmp_path):
    heights = np.tile(np.arange(-50, 550, dtype=np.float32).clip(0), (600, 1))
    heights[:, 400:] = 0
    terrain = index(write_raster(tmp_path / "coast.tif", heights, -76, 40, PIXEL))
    assert (elevation(terrain, 39.9, -75.99), elevation(terrain, 39.9, -75.55)) == (0, None)


def test_a_wide_file_is_not_compared_with_finer_ones_that_nobody_reads(tmp_path):
    level(tmp_path / "fine.tif", 1600)
    level(tmp_path / "wide.tif", 5, pixel=5 * PIXEL)
    terrain = index(tmp_path)
    assert (elevation(terrain, 39.95, -75.95), terrain.warnings) == (5, [])
