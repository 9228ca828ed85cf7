"""A station and its own service areas.

A license covers a few channels and has its own area, § 27.1206. So one carrier may stand on several
licenses, and a station's area depends on the channel.
"""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from rules.facts import Area, Facts
from rules.network.spectrum import CHANNELS, GUARDED_CHANNELS, Spectrum, channel_names, of_channels
from rules.network.stations import Station
from rules.network.timeline import Timeline

# Boundaries are generalized, and a site may stand just over one. Farther than this is a slip.
DOUBTFUL_BEYOND_KM = 5


class ChannelGroup(NamedTuple):
    """Shared channels, lowest first, on which each of two stations has one and the same area."""

    channels: tuple[str, ...]
    interferer_area: str | None
    victim_area: str | None

    @property
    def lowest(self) -> str | None:
        """None for the one group of two stations that share nothing."""
        return self.channels[0] if self.channels else None


def area_on(station: Station, channel: str | None, facts: Facts, moment: datetime) -> str | None:
    """The name of the station's area on a channel, if known. With no channel, its first area."""
    if station.areas is None:
        return station.area
    if channel is None:
        return station.areas[0]
    authorized = {}
    for name in station.areas:
        area = facts.area(name, moment)
        authorized[name] = area.authorized if area else None

    # A guard channel that no area lists goes with the channel that it guards.
    for wanted in (channel, GUARDED_CHANNELS.get(channel, channel)):
        for name, spectrum in authorized.items():
            if spectrum and spectrum & CHANNELS[wanted]:
                return name
    # An area that lists no channels, or is not on file, might cover any.
    return next((name for name, spectrum in authorized.items() if spectrum is None), None)


def on_channel(station: Station, channel: str | None, facts: Facts, moment: datetime) -> Station:
    """The station as if its only area were the one that it has on this channel."""
    if station.areas is None:
        return station
    return replace(station, area=area_on(station, channel, facts, moment), areas=None)


def channel_groups(
    interferer: Station, victim: Station, facts: Facts, moment: datetime
) -> list[ChannelGroup]:
    """The channels that two stations share, grouped by their areas on them, lowest first.

    A station whose spectrum is unknown might share any protected channel. There is always a group.
    """
    shared = channel_names(interferer.protected_spectrum & victim.protected_spectrum)

    def areas_on(channel: str | None) -> tuple[str | None, str | None]:
        return area_on(interferer, channel, facts, moment), area_on(victim, channel, facts, moment)

    if not shared or (interferer.areas is None and victim.areas is None):
        return [ChannelGroup(shared, *areas_on(None))]
    by_areas: dict[tuple[str | None, str | None], list[str]] = {}
    for channel in shared:
        by_areas.setdefault(areas_on(channel), []).append(channel)
    return [ChannelGroup(tuple(channels), *areas) for areas, channels in by_areas.items()]


def areas_by_channel(
    station: Station, facts: Facts, moment: datetime
) -> dict[str | None, list[str]]:
    """The channels that a station uses, under the area that it has on each. None is unknown."""
    channels: dict[str | None, list[str]] = {}
    for channel in channel_names(station.spectrum or Spectrum()):
        channels.setdefault(area_on(station, channel, facts, moment), []).append(channel)
    return channels


def licensed_channels(area: Area) -> tuple[str, ...]:
    """The channels that an area lists, and the guard channels that go with them."""
    listed = channel_names(area.authorized or Spectrum())
    guards = [guard for guard, guarded in GUARDED_CHANNELS.items() if guarded in listed]
    return (*listed, *guards)


def authorized_spectrum(station: Station, facts: Facts, moment: datetime) -> Spectrum | None:
    """What the station's licenses cover between them, or None if that is not known."""
    if station.areas is None:
        area = facts.area(station.area, moment)
        return area.authorized if area else None
    channels: tuple[str, ...] = ()
    for name in station.areas:
        area = facts.area(name, moment)
        if area is None or area.authorized is None:
            return None
        channels += licensed_channels(area)
    return of_channels(channels)


def we_hold_an_area(history: Timeline[Station], facts: Facts, *moments: datetime) -> bool:
    """Whether one of our licensees holds any of the station's areas, at any of these moments."""
    for moment in moments:
        for name in history.at(moment).all_areas:
            area = facts.area(name, moment)
            if area and facts.is_ours(area.licensee):
                return True
    return False


def has_doubtful_coordinates(station: Station, facts: Facts, moment: datetime) -> bool:
    """Whether the station stands far outside all its own areas, and nobody has confirmed that."""
    if station.location_confirmed:
        return False
    distance_km = distance_outside_km(station, facts, moment)
    return distance_km is not None and distance_km > DOUBTFUL_BEYOND_KM


def distance_outside_km(station: Station, facts: Facts, moment: datetime) -> float | None:
    """How far the station is from the nearest of its own areas: 0 inside one, None if unknown."""
    site = station.position
    if site is None:
        return None
    distances_km = []
    for name in station.all_areas:
        area = facts.area(name, moment)
        if area is None:
            return None
        distances_km.append(area.boundary.distance_km(site) or 0.0)
    return min(distances_km, default=None)


def moments_of_change(history: Timeline[Station], facts: Facts) -> set[datetime]:
    """When the station changed, and when any area that it has ever had did."""
    moments = set(history.moments)
    for station in history.states:
        for name in station.all_areas:
            if name in facts.areas:
                moments.update(facts.areas[name].moments)
    return moments
