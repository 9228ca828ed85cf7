"""Finding which pairs are exposed, in batches that bound the memory used."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime, tzinfo
from typing import Literal, NamedTuple

import numpy as np

from rules.facts import Facts
from rules.geometry import Floats, Indices
from rules.screening.margins import Margins
from rules.screening.network import Links, Mask, Network, in_chunks
from rules.screening.outlook import Outlook
from rules.terrain import Terrain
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


class Screening:
    """One state of the network, ready to have its pairs tested."""

    def __init__(
        self, facts: Facts, terrain: Terrain, now: datetime, zone: tzinfo, within_km: float
    ) -> None:
        self._within_km = within_km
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
    """

    def __init__(self, screening: Screening, found: Iterable[Links]) -> None:
        self._screening = screening
        self.network = screening.network
        links = _joined(found)
        self.interferer = np.append(links.first, links.second)
        self.victim = np.append(links.second, links.first)
        self._separation_km = np.tile(links.separation_km, 2)
        self.interferer_margin, self.victim_margin = self._measure_margins(links)

        # Every comparison with NaN is false, so an unknown margin neither exposes nor clears.
        spectrum_known = self.network.spectrum_known
        co_channel = spectrum_known[self.interferer] & spectrum_known[self.victim]
        cleared = (self.interferer_margin <= 0) | (self.victim_margin > 0)
        self.exposed: Mask = (self.interferer_margin > 0) & (self.victim_margin <= 0) & co_channel
        self.undecided: Mask = ~self.exposed & ~cleared

    def __len__(self) -> int:
        return len(self.interferer)

    def exposed_pairs(self) -> Iterator[ExposedPair]:
        exposed = np.flatnonzero(self.exposed)
        # Each interferer's pairs come together, so that its history stays in the outlook's cache.
        by_interferer = np.argsort(self.interferer[exposed], kind="stable")
        return self.describe(exposed[by_interferer])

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

    def _measure_margins(self, links: Links) -> tuple[Floats, Floats]:
        """The margin of each pair's interferer, and that of its victim."""
        bearings = self.network.bearings(links)
        transmitting = np.empty(len(self))
        receiving = np.empty(len(self))
        # A station's radials are sampled together, because they cross the same terrain.
        by_station = np.argsort(self.interferer, kind="stable")
        for part in in_chunks(by_station, _PAIRS_AT_ONCE):
            transmitting[part], receiving[part] = self._screening.margins.toward(
                self.interferer[part], self.victim[part], bearings[part]
            )
        # The radial from A toward B serves A's transmitter in the pair (A, B), and A's receiver
        # in the pair (B, A). That pair is half the array away, so each radial is sampled once.
        return transmitting, np.roll(receiving, len(links.first))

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
