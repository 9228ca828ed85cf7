import numpy as np
import pytest

from rules.boundary.report import conclude
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource
from tests.rules.boundary.surveys import state, surveyor_of
from tests.support import world as w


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
