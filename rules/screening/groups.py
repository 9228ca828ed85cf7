"""The channel groups of `rules.areas`, for many pairs at once."""

from __future__ import annotations

from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rules.areas import area_on
from rules.facts import Facts
from rules.network.geometry import Indices
from rules.network.spectrum import CHANNELS, channel_names
from rules.network.stations import Station

# Sets of channels, with one bit for each channel of the band plan.
ChannelSets = NDArray[np.int64]

_BITS = {name: 1 << place for place, name in enumerate(CHANNELS)}
# The one group of two stations that have one area each, whichever channels they share.
EVERY_CHANNEL = sum(_BITS.values())


class Groups(NamedTuple):
    """Each array has one entry for each group. `link` is the place of the two stations given."""

    link: Indices
    first_area: Indices
    second_area: Indices
    channels: ChannelSets


class ChannelAreas:
    """Each station's area on each channel. Area `code` is called `names[code]`.

    `only_area` has each station's code, which is that of None for one with `areas`.
    """

    def __init__(self, stations: list[Station], facts: Facts, now: datetime) -> None:
        self._facts = facts
        self._now = now
        self._code_of: dict[str | None, int] = {None: 0}
        for station in stations:
            for name in station.all_areas:
                self._code_of.setdefault(name, len(self._code_of))
        self.names = list(self._code_of)
        self.only_area = np.array([self._code_of[each.area] for each in stations], np.intp)
        self.by_channel = np.array([each.areas is not None for each in stations], np.bool_)

        # Stations with the same areas and spectrum have the same groups, so the first stands in.
        self._stations = stations
        first_alike: dict[object, int] = {}
        self._stand_in = np.arange(len(stations))
        if self.by_channel.any():
            for index, station in enumerate(stations):
                alike = (station.area, station.areas, station.protected_spectrum)
                self._stand_in[index] = first_alike.setdefault(alike, index)
        # The caches are made here so that they go with the instance.
        self._areas_of = lru_cache(maxsize=50_000)(self._find_areas)
        self._groups_of = lru_cache(maxsize=50_000)(self._find_groups)

    def groups(self, first: Indices, second: Indices) -> Groups:
        """The groups of each two stations, less any on which they have one and the same area."""
        # One integer for each two stand-ins lets NumPy find the distinct ones.
        base = len(self._stations)
        keys = self._stand_in[first] * base + self._stand_in[second]
        distinct, key_of_link = np.unique(keys, return_inverse=True)
        rows: list[tuple[int, int, int]] = []
        starts = [0]
        for key in distinct.tolist():
            rows += self._groups_of(*divmod(key, base))
            starts.append(len(rows))

        # Each link gets a copy of its key's run of rows.
        counts = np.diff(starts)[key_of_link]
        link = np.repeat(np.arange(len(first)), counts)
        place_in_run = np.arange(len(link)) - (np.cumsum(counts) - counts)[link]
        chosen = np.array(starts)[key_of_link[link]] + place_in_run
        table = np.array(rows, np.int64).reshape(-1, 3)
        return Groups(link, *table[chosen].T)

    def _find_groups(self, first: int, second: int) -> list[tuple[int, int, int]]:
        """The two areas and the channels of each group, lowest first."""
        first_areas = self._areas_of(first)
        second_areas = self._areas_of(second)
        shared = self._stations[first].protected_spectrum
        shared &= self._stations[second].protected_spectrum
        channels: dict[tuple[int, int], int] = {}
        for channel in channel_names(shared):
            one = first_areas[channel]
            other = second_areas[channel]
            # Two unknown areas have one code, but are no proof of one area.
            if one != other or self.names[one] is None:
                channels[one, other] = channels.get((one, other), 0) | _BITS[channel]
        return [(*areas, bits) for areas, bits in channels.items()]

    def _find_areas(self, index: int) -> dict[str, int]:
        station = self._stations[index]
        codes = {}
        for channel in channel_names(station.protected_spectrum):
            codes[channel] = self._code_of[area_on(station, channel, self._facts, self._now)]
        return codes


def names_in(channels: int) -> list[str]:
    """The channels in a set, lowest first."""
    return [name for name, bit in _BITS.items() if channels & bit]
