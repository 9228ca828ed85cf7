"""Finding which pairs are exposed, in batches that bound the memory used."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime, tzinfo
from typing import Literal, NamedTuple

import numpy as np

from rules.facts import Facts
from rules.network.geometry import Floats, Indices, Mask
from rules.screening.groups import EVERY_CHANNEL, ChannelSets, Groups
from rules.screening.margins import Margins
from rules.screening.network import Links, Network, in_chunks
from rules.screening.outlook import Outlook
from rules.terrain.mosaic import Terrain
from rules.windows import Window

PAIRS_IN_BATCH = 1_000_000
# Within a batch, this bounds the temporary arrays and lists.
_PAIRS_AT_ONCE = 50_000
_NO_LINKS = Links(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))

Side = Literal["at_risk", "protected"]


class ExposedPair(NamedTuple):
    """A pair on which a notice would carry a duty. The fields are the columns of the pairs CSV.

    A margin is the height above the benchmark, so the victim's is zero or less.
    """

    interferer: str
    victim: str
    position: Side
    separation_km: float
    interferer_margin_m: float
    victim_margin_m: float
    max_height_m: float
    window: Window
    waived: bool


class GroupMargins(NamedTuple):
    """Each array has one entry for each channel group. `pair` is its pair's place in the batch.

    Every comparison with NaN is false, so an unknown margin neither exposes nor clears.
    """

    pair: Indices
    channels: ChannelSets
    interferer_margin: Floats
    victim_margin: Floats

    @property
    def exposed(self) -> Mask:
        return (self.interferer_margin > 0) & (self.victim_margin <= 0)

    @property
    def cleared(self) -> Mask:
        return (self.interferer_margin <= 0) | (self.victim_margin > 0)


class Screening:
    """One state of the network, ready to have its pairs tested."""

    def __init__(
        self, facts: Facts, terrain: Terrain, now: datetime, zone: tzinfo, within_km: float
    ) -> None:
        self._within_km = within_km
        self.patterns = facts.patterns
        self.network = Network(facts, now)
        self.margins = Margins(self.network, facts, terrain, now)
        self.outlook = Outlook(self.network, self.margins.ground_m, facts, now, zone)

    def batches(self, involving: Collection[str] | None = None) -> Iterator[Pairs]:
        """Test all pairs, or those with a station in `involving`. The last batch may be empty."""
        pending: list[Links] = []
        pair_count = 0
        for links in self.network.links(self._within_km, involving, excluding=()):
            pending.append(links)
            pair_count += 2 * len(links.first)
            if pair_count >= PAIRS_IN_BATCH:
                yield Pairs(self, pending)
                pending = []
                pair_count = 0
        yield Pairs(self, pending)

    def pairs(self, involving: Collection[str], excluding: Collection[str] = ()) -> Pairs:
        """Test the pairs of a few stations, all in one batch."""
        return Pairs(self, self.network.links(self._within_km, involving, excluding))


class Pairs:
    """A tested batch. Each array has one entry for each ordered pair of interferer and victim.

    The second half of each array holds the pairs of the first half, the other way round.
    A pair with several channel groups has the margins of its worst.
    """

    def __init__(self, screening: Screening, found: Iterable[Links]) -> None:
        self._screening = screening
        self.network = screening.network
        links = _joined(found)
        self.interferer = np.append(links.first, links.second)
        self.victim = np.append(links.second, links.first)
        self._separation_km = np.tile(links.separation_km, 2)
        self.groups = self._test_groups(links)

        worst = self._worst_groups()
        self.interferer_margin = self.groups.interferer_margin[worst]
        self.victim_margin = self.groups.victim_margin[worst]
        spectrum_known = self.network.spectrum_known
        co_channel = spectrum_known[self.interferer] & spectrum_known[self.victim]
        self.exposed: Mask = self.groups.exposed[worst] & co_channel
        self.undecided: Mask = ~self.exposed & ~self.groups.cleared[worst]

    def __len__(self) -> int:
        return len(self.interferer)

    def exposed_pairs(self) -> Iterator[ExposedPair]:
        return self.describe(self.exposed_places())

    def exposed_places(self) -> Indices:
        """Each interferer's come together, so that its history stays in the outlook's cache."""
        exposed = np.flatnonzero(self.exposed)
        return exposed[np.argsort(self.interferer[exposed], kind="stable")]

    def describe(self, chosen: Indices) -> Iterator[ExposedPair]:
        """The figures and window of the exposed pairs at these places in the batch."""
        names = self.network.names
        sides: list[Side] = ["at_risk" if ours else "protected" for ours in self.network.ours]
        outlook = self._screening.outlook
        for part in in_chunks(chosen, _PAIRS_AT_ONCE):
            # Lists, because reading an array one element at a time is slow.
            rows = zip(
                self.interferer[part].tolist(),
                self.victim[part].tolist(),
                self._separation_km[part].round(2).tolist(),
                self.interferer_margin[part].round(2).tolist(),
                self.victim_margin[part].round(2).tolist(),
                self._max_heights_m(part).tolist(),
                strict=True,
            )
            for interferer, victim, km, interferer_margin, victim_margin, max_height in rows:
                window, waived = outlook.window_and_waiver(interferer, victim)
                yield ExposedPair(
                    names[interferer],
                    names[victim],
                    sides[interferer],
                    km,
                    interferer_margin,
                    victim_margin,
                    max_height,
                    window,
                    waived,
                )

    def channels_where(self, holds: Mask) -> ChannelSets:
        """For each pair, the channels of its groups of which something holds."""
        channels = np.zeros(len(self), np.int64)
        np.bitwise_or.at(channels, self.groups.pair[holds], self.groups.channels[holds])
        return channels

    def _test_groups(self, links: Links) -> GroupMargins:
        # These arrays are the largest, so each is changed in place and none is kept for long.
        haae_m = self._measure_haae(links)
        groups = self._groups_of(links)
        # Like the pairs, the groups come twice: from first to second, and then the other way.
        pair = np.append(groups.link, groups.link + len(links.first))
        margins_m = haae_m[:, pair]
        del haae_m
        margins_m -= self._benchmarks_m(self.interferer[pair], groups)
        transmitting, receiving = margins_m
        # The radial from A toward B serves A's transmitter in the pair (A, B), and A's receiver
        # in the pair (B, A). That pair is half the array away, so each radial is sampled once.
        receiving[:] = np.roll(receiving, len(groups.link))
        return GroupMargins(pair, np.tile(groups.channels, 2), transmitting, receiving)

    def _benchmarks_m(self, interferer: Indices, groups: Groups) -> Floats:
        victim_area = np.append(groups.second_area, groups.first_area)
        benchmarks_m = np.empty(len(interferer))
        # A station's groups go together, so that it is measured to each boundary just once.
        for part in in_chunks(np.argsort(interferer, kind="stable"), _PAIRS_AT_ONCE):
            benchmarks_m[part] = self._screening.margins.benchmarks_m(
                interferer[part], victim_area[part]
            )
        return benchmarks_m

    def _groups_of(self, links: Links) -> Groups:
        """The groups of all the links. Each has at least one."""
        areas = self.network.areas
        by_channel = self.network.by_channel(links)
        plain = np.flatnonzero(~by_channel)
        whole = Groups(
            plain,
            areas.only_area[links.first[plain]],
            areas.only_area[links.second[plain]],
            np.full(len(plain), EVERY_CHANNEL),
        )
        if not by_channel.any():
            return whole
        places = np.flatnonzero(by_channel)
        split = areas.groups(links.first[places], links.second[places])
        split = split._replace(link=places[split.link])
        return Groups(*map(np.concatenate, zip(whole, split, strict=True)))

    def _measure_haae(self, links: Links) -> Floats:
        """Each interferer's HAAE toward its victim: a row as transmitter, and one as receiver."""
        bearings = self.network.bearings(links)
        haae_m = np.empty((2, len(self)))
        # A station's radials are sampled together, because they cross the same terrain.
        by_station = np.argsort(self.interferer, kind="stable")
        for part in in_chunks(by_station, _PAIRS_AT_ONCE):
            haae_m[:, part] = self._screening.margins.haae_m(
                self.interferer[part], self.victim[part], bearings[part]
            )
        # If either station may be somewhere else, no figure between the two can be trusted.
        doubtful = self.network.doubtful
        haae_m[:, doubtful[self.interferer] | doubtful[self.victim]] = np.nan
        return haae_m

    def _worst_groups(self) -> Indices:
        """For each pair, the group that speaks for it: exposed, else undecided, else clear.

        Among exposed groups it is the one that asks the most of the interferer.
        """
        groups = self.groups
        if len(groups.pair) == len(self):
            return np.argsort(groups.pair, kind="stable")
        # The last key sorts first.
        keys = (-groups.interferer_margin, groups.cleared, ~groups.exposed, groups.pair)
        ranked = np.lexsort(keys)
        return ranked[np.searchsorted(groups.pair[ranked], np.arange(len(self)))]

    def _max_heights_m(self, part: Indices) -> Floats:
        """The height above ground at which each interferer would be within its benchmark."""
        heights_m, _ = self._screening.margins.heights_m(self.interferer[part], self.victim[part])
        # Rounded down, since an antenna a fraction higher would still exceed.
        centimeters: Floats = np.floor((heights_m - self.interferer_margin[part]) * 100)
        return centimeters / 100


def _joined(found: Iterable[Links]) -> Links:
    # The empty links give the arrays their types when nothing was found.
    columns = zip(_NO_LINKS, *found, strict=True)
    return Links(*map(np.concatenate, columns))
