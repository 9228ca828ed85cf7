"""Which areas are a licensee's own on a channel, and who is in service in the others."""

from __future__ import annotations

import math
from collections import defaultdict
from datetime import datetime
from functools import cached_property

import shapely

from rules.areas import area_on, licensed_channels
from rules.boundary.results import LIMIT_DBUV_M, Neighbor
from rules.facts import Agreement, Area, Facts
from rules.network.positions import LEAST_KM_PER_DEGREE, Position
from rules.network.spectrum import channel_names
from rules.network.stations import Station
from rules.terrain.sources import Bounds

_CELL_DEG = 0.5
_MARGIN_KM = 1


def reach_box(site: Position, within_km: float) -> Bounds:
    """A box around all that can matter to a station here.

    It is the same throughout a map cell, so that the stations in one share their outlines.
    """
    west = math.floor(site.lon / _CELL_DEG) * _CELL_DEG
    south = math.floor(site.lat / _CELL_DEG) * _CELL_DEG
    north_south = (within_km + _MARGIN_KM) / LEAST_KM_PER_DEGREE
    latitude = min(89.0, abs(south) + _CELL_DEG + north_south)
    east_west = north_south / math.cos(math.radians(latitude))
    return Bounds(
        west - east_west,
        south - north_south,
        west + _CELL_DEG + east_west,
        south + _CELL_DEG + north_south,
    )


class Holdings:
    """The areas and the operating stations at one moment."""

    def __init__(self, facts: Facts, now: datetime) -> None:
        self._facts = facts
        self._now = now
        current = (facts.area(name, now) for name in sorted(facts.areas))
        self._areas = [area for area in current if area]
        self._tree = shapely.STRtree([area.boundary.shape for area in self._areas])
        self._users: dict[str, dict[str, list[Station]]] = {}

    def areas_in(self, box: Bounds) -> list[Area]:
        """Those whose own box meets this one, in order of name."""
        return [self._areas[index] for index in sorted(self._tree.query(shapely.box(*box)))]

    def is_own(self, area: Area, licensee: str | None, channel: str) -> bool:
        """Whether the licensee holds this area on this channel, or operates in it there."""
        if area.licensee == licensee and _covers(area, channel):
            return True
        # A station whose spectrum is unknown is no proof of a lease, which would move a boundary.
        users = self._users_of(area).get(channel, ())
        return any(each.licensee == licensee and each.spectrum for each in users)

    def is_co_channel(self, area: Area, channel: str) -> bool:
        if _covers(area, channel):
            return True
        return any(each.spectrum for each in self._users_of(area).get(channel, ()))

    def neighbor(self, area: Area, station: Station, channel: str) -> Neighbor:
        """A co-channel area across the boundary, as it concerns one of our stations."""
        # A license is in service once any of its channels is.
        channels = {channel, *licensed_channels(area)}
        users = self._users_of(area)
        operators = {each.licensee for name in channels for each in users.get(name, ())}
        operators.discard(station.licensee)

        # Each operator is owed what was agreed with it, or else with the license's holder.
        holder_limit = self._agreed_limit(station, area.licensee, LIMIT_DBUV_M)
        limits = [self._agreed_limit(station, each, holder_limit) for each in operators]
        return Neighbor(
            area=area.name,
            licensee=area.licensee,
            in_service=bool(operators),
            limit_dbuv_m=min(limits, default=holder_limit),
        )

    def next_expiry(self, station: Station) -> datetime | None:
        """When an agreed limit next runs out, which can change a result with no new event."""
        ends = []
        for licensees, agreements in self._facts.agreements.items():
            if station.licensee in licensees:
                ends += [each.until for each in agreements if self._applies(each, station)]
        return min(filter(None, ends), default=None)

    def _agreed_limit(self, station: Station, other: str | None, otherwise: float) -> float:
        between = frozenset({station.licensee or "", other or ""})
        for agreement in reversed(self._facts.agreements.get(between, [])):
            if agreement.boundary_dbuv_m is not None and self._applies(agreement, station):
                return agreement.boundary_dbuv_m
        return otherwise

    def _applies(self, agreement: Agreement, station: Station) -> bool:
        """A waiver of § 27.1221(c) is no consent to a stronger field, so only that term counts."""
        if agreement.boundary_dbuv_m is None or agreement.at > self._now:
            return False
        if agreement.stations and station.name not in agreement.stations:
            return False
        if agreement.excuses and agreement.excuses != station.licensee:
            return False
        return agreement.until is None or agreement.until >= self._now

    def _users_of(self, area: Area) -> dict[str, list[Station]]:
        """The stations that use this area, or may, on each channel."""
        if area.name not in self._users:
            users = defaultdict(list)
            for station in self._stations_in(area):
                for channel in channel_names(station.protected_spectrum):
                    if self._stands_on(station, area, channel):
                        users[channel].append(station)
            self._users[area.name] = dict(users)
        return self._users[area.name]

    def _stands_on(self, station: Station, area: Area, channel: str) -> bool:
        if not station.all_areas:
            return _covers(area, channel)
        return area_on(station, channel, self._facts, self._now) == area.name

    def _stations_in(self, area: Area) -> list[Station]:
        """Those that list the area, and its holder's that list none and stand inside it."""
        stations = list(self._listing.get(area.name, ()))
        for station in self._listing.get(None, ()):
            site = station.position
            if site is None or station.licensee != area.licensee:
                continue
            if shapely.intersects_xy(area.boundary.shape, site.lon, site.lat):
                stations.append(station)
        return stations

    @cached_property
    def _listing(self) -> dict[str | None, list[Station]]:
        """The operating stations under each area that they list, or else under None."""
        listing: defaultdict[str | None, list[Station]] = defaultdict(list)
        for history in self._facts.stations.values():
            station = history.at(self._now)
            if not station.retired:
                for name in station.all_areas or (None,):
                    listing[name].append(station)
        return listing


def _covers(area: Area, channel: str) -> bool:
    """An area that lists no channels might cover any."""
    return area.authorized is None or channel in licensed_channels(area)
