import csv

import numpy as np
import pytest

from remedyclock.tiles import download
from rules.network.positions import Position
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource
from tests.support import needs
from tests.support import world as w

ADDRESS = "/tiles/n42w101/USGS_1_n42w101.tif"


def tile(folder, west=-101, meters=100, **options):
    heights = np.full((244, 244), meters, np.float32)
    path = folder / "served.tif"
    return w.write_raster(
        path, heights, west - 2 / 240, 42 + 2 / 240, 1 / 240, **options
    ).read_bytes()


def statuses(cli):
    return {
        each["tile"]: each["status"] for each in cli("terrain", "status", "--json").json["tiles"]
    }


@pytest.fixture
def near_the_edge(desk):
    desk.store(w.tx(lat=40.95, lon=-100.5), w.rx(lat=..., lon=...))


def test_status_lists_each_tile_within_16_km(desk, cli):
    assert "no terrain is needed" in cli("terrain", "status").out
    # The corner is 15.9 km away, at a bearing that lies between two of those sampled.
    desk.store(w.tx(lat=40.8864, lon=-100.885))
    assert statuses(cli) == {
        "n41w101": "partial",  # Its outermost half pixel needs the next tile.
        "n41w102": "missing",
        "n42w101": "missing",
        "n42w102": "missing",
    }
    assert "4 tiles for 1 station: 4 not covered" in cli("doctor").out
    desk.store(w.event("station.retired", station="tx", at=w.at()))
    assert statuses(cli) == {}


def test_predictions_need_the_tiles_as_far_as_screening_reaches(desk, cli):
    desk.store(w.tx(lat=40.5, lon=-100.5))
    assert statuses(cli) == {"n41w101": "covered"}
    tiles = cli("terrain", "status", "--predictions", "--json").json["tiles"]
    # The corners of its own tile are 70 km away.
    around = {f"n{north}w{west}" for north in (40, 41, 42) for west in (100, 101, 102)}
    assert {each["tile"] for each in tiles} == around


@pytest.mark.usefixtures("near_the_edge")
def test_fetch_downloads_just_what_is_missing_once(desk, cli, web, tmp_path):
    web.answers[ADDRESS] = (200, {}, tile(tmp_path))
    for _ in range(2):
        assert cli("terrain", "fetch", "--url", web.url("/tiles/")).code == 0
    assert [call.path for call in web.calls] == [ADDRESS]
    assert statuses(cli) == {"n41w101": "covered", "n42w101": "covered"}
    assert desk.runtime.terrain().radial(Position(41.5, -100.5), None).ground_m == 100


@pytest.mark.usefixtures("near_the_edge")
@pytest.mark.parametrize(("first", "code"), [(404, 0), (503, 1)])
def test_only_an_absent_tile_falls_back_to_2_arc_seconds(cli, web, tmp_path, first, code):
    web.answers["/1/TIFF/current/n42w101/USGS_1_n42w101.tif"] = first
    web.answers["/2/TIFF/current/n42w101/USGS_2_n42w101.tif"] = (200, {}, tile(tmp_path))
    for _ in range(2):
        assert cli("terrain", "fetch", "--url", web.url("/1/TIFF/current")).code == code
    assert len(web.calls) == 2


BROKEN = {
    "there is no such tile": lambda folder: 404,
    "HTTP 503": lambda folder: 503,
    "not a GeoTIFF": lambda folder: (200, {}, b"<html>Sign in to the network</html>"),
    "damaged": lambda folder: (200, {}, tile(folder)[:-20_000]),
    "not that tile": lambda folder: (200, {}, tile(folder, west=-90)),
    "no elevations": lambda folder: (200, {}, tile(folder, meters=-999_999)),
    "larger than the limit": lambda folder: (200, {}, bytes(2**20 + 1)),
}


@pytest.mark.usefixtures("near_the_edge")
@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_download_never_counts_as_terrain(desk, cli, web, tmp_path, monkeypatch, cause):
    monkeypatch.setattr(download, "MOST_BYTES", 2**20)
    web.answers[ADDRESS] = BROKEN[cause](tmp_path)
    web.answers[ADDRESS.replace("USGS_1", "USGS_2")] = 404
    ran = cli("terrain", "fetch", "--url", web.url("/tiles"))
    assert (ran.code, cause in ran.err) == (1, True)
    assert [path.name for path in (desk.home / "terrain").iterdir()] == ["flat.tif"]


@pytest.mark.usefixtures("near_the_edge")
def test_a_tile_that_was_damaged_on_disk_is_fetched_again(desk, cli, web, tmp_path):
    web.answers[ADDRESS] = (200, {}, whole := tile(tmp_path))
    (stored := desk.home / "terrain" / "USGS_1_n42w101.tif").write_bytes(whole[:-20_000])
    assert cli("terrain", "fetch", "--url", web.url("/tiles")).code == 0
    assert stored.read_bytes() == whole


def test_a_void_leaves_a_tile_partly_covered(desk, cli):
    heights = np.full((240, 480), 100, np.int16)
    heights[:100] = -32768
    w.write_raster(desk.terrain_file, heights, -101, 41, 1 / 240)
    desk.store(w.tx(lon=-100.5))
    assert statuses(cli) == {"n41w101": "partial"}


def test_surveyed_ground_shows_a_file_in_feet_until_the_settings_say_so(desk, cli):
    w.write_flat_terrain(desk.terrain_file, meters=328)
    desk.store(w.tx(ground_m=104), w.rx(ground_m=97))
    assert "flat.tif seems to be in feet" in cli("terrain", "status").err
    assert "flat.tif seems to be in feet" in cli("doctor").out
    desk.configure(terrain=[{"path": "terrain", "unit": "ft"}])
    assert cli("terrain", "status").err == ""


def test_surveyed_ground_in_feet_is_noticed_too(desk, cli):
    desk.store(w.tx(ground_m=328))
    assert "ground_m is really in feet" in cli("terrain", "status").err


def test_every_reference_format_gives_its_reference_value():
    with needs.reference("data/reference/terrain_formats.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    for row in rows:
        path = needs.reference(f"data/terrain/formats/{row['file']}")
        terrain = Terrain.index([TerrainSource(path, "ft" if "feet" in path.name else "m")])
        radials = terrain.cardinal_averages(Position(float(row["lat"]), float(row["lon"]))).values()
        if row["average_terrain_m"] == "unknown":
            assert None in radials
        else:
            assert sum(radials) / 8 == pytest.approx(float(row["average_terrain_m"]), abs=0.1)
