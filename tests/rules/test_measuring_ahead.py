"""Replay measures one case at a time, so a batch must give the same figures."""

import numpy as np
import pytest

from rules.memo import Memo
from rules.network.geometry import Boundary
from rules.network.positions import Position
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource
from tests.support import world as w


def scattered(generator, count):
    return [Position(*row) for row in generator.uniform((39.4, -76.6), (40.6, -75.4), (count, 2))]


def write_rough_tiles(folder, generator):
    """Three of the four around one corner. One has voids, and a finer patch lies on another."""
    for name, west, north in (("nw", -76.5, 40.5), ("ne", -76, 40.5), ("sw", -76.5, 40)):
        heights = generator.uniform(300, 320, (100, 100)).astype(np.float32)
        if name == "sw":
            heights[20:80, 20:80] = np.nan
        w.write_raster(folder / f"{name}.tif", heights, west, north, 1 / 200)
    w.write_raster(folder / "patch.tif", np.full((50, 50), 310.0), -75.7, 40.3, 1 / 1000)


def read(terrain, pairs):
    """The radials' figures in one list, and the names of each one's files."""
    radials = [terrain.radial(*pair) for pair in pairs]
    figures = [figure for radial in radials for figure in radial[:2]]
    return figures, [sorted(file.path.name for file in radial.files) for radial in radials]


@pytest.mark.parametrize("seed", range(5))
def test_radials_that_were_read_ahead_equal_those_read_one_by_one(tmp_path, monkeypatch, seed):
    generator = np.random.default_rng(seed)
    write_rough_tiles(tmp_path, generator)
    pairs = list(zip(scattered(generator, 400), scattered(generator, 400), strict=True))
    # In the rim of a tile, heading away from the neighbor that lends it pixels.
    pairs.append((Position(40.25, -76.001), Position(40.25, -77)))
    alone, together = (Terrain.index([TerrainSource(tmp_path)]) for _ in range(2))
    figures, names = read(alone, pairs)

    together.read_ahead(pairs)
    monkeypatch.setattr(together, "elevations_from", None)

    assert read(together, pairs) == (pytest.approx(figures, abs=1e-9), names)
    assert set(map(len, names)) >= {0, 1, 2}


def test_a_station_has_no_radial_toward_its_own_site(tmp_path):
    terrain = Terrain.index([TerrainSource(w.write_flat_terrain(tmp_path / "flat.tif"))])
    site = Position(*w.east_of_border(10).values())
    terrain.read_ahead([(site, site)])
    assert terrain.radial(site, site)[:2] == (w.GROUND_M, None)


def test_distances_that_were_measured_ahead_equal_those_measured_one_by_one():
    area = w.box(-76.3, 39.7, -75.7, 40.3)
    sites = scattered(np.random.default_rng(1), 200)
    expected = list(map(Boundary(area).distance_km, sites))
    boundary = Boundary(area)

    boundary.measure_ahead(sites)

    assert boundary.distance_km.unknown(sites) == []
    assert list(map(boundary.distance_km, sites)) == expected
    assert None in expected


def test_a_memo_keeps_no_more_than_its_size():
    memo = Memo(str, size=3)
    assert [memo(number) for number in range(10)] == list("0123456789")
    assert 7 <= len(memo.unknown(range(10))) < 10
