"""`screen` on a million pairs, against the plain way of working out a radial."""

import json

import numpy as np
from rasterio.merge import merge
from scipy.ndimage import map_coordinates

from benchmarks.measuring import report, run_command, seconds
from benchmarks.networks import NORCAL, Network, terrain_and_counties
from rules.network.geometry import GEOD
from tests.support.desk import write_events


def baseline_radials_a_second(terrain, count=100_000):
    """Average elevations the obvious way: geodesic points, and SciPy's interpolation."""
    heights, transform = merge(sorted(terrain.iterdir()))
    generator = np.random.default_rng(1)
    lons, lats = generator.uniform(NORCAL.bounds[:2], NORCAL.bounds[2:], (count, 2)).T
    bearings = generator.uniform(0, 360, count)
    meters = np.linspace(3000, 16000, 50)

    def work():
        x, y, _ = GEOD.fwd(
            lons.repeat(50), lats.repeat(50), bearings.repeat(50), np.tile(meters, count)
        )
        rows = (y - transform.f) / transform.e - 0.5
        cols = (x - transform.c) / transform.a - 0.5
        map_coordinates(heights[0], [rows, cols], float, order=1).reshape(count, 50).mean(axis=1)

    return count / seconds(work)


def run(folder):
    terrain, counties = terrain_and_counties(folder)
    network = Network(counties, 3_400)
    history = [network.modification(f"{2015 + number % 11}-03-01") for number in range(1_700)]
    events = write_events(folder / "events.jsonl", [*network.events(), *history])
    baseline = baseline_radials_a_second(terrain)
    ran = run_command(
        "screen",
        events,
        "--terrain",
        terrain,
        "--out",
        folder / "pairs.csv",
        "--json",
        home=folder / "home",
    )
    summary = json.loads(ran.out)
    report("Baseline, radials a second", baseline)
    report("Pairs", summary["pairs"], at_least=1e6)
    report("Exposed pairs, each written with its window", summary["exposed"])
    report("Pairs a second", summary["pairs"] / ran.seconds)
    report("Times the baseline", summary["pairs"] / ran.seconds / baseline, at_least=3)
    report("Peak memory, MB", ran.megabytes, at_most=1000)
