"""One station's field along its boundary, channel by channel, with whoever is on the other side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from rules.areas import area_on, has_doubtful_coordinates
from rules.boundary.fields import Fields, Predictor
from rules.boundary.holdings import Holdings, reach_box
from rules.boundary.outline import BoundaryPoints, outline_of
from rules.boundary.results import LIMIT_DBUV_M, Neighbor
from rules.facts import Area, Facts
from rules.network.geometry import Floats, Indices, Mask
from rules.network.positions import Position
from rules.network.spectrum import CHANNELS, PROTECTED, Spectrum, channel_names
from rules.network.stations import Station

NOBODY = -1


@dataclass
class ChannelSurvey:
    """One channel. Each array has an entry for each test point.

    `across` is a place in `neighbors`, or `NOBODY`. `predicted` is NaN where the terrain is
    unknown, and where a point was passed over because it cannot matter.
    """

    channel: str
    points: BoundaryPoints
    neighbors: list[Neighbor]
    across: Indices
    free_space: Floats = field(init=False)
    predicted: Floats = field(init=False)
    unknown: Mask = field(init=False)

    @property
    def limits(self) -> Floats:
        """The limit that binds at each point. It is infinite where nobody is in service."""
        limits = np.full(len(self.points), np.inf)
        for place, neighbor in enumerate(self.neighbors):
            if neighbor.in_service:
                limits[self.across == place] = neighbor.limit_dbuv_m
        return limits

    def neighbor_at(self, point: int) -> Neighbor | None:
        place = self.across[point]
        return None if place == NOBODY else self.neighbors[place]


@dataclass
class Survey:
    """`missing` holds codes of `results.MISSING`. `leased` names areas that others hold."""

    station: Station
    channels: list[ChannelSurvey]
    missing: set[str]
    leased: set[str]


class Plan:
    """A station's test points and neighbors, which are quick to find."""

    def __init__(self, surveyor: Surveyor, station: Station) -> None:
        self.station = station
        self.missing = _missing_facts(station)
        self.leased: set[str] = set()
        # By test points and antenna height. The channels under one key share their profiles.
        self.groups: dict[tuple[BoundaryPoints, float], list[ChannelSurvey]] = defaultdict(list)
        self._surveyor = surveyor
        site = station.position
        if site is None:
            return
        if has_doubtful_coordinates(station, surveyor.facts, surveyor.now):
            self.missing.add("doubtful_coordinates")
        nearby = surveyor.holdings.areas_in(reach_box(site, surveyor.predictor.within_km))
        for channel in _radiated_channels(station):
            self._add(channel, site, nearby)

    def _add(self, channel: str, site: Position, nearby: list[Area]) -> None:
        facts, now = self._surveyor.facts, self._surveyor.now
        named = area_on(self.station, channel, facts, now)
        own, others = self._sides(channel, named, nearby)
        outline = outline_of(frozenset(area.boundary for area in own)) if own else None
        if facts.area(named, now) is None:
            # What its licensee has on file will do, if it stands in that and names no other area.
            if outline and not outline.contains(site):
                outline = None
            if named or outline is None:
                self.missing.add("area")
        if outline is None:
            return
        self.leased.update(area.name for area in own if area.licensee != self.station.licensee)

        predictor = self._surveyor.predictor
        points = predictor.points_near(outline, site, predictor.within_km)
        height_m = self.station.transmit_height_m(CHANNELS[channel])
        if height_m is None:
            self.missing.add("height_m")
        elif len(points):
            self.groups[points, height_m].append(self._with_neighbors(channel, points, others))

    def _sides(
        self, channel: str, named: str | None, nearby: list[Area]
    ) -> tuple[list[Area], list[Area]]:
        """The areas that are the licensee's own on this channel, and the other co-channel ones."""
        holdings = self._surveyor.holdings
        own, others = [], []
        for area in nearby:
            if area.name == named or holdings.is_own(area, self.station.licensee, channel):
                own.append(area)
            elif holdings.is_co_channel(area, channel):
                others.append(area)
        return own, others

    def _with_neighbors(
        self, channel: str, points: BoundaryPoints, others: list[Area]
    ) -> ChannelSurvey:
        """Where several areas lie across a point, the one that asks the most of us counts."""
        neighbors: list[Neighbor] = []
        claims = []
        for area in others:
            near, touching = points.facing(area.boundary)
            if not near.any():
                continue
            neighbor = self._surveyor.holdings.neighbor(area, self.station, channel)
            limit = neighbor.limit_dbuv_m if neighbor.in_service else np.inf
            claims.append(((limit, 0, len(neighbors)), touching))
            claims.append(((limit, 1, len(neighbors)), near))
            neighbors.append(neighbor)
        across = np.full(len(points), NOBODY)
        for (_, _, place), claimed in sorted(claims, key=lambda claim: claim[0]):
            across[claimed & (across == NOBODY)] = place
        return ChannelSurvey(channel, points, neighbors, across)


class Surveyor:
    """Surveys stations in one state of the network."""

    def __init__(self, facts: Facts, now: datetime, predictor: Predictor) -> None:
        self.facts = facts
        self.now = now
        self.predictor = predictor
        self.holdings = Holdings(facts, now)

    def our_stations(self) -> list[Station]:
        """Those that operate, with neighbors together, since they share outlines and terrain."""
        states = (history.at(self.now) for history in self.facts.stations.values())
        ours = [station for station in states if self.is_checked(station)]
        return sorted(ours, key=self._place)

    def is_checked(self, station: Station) -> bool:
        return not station.retired and bool(self.facts.is_ours(station.licensee))

    def survey(self, station: Station) -> Survey:
        """Enough of the field to give the worst point, and every point that is over a limit."""
        plan = Plan(self, station)
        groups = self._fields(plan)
        for fields, channels in groups:
            limits = np.minimum([each.limits for each in channels], LIMIT_DBUV_M)
            _predict(fields, channels, fields.could_exceed(limits))
        survey = _collect(plan)
        if not any((each.predicted > LIMIT_DBUV_M).any() for each in survey.channels):
            # The worst point may then be one of those that could not be over.
            for fields, channels in groups:
                _predict(fields, channels, np.ones(len(channels[0].points), np.bool_))
            survey = _collect(plan)
        return survey

    def surveys_where_binding(
        self, station: Station, margins_db: Iterable[float]
    ) -> Iterator[Survey]:
        """For each margin, the points that could be so far over toward a neighbor in service.

        Each survey is good only until the next is asked for.
        """
        plan = Plan(self, station)
        groups = self._fields(plan)
        for margin_db in margins_db:
            for fields, channels in groups:
                limits = np.array([each.limits for each in channels])
                _predict(fields, channels, fields.could_exceed(limits + margin_db))
            yield _collect(plan)

    def _fields(self, plan: Plan) -> list[tuple[Fields, list[ChannelSurvey]]]:
        groups = []
        for (points, height_m), channels in plan.groups.items():
            names = tuple(each.channel for each in channels)
            patterns = self.facts.patterns
            fields = Fields(self.predictor, plan.station, patterns, points, height_m, names)
            groups.append((fields, channels))
        return groups

    def _place(self, station: Station) -> tuple[object, ...]:
        site = station.position or Position(0, 0)
        return reach_box(site, self.predictor.within_km), site, station.height_m or 0


def _predict(fields: Fields, channels: list[ChannelSurvey], wanted: Mask) -> None:
    rows = zip(channels, fields.free_space, fields.predicted(wanted), strict=True)
    for survey, free_space, predicted in rows:
        survey.free_space = free_space
        survey.predicted = predicted
        survey.unknown = wanted & np.isnan(predicted)


def _collect(plan: Plan) -> Survey:
    channels = [each for group in plan.groups.values() for each in group]
    channels.sort(key=lambda each: CHANNELS[each.channel])
    missing = set(plan.missing)
    if any(each.unknown.any() for each in channels):
        missing.add("terrain")
    return Survey(plan.station, channels, missing, plan.leased)


def _radiated_channels(station: Station) -> tuple[str, ...]:
    """The channels of the LBS and UBS on which some sector's power is known."""
    ranges: list[tuple[float, float]] = []
    for sector in station.sectors or ():
        if sector.eirp_dbm is not None:
            ranges += sector.spectrum or ()
    return channel_names(Spectrum.of(ranges) & PROTECTED)


def _missing_facts(station: Station) -> set[str]:
    missing = set()
    if station.spectrum is None:
        missing.add("sectors")
    if any(sector.eirp_dbm is None for sector in station.sectors_on(PROTECTED)):
        missing.add("eirp_dbm")
    if station.position is None and station.protected_spectrum:
        missing.add("coordinates")
    return missing
