"""`itmlogic`, a separate Longley-Rice that takes one path at a time, to compare ours with."""

import math

import numpy as np
from itmlogic.misc.qerfi import qerfi
from itmlogic.preparatory_subroutines.qlrpfl import qlrpfl
from itmlogic.preparatory_subroutines.qlrps import qlrps
from itmlogic.statistics.avar import avar

from rules.network.geometry import GEOD


def exact_points(path):
    """The latitudes and longitudes of a path's profile, and their spacing in meters."""
    _, _, meters = GEOD.inv(path.tx_lon, path.tx_lat, path.rx_lon, path.rx_lat)
    intervals = min(1500, math.ceil(meters / 30))
    ends = (path.tx_lon, path.tx_lat, path.rx_lon, path.rx_lat)
    line = GEOD.inv_intermediate(
        *ends, intervals + 1, initial_idx=0, terminus_idx=0, return_back_azimuth=True
    )
    return np.array(line.lats), np.array(line.lons), meters / intervals


def losses_db(ground_m, spacing_m, path, time_percents, climate=5, vertical=True, confidence=50):
    """On a path in sight, it takes the last point but one for the ground at the receiver."""
    intervals = len(ground_m) - 1
    tenth = int(0.1 * intervals)
    general_m = float(np.mean(ground_m[tenth : intervals - tenth + 1]))
    state = {
        "pfl": [intervals, spacing_m, *ground_m.tolist()],
        "hg": [path.tx_height_m, path.rx_height_m],
        "klimx": climate,
        "mdvarx": 13,
        "lvar": 5,
        "kwx": 0,
    }
    prepared = qlrps(path.mhz, general_m, 301, int(vertical), 25, 0.02)
    state["wn"], state["gme"], state["ens"], state["zgnd"] = prepared
    state = qlrpfl(state)

    free_space_db = 32.45 + 20 * math.log10(path.mhz * intervals * spacing_m / 1000)
    situation, *times = qerfi([percent / 100 for percent in (confidence, *time_percents)])
    return [free_space_db + avar(time, 0, situation, state)[0] for time in times]
