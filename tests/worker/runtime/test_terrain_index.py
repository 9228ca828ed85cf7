import weakref

from rules.terrain.sources import TerrainSource
from tests.support import world as w
from worker.runtime.terrain_index import TerrainIndex


def test_terrain_that_is_replaced_gives_its_memory_back_at_once(tmp_path):
    index, sources = TerrainIndex(), [TerrainSource(tmp_path)]
    w.write_flat_terrain(tmp_path / "a.tif")
    old = weakref.ref(index.refresh(sources).terrain)
    assert index.refresh(sources).terrain is old()

    w.write_flat_terrain(tmp_path / "b.tif")

    assert len(index.refresh(sources).terrain.files) == 2
    assert old() is None
