"""Finding the vertex that a slip of the keyboard has thrown far from the rest of its ring."""

from __future__ import annotations

import numpy as np
import shapely

from remedyclock.importers.places import find_mistake, is_domestic
from remedyclock.importers.plans import Draft
from rules.network.geometry import Floats

# No license has an edge this long, unless it is a box drawn around several states.
_LONGEST_EDGE_DEG = 5
_LONGEST_USUAL_EDGE_DEG = 0.5
# A vertex strays if it lies this many times the ring's own size away from the others.
_STRAY_FACTOR = 3


def check_vertices(draft: Draft, polygons: list[shapely.Polygon], what: str) -> bool:
    """Whether every ring, in degrees, is plausible. The first that is not is a fault."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]
    is_ours = any(is_domestic(float(ring[0, 1]), float(ring[0, 0])) for ring in rings)
    for ring in rings:
        cause = _crossing(ring) or _stray(ring) or (_misplaced(ring) if is_ours else None)
        if cause:
            draft.fault(cause, what)
            return False
        # A slip of a degree or two could also be a real spur, so it draws only a warning.
        spike = _spike(ring) if _longest_edge(ring) > _LONGEST_USUAL_EDGE_DEG else None
        if spike:
            draft.warn(f"In {what}, {spike}")
    return True


def _crossing(ring: Floats) -> str | None:
    """Edges run straight in longitude, so one that crosses 180° would go round the world."""
    lons = ring[:, 0]
    beyond = np.flatnonzero(np.abs(lons) > 180)
    jumps = np.flatnonzero(np.abs(np.diff(lons)) > 180)
    if len(beyond):
        return f"{_describe(ring, beyond[0])} lies beyond 180°; split the area at that meridian"
    if len(jumps) and np.abs(lons).min() > 165:
        place = _describe(ring, jumps[0] + 1)
        return f"it crosses the 180° meridian before {place}; split the area there"
    return None


def _stray(ring: Floats) -> str | None:
    if _longest_edge(ring) <= _LONGEST_EDGE_DEG:
        return None
    for index, (lon, lat) in enumerate(ring[:-1].tolist()):
        mistake = find_mistake(lat, lon)
        if not is_domestic(lat, lon) and is_domestic(-lat, lon):
            mistake = "the latitude has the wrong sign"
        if mistake:
            return f"{_describe(ring, index)}: {mistake}"
    return _spike(ring)


def _spike(ring: Floats) -> str | None:
    corners = ring[:-1]
    distances = np.abs(corners - np.median(corners, axis=0)).max(axis=1)
    farthest = int(distances.argmax())
    size = np.ptp(np.delete(corners, farthest, axis=0), axis=0).max()
    if distances[farthest] > _STRAY_FACTOR * size:
        return f"{_describe(ring, farthest)} lies far from all the others; is it mistyped?"
    return None


def _longest_edge(ring: Floats) -> float:
    return float(np.abs(np.diff(ring, axis=0)).max())


def _misplaced(ring: Floats) -> str | None:
    """An island or a hole whose every vertex has the same slip."""
    lon, lat = ring[0].tolist()
    mistake = find_mistake(lat, lon)
    return mistake and f"{_describe(ring, 0)}: {mistake}"


def _describe(ring: Floats, index: int | np.intp) -> str:
    lon, lat = ring[index]
    return f"vertex {index + 1} (longitude {lon:.7g}, latitude {lat:.7g})"
