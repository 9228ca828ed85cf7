"""The model against NTIA's program on real terrain, and against `itmlogic` on generated ground."""

import csv

import numpy as np
import pytest

from rules.prediction.itm.climates import CLIMATES
from rules.prediction.itm.diffraction import diffraction_line
from rules.prediction.itm.geometry import Profiles, measure
from rules.prediction.itm.loss import transmission_loss_db
from rules.prediction.itm.radio import Conditions, RadioPaths
from rules.prediction.itm.scatter import beyond_horizon_db
from rules.prediction.paths import Path, Paths, loss_at_own_percent
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource
from tests.support import itm, needs

TOLERANCE_DB = 0.05


def read(name):
    return list(csv.reader(needs.reference(f"data/itm/{name}").read_text().splitlines()))


def losses_db(ground_m, spacing_m, heights_m, mhz, percents, conditions):
    profiles = Profiles(np.array([ground_m]), np.array([len(ground_m) - 1]), np.array([spacing_m]))
    geometry = measure(profiles, np.array([heights_m]).T, conditions.sea_level_refractivity)
    return transmission_loss_db(geometry, np.array([mhz]), percents, conditions)[:, 0]


def test_600_real_paths_match_ntias_program():
    _, *rows = read("itm_paths.csv")
    terrain = Terrain.index([TerrainSource(needs.reference("data/terrain/norcal"))])
    *fields, percents = np.array([row[:8] for row in rows], float).T
    losses = loss_at_own_percent(terrain, Paths(*fields), percents)
    assert len(rows) == 600
    assert losses.loss_db[0] == pytest.approx([float(row[9]) for row in rows], abs=TOLERANCE_DB)
    headings, *details = read("itm_paths_detail.csv")
    free_space_db = [float(row[headings.index("free_space_db")]) for row in details]
    assert losses.free_space_db == pytest.approx(free_space_db, abs=0.001)


@pytest.mark.parametrize("number", range(5))
def test_ntias_own_examples(number):
    headings, *rows = read("p2p.csv")
    given = dict(zip(headings, map(float, rows[number]), strict=True))
    _, spacing_m, *ground_m = map(float, filter(None, read("pfls.csv")[number]))
    conditions = Conditions(
        climate=CLIMATES[given["climate"]],
        sea_level_refractivity=given["N_0"],
        permittivity=given["epsilon"],
        conductivity=given["sigma"],
        vertical=given["pol"] == 1,
        confidence_percent=given["situation"],
    )
    heights_m = [given["h_tx__meter"], given["h_rx__meter"]]
    found = losses_db(ground_m, spacing_m, heights_m, given["f__mhz"], [given["time"]], conditions)
    assert found == pytest.approx([given["A__db"]], abs=TOLERANCE_DB)


def generated_ground(generator):
    """From a plain to mountains, and from 150 m to 400 km."""
    intervals = round(10 ** generator.uniform(0.7, 2.7))
    spacing_m = generator.choice([30, 100, 800]) * generator.uniform(0.9, 1)
    slope = generator.choice([0, 0.0005, 0.005, 0.03])
    ground_m = generator.normal(0, slope * spacing_m, intervals + 1).cumsum()
    # Level at the receiver, so that itmlogic's slip of one point makes no difference.
    ground_m[-1] = ground_m[-2]
    return ground_m - ground_m.min() + generator.uniform(0, 1500), spacing_m


@pytest.mark.parametrize("climate", CLIMATES)
def test_every_climate_matches_itmlogic_on_generated_ground(climate):
    generator = np.random.default_rng(climate)
    percents = [1, 10, 50, 95]
    for _ in range(100):
        ground_m, spacing_m = generated_ground(generator)
        tx_m, rx_m = 10 ** generator.uniform(-0.3, 2.5, 2)
        mhz = generator.choice([25, 100, 900, 2600, 2600, 9000])
        vertical = bool(generator.integers(2))
        confidence = generator.choice([20, 50, 90])
        conditions = Conditions(CLIMATES[climate], vertical=vertical, confidence_percent=confidence)
        ours = losses_db(ground_m, spacing_m, [tx_m, rx_m], mhz, percents, conditions)
        path = Path(0, 0, tx_m, 0, 0, rx_m, mhz)
        theirs = itm.losses_db(ground_m, spacing_m, path, percents, climate, vertical, confidence)
        assert ours == pytest.approx(theirs, abs=TOLERANCE_DB), (path, len(ground_m), spacing_m)


BANK = [0, 0] + [10] * 12
# The ground, its spacing, and the height of both antennas.
RARE_PATHS = {
    "in sight, beyond the estimated horizons": (BANK + [0] * 73 + BANK[::-1], 440, 30),
    "too short to have an irregularity": ([0, 9, 0], 30, 2),
}


@pytest.mark.parametrize("mhz", [20, 2600])
@pytest.mark.parametrize("name", RARE_PATHS)
def test_rare_branches_match_itmlogic(name, mhz):
    ground_m, spacing_m, height_m = RARE_PATHS[name]
    ground_m = np.array(ground_m, float)
    ours = losses_db(ground_m, spacing_m, [height_m, height_m], mhz, [50], Conditions())
    theirs = itm.losses_db(ground_m, spacing_m, Path(0, 0, height_m, 0, 0, height_m, mhz), [50])
    assert ours == pytest.approx(theirs, abs=TOLERANCE_DB)


def test_antennas_too_low_for_scatter_stay_on_the_diffraction_line():
    """Equation (4.56), which itmlogic leaves out."""
    sea = Profiles(np.zeros((1, 201)), np.array([200]), np.array([7_500.0]))
    geometry = measure(sea, np.full((2, 1), 0.5), 301)
    paths = RadioPaths(geometry, np.array([20.0]), Conditions())
    line = diffraction_line(paths)
    assert beyond_horizon_db(paths, line) == line.at(geometry.distance_m)
