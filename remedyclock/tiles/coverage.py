"""The one-degree tiles that the stations' radials cross, and whether the terrain knows them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from models.database import batches
from rules.network.geometry import GEOD, Floats
from rules.network.stations import Station
from rules.terrain.mosaic import Terrain
from rules.terrain.radials import RADIAL_END_M, RADIAL_START_M
from rules.wording import count
from worker.runtime.process import Runtime
from worker.watch.network import load_network

Status = Literal["covered", "partial", "missing"]

_BEARINGS = np.radians(np.arange(0, 360, 15))
_JUST_INSIDE_DEG = 1e-4

_FEET_PER_METER = 1 / 0.3048
# Nearer to sea level, the error of a terrain grid could pass for a factor of three.
_LOWEST_TELLING_M = 20
_MOST_SURVEYS_COMPARED = 2_000


class Tile(NamedTuple):
    """A square degree, named for its north-west corner as the USGS names them."""

    north: int
    west: int

    @property
    def name(self) -> str:
        north_or_south = "n" if self.north >= 0 else "s"
        east_or_west = "w" if self.west < 0 else "e"
        return f"{north_or_south}{abs(self.north):02}{east_or_west}{abs(self.west):03}"


class Need(NamedTuple):
    """A tile that is needed: by how many `stations`, of which `lacking` have a gap there."""

    tile: Tile
    status: Status
    stations: int
    lacking: int


class Coverage(NamedTuple):
    """How well the terrain on disk serves the stations on record."""

    stations: int
    needs: list[Need]
    warnings: list[str]

    @property
    def gaps(self) -> list[Need]:
        return [need for need in self.needs if need.status != "covered"]

    @property
    def sentence(self) -> str:
        if not self.stations:
            return "No station has coordinates yet, so no terrain is needed."
        needed = f"{count(len(self.needs), 'tile')} for {count(self.stations, 'station')}"
        if self.gaps:
            return f"{needed}: {len(self.gaps):,} not covered."
        return f"{needed}: all covered."


def survey(runtime: Runtime, terrain: Terrain, *, predictions: bool = False) -> Coverage:
    """Sample the ground around every operating station: as far as a radial, or a prediction."""
    reach_m: float = RADIAL_END_M
    if predictions:
        reach_m = max(reach_m, 1000 * runtime.settings.screen_within_km)
    now = runtime.now()
    states = (history.at(now) for history in load_network(runtime).stations.values())
    sited = [station for station in states if station.position and not station.retired]
    # Neighbors go together, so that each block of terrain is read about once.
    sited.sort(key=lambda station: (int(station.lat or 0), station.lon or 0))
    needs = _needs(sited, terrain, reach_m)
    return Coverage(len(sited), needs, list(_unit_warnings(sited, terrain)))


def _needs(stations: Sequence[Station], terrain: Terrain, reach_m: float) -> list[Need]:
    reached = Counter[Tile]()
    lacking = Counter[Tile]()
    partly_known = set[Tile]()
    for batch in batches(stations):
        lats, lons = _samples(np.array([station.position for station in batch]), reach_m)
        gaps = np.isnan(terrain.elevations(lats, lons)[0])
        # One number for each tile, so that NumPy can group the points.
        codes = (np.ceil(lats).astype(int) + 90) * 360 + np.floor(lons).astype(int) + 180
        for code in np.unique(codes).tolist():
            tile = Tile(code // 360 - 90, code % 360 - 180)
            inside = codes == code
            reached[tile] += int(inside.any(axis=1).sum())
            lacking[tile] += int((inside & gaps).any(axis=1).sum())
            if (inside & ~gaps).any():
                partly_known.add(tile)

    needs = []
    for tile in sorted(reached):
        status: Status = "missing"
        if not lacking[tile]:
            status = "covered"
        elif tile in partly_known:
            status = "partial"
        needs.append(Need(tile, status, reached[tile], lacking[tile]))
    return needs


def _samples(sites: Floats, reach_m: float) -> tuple[Floats, Floats]:
    """Points within reach of each site, one row for each, with some in every tile reached."""
    ranges_m = np.linspace(RADIAL_START_M, reach_m, 2 + int(reach_m // RADIAL_END_M))
    north_m = np.append(0, np.outer(ranges_m, np.cos(_BEARINGS)))
    east_m = np.append(0, np.outer(ranges_m, np.sin(_BEARINGS)))
    lat, lon = sites[:, :1], sites[:, 1:]
    flattening = 1 - GEOD.es * np.sin(np.radians(lat)) ** 2
    m_north = np.radians(GEOD.a * (1 - GEOD.es) / flattening**1.5)
    m_east = np.radians(GEOD.a * np.cos(np.radians(lat)) / np.sqrt(flattening))
    # A tile's corner can reach into the circle between two bearings.
    corner_lats = lat.round() + _JUST_INSIDE_DEG * np.array([1, 1, -1, -1])
    corner_lons = lon.round() + _JUST_INSIDE_DEG * np.array([1, -1, 1, -1])
    near = np.hypot((corner_lats - lat) * m_north, (corner_lons - lon) * m_east) <= reach_m
    lats = np.hstack([lat + north_m / m_north, np.where(near, corner_lats, lat)])
    lons = np.hstack([lon + east_m / m_east, np.where(near, corner_lons, lon)])
    return lats.clip(-89, 90), (lons + 180) % 360 - 180


def _unit_warnings(stations: Sequence[Station], terrain: Terrain) -> Iterator[str]:
    for path, ratios in sorted(_mapped_over_surveyed(stations, terrain).items()):
        ratio = float(np.median(ratios))
        evidence = f"{ratio:.2g} times the surveyed ground, at {count(len(ratios), 'station')}"
        if abs(ratio / _FEET_PER_METER - 1) < 0.2:
            setting = f'{{ path = "{path}", unit = "ft" }}'
            yield (
                f"{path} seems to be in feet: it reads {evidence}. "
                f"If so, list it in the settings' terrain as {setting}."
            )
        elif abs(ratio * _FEET_PER_METER - 1) < 0.2:
            yield (
                f"{path} reads {evidence}. Either their ground_m is really in feet, "
                "or the settings wrongly say that the file is."
            )


def _mapped_over_surveyed(stations: Sequence[Station], terrain: Terrain) -> dict[str, list[float]]:
    """For each file, its elevation divided by the surveyed one, at each station on it."""
    surveyed = [each for each in stations if (each.ground_m or 0) >= _LOWEST_TELLING_M]
    ratios: dict[str, list[float]] = {}
    for station in surveyed[:: len(surveyed) // _MOST_SURVEYS_COMPARED + 1]:
        if station.position is None:
            continue
        mapped_m, _, files = terrain.radial(station.position, None)
        if mapped_m is not None and station.ground_m:
            for file in files:
                ratios.setdefault(str(file.path), []).append(mapped_m / station.ground_m)
    return ratios
