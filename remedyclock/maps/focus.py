"""Where the map opens: on a station, a pair or an area, or else on our whole network."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
import sqlalchemy as sa

from models.screening import pairs
from remedyclock.maps.atlas import Atlas, Outline
from remedyclock.maps.risks import reach_of
from remedyclock.maps.scene import Found
from remedyclock.maps.viewport import bounds_of
from rules.network.geometry import Floats
from rules.terrain.sources import Bounds


class Focus(NamedTuple):
    """`bounds` is None if there is nothing to show. `absent` was asked for, but is not drawn."""

    found: Found
    bounds: Bounds | None
    absent: list[str]


def focus_on(connection: sa.Connection, atlas: Atlas, stations: Sequence[str], area: str) -> Focus:
    """Two stations are an interferer and its victim."""
    numbers = [atlas.site_numbers[name] for name in stations if name in atlas.site_numbers]
    absent = [name for name in stations if name not in atlas.site_numbers]
    outlines = [outline for outline in atlas.outlines if outline.name == area]
    if area and not outlines:
        absent.append(area)

    points = atlas.site_points[numbers]
    pair = None
    if len(stations) == 1:
        points = np.vstack([points, reach_of(connection, atlas, stations[0])])
    elif stations:
        pair = pairs.between(connection, *stations)
    sites = [atlas.sites[number] for number in numbers]
    found = Found(sites, pairs=[pair] if pair else [], outlines=outlines)
    return Focus(found, _around(points, outlines) or _around_network(atlas), absent)


def _around_network(atlas: Atlas) -> Bounds | None:
    our_outlines = [each for each in atlas.outlines if atlas.tenure(each) != "theirs"]
    ours = _around(atlas.site_points[atlas.site_is_ours], our_outlines)
    return ours or _around(atlas.site_points, atlas.outlines)


def _around(points: Floats, outlines: Sequence[Outline]) -> Bounds | None:
    if outlines:
        corners = shapely.total_bounds([outline.finest for outline in outlines])
        points = np.vstack([points, corners.reshape(2, 2)])
    if not len(points):
        return None
    return bounds_of(points)
