"""Every operating station and every area, kept in memory in the little detail that a map needs.

Reading a national network takes seconds, so a process does it once. From then on it reads only
what new events have touched.
"""

from __future__ import annotations

import threading
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from models import subjects
from models.database import batches
from models.events import catalog
from models.events.load import changed_subjects, effective_events, last_event_seq
from models.events.to_facts import build_facts
from remedyclock.maps.viewport import pixel_size, to_world
from rules.facts import Area, Facts
from rules.network.positions import Position
from rules.network.spectrum import Spectrum
from rules.network.stations import Station
from worker.runtime.process import Runtime

Tenure = Literal["ours", "leased", "theirs"]

# Each outline is kept as it looks at these zooms, finest first. The first is true to about 2 m.
_DETAIL_ZOOMS = (15, 11, 8, 5)
# Edges are straight in longitude and latitude. Cut this short, they are straight on the map too.
_SEGMENT_DEG = 0.05
# One area's event can be megabytes long, so few of them are held at a time.
_READ_AT_ONCE = {"licensee": 2_000, "area": 20, "station": 2_000}


@dataclass(frozen=True, slots=True)
class Site:
    """An operating station. `spectrum` is None if it is unknown."""

    name: str
    licensee: str | None
    position: Position | None
    height_m: float | None
    spectrum: Spectrum | None
    areas: tuple[str, ...]


class Outline(NamedTuple):
    """An area. `shapes` are in world coordinates, one for each of `_DETAIL_ZOOMS`."""

    name: str
    licensee: str
    call_sign: str | None
    authorized: Spectrum | None
    estimated: bool
    shapes: list[BaseGeometry]

    @property
    def finest(self) -> BaseGeometry:
        return self.shapes[0]

    def shape_for(self, zoom: float) -> BaseGeometry:
        """The coarsest shape that looks right at this zoom."""
        for detail_zoom, shape in zip(_DETAIL_ZOOMS[::-1], self.shapes[::-1], strict=True):
            if detail_zoom >= zoom:
                return shape
        return self.finest


class Atlas:
    """The network at one moment, in order of name. It never changes, so requests can share one."""

    def __init__(self, sites: Collection[Site], outlines: Collection[Outline], ours: set[str]):
        sites = sorted(sites, key=lambda site: site.name)
        self.our_licensees = ours
        self.unplaced = [site for site in sites if site.position is None]
        self.sites = [site for site in sites if site.position]
        self.site_numbers = {site.name: number for number, site in enumerate(self.sites)}
        lats_and_lons = np.array([site.position for site in self.sites]).reshape(-1, 2)
        self.site_points = to_world(lats_and_lons[:, ::-1])
        self.site_is_ours = np.array([site.licensee in ours for site in self.sites], dtype=bool)

        self.outlines = sorted(outlines, key=lambda outline: outline.name)
        self.outline_index = shapely.STRtree([outline.finest for outline in self.outlines])
        self._operated_in: set[str] = set()
        for site in sites:
            if site.licensee in ours:
                self._operated_in.update(site.areas)

    def tenure(self, outline: Outline) -> Tenure:
        """An area is leased if another licensee holds it, and a station of ours lists it."""
        if outline.licensee in self.our_licensees:
            return "ours"
        if outline.name in self._operated_in:
            return "leased"
        return "theirs"

    def site(self, name: str) -> Site | None:
        """None for a station that is not on the map."""
        if name not in self.site_numbers:
            return None
        return self.sites[self.site_numbers[name]]


def current_atlas(runtime: Runtime) -> Atlas:
    return _cache_for(runtime).refresh()


class _AtlasCache:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._lock = threading.Lock()
        self._seq = 0
        self._sites: dict[str, Site] = {}
        self._outlines: dict[str, Outline] = {}
        self._ours: set[str] = set()
        # The subjects with a change that is dated ahead, which no later event will announce.
        self._pending: set[str] = set()
        self._atlas = Atlas([], [], set())

    def refresh(self) -> Atlas:
        with self._lock:
            seq, stale = self._stale_subjects()
            changed = False
            for kind, at_once in _READ_AT_ONCE.items():
                for names in batches(subjects.names(kind, stale), at_once):
                    self._read(kind, names)
                    changed = True
            if changed:
                self._atlas = Atlas(self._sites.values(), self._outlines.values(), set(self._ours))
            self._seq = seq
            return self._atlas

    def _stale_subjects(self) -> tuple[int, set[str]]:
        with self._runtime.database.read() as connection:
            seq = last_event_seq(connection)
            if self._seq:
                return seq, changed_subjects(connection, self._seq, seq) | self._pending
            everything: set[str] = set()
            for kind in _READ_AT_ONCE:
                everything.update(subjects.key(kind, n) for n in catalog.names(connection, kind))
            return seq, everything

    def _read(self, kind: str, names: list[str]) -> None:
        wanted = [subjects.key(kind, name) for name in names]
        events = []
        with self._runtime.database.read() as connection:
            for stored in self._runtime.event_loader.load(connection, wanted).values():
                events += effective_events(stored)
        facts = build_facts(events, self._runtime.zone)
        now = self._runtime.now()

        self._pending.difference_update(wanted)
        timelines = facts.stations if kind == "station" else facts.areas
        for name, timeline in timelines.items():
            if timeline.moments and timeline.moments[-1] > now:
                self._pending.add(subjects.key(kind, name))
        for name in names:
            if kind == "station":
                self._keep_station(name, facts.history(name).at(now))
            elif kind == "area":
                self._keep_area(name, facts.area(name, now))
            else:
                self._keep_licensee(name, facts)

    def _keep_station(self, name: str, station: Station) -> None:
        self._sites.pop(name, None)
        if station.registered and not station.retired:
            self._sites[name] = Site(
                name,
                station.licensee,
                station.position,
                station.height_m,
                station.spectrum,
                station.all_areas,
            )

    def _keep_area(self, name: str, area: Area | None) -> None:
        self._outlines.pop(name, None)
        if area:
            shapes = _shapes_by_zoom(area.boundary.shape)
            self._outlines[name] = Outline(
                name, area.licensee, area.call_sign, area.authorized, area.estimated, shapes
            )

    def _keep_licensee(self, name: str, facts: Facts) -> None:
        self._ours.discard(name)
        if facts.is_ours(name):
            self._ours.add(name)


@lru_cache(maxsize=1)
def _cache_for(runtime: Runtime) -> _AtlasCache:
    return _AtlasCache(runtime)


def _shapes_by_zoom(area: BaseGeometry) -> list[BaseGeometry]:
    shape = shapely.transform(area.segmentize(_SEGMENT_DEG), to_world)
    shapes = []
    for zoom in _DETAIL_ZOOMS:
        simpler = shape.simplify(pixel_size(zoom) / 2, preserve_topology=False)
        # An area of about a pixel would vanish, and it should stay as a speck.
        if not simpler.is_empty:
            shape = simpler
        shapes.append(shape)
    return shapes
