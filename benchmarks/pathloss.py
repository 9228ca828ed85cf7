"""`pathloss` on 30,000 paths, against `itmlogic` with pyproj and SciPy for the profiles."""

import json
import math

import numpy as np
from rasterio.merge import merge
from scipy.ndimage import map_coordinates

from benchmarks.measuring import report, run_command, seconds
from benchmarks.networks import NORCAL, terrain_and_counties
from rules.network.geometry import GEOD
from rules.prediction.paths import Path
from tests.support import itm

PATHS = 30_000
# The baseline takes the same time for each path, so a part of them gives its rate.
BASELINE_PATHS = 3_000


def random_paths(count):
    """Rows for the file: 1 to 80 km long, with both ends on the terrain."""
    generator = np.random.default_rng(1)
    # More than are needed, because some run off the terrain.
    tried = count * 2
    corner, far_corner = NORCAL.bounds[:2], NORCAL.bounds[2:]
    lons, lats = generator.uniform(corner, far_corner, (tried, 2)).T
    bearings = generator.uniform(0, 360, tried)
    end_lons, end_lats, _ = GEOD.fwd(lons, lats, bearings, generator.uniform(1e3, 80e3, tried))
    rows = np.column_stack(
        [
            lats,
            lons,
            generator.integers(10, 100, tried),
            end_lats,
            end_lons,
            generator.integers(3, 120, tried) / 2,
            generator.integers(2502, 2690, tried),
            generator.choice([50, 10], tried),
        ]
    )
    ends = np.column_stack([end_lons, end_lats])
    inside = ((ends > corner) & (ends < far_corner)).all(axis=1)
    return rows[inside][:count].round(6)


def baseline(terrain, rows):
    """The losses, and the seconds that they took once the terrain was in memory."""
    heights, transform = merge(sorted(terrain.iterdir()))
    losses = []

    def work():
        for *fields, percent in rows.tolist():
            path = Path(*fields)
            lats, lons, spacing_m = itm.exact_points(path)
            grid_rows = (lats - transform.f) / transform.e - 0.5
            grid_cols = (lons - transform.c) / transform.a - 0.5
            ground_m = map_coordinates(heights[0], [grid_rows, grid_cols], float, order=1)
            losses.extend(itm.losses_db(ground_m, spacing_m, path, [percent]))

    return losses, seconds(work)


def run(folder):
    terrain, _ = terrain_and_counties(folder)
    rows = random_paths(PATHS)
    file = folder / "paths.csv"
    headings = ",".join([*Path._fields, "time_percent"])
    np.savetxt(file, rows, "%.9g", ",", header=headings, comments="")
    theirs, their_seconds = baseline(terrain, rows[:BASELINE_PATHS])
    ran = run_command("pathloss", file, "--terrain", terrain, "--json", home=folder / "home")

    ours = np.array([path["loss_db"] for path in json.loads(ran.out)["paths"]], float)
    their_rate = len(theirs) / their_seconds
    our_rate = sum(map(math.isfinite, ours)) / ran.seconds
    differences = np.abs(ours[: len(theirs)] - theirs)
    report("Baseline, paths a second", their_rate)
    report("Paths", len(ours))
    report("Paths a second", our_rate)
    report("Times the baseline", our_rate / their_rate, at_least=5)
    report("Peak memory, MB", ran.megabytes, at_most=500)
    report("Within 0.1 dB of the baseline, percent", 100 * np.mean(differences < 0.1))
