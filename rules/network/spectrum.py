"""The 2.5 GHz band plan, § 27.5(i) and § 27.1220, and arithmetic on frequency ranges."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain, pairwise, product

Range = tuple[float, float]


class Spectrum(tuple[Range, ...]):
    """Disjoint ranges in MHz, lowest first. Empty is false."""

    __slots__ = ()

    @classmethod
    def of(cls, ranges: Iterable[Range]) -> Spectrum:
        """Merge ranges that may overlap, and may be in any order."""
        merged: list[Range] = []
        for low, high in sorted(ranges):
            if merged and low <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
            else:
                merged.append((low, high))
        return cls(merged)

    def __and__(self, other: Spectrum) -> Spectrum:
        return _overlap(self, other)

    @property
    def width_mhz(self) -> float:
        # To the hertz, so that float noise cannot carry a level across the limit.
        return round(sum(high - low for low, high in self), 6)

    def within(self, other: Spectrum) -> bool:
        return self & other == self

    def without(self, other: Spectrum) -> Spectrum:
        # What lies below, between and above the other's ranges.
        edges = [0.0, *chain.from_iterable(other), math.inf]
        return self & Spectrum(zip(edges[::2], edges[1::2], strict=True))

    def __str__(self) -> str:
        return ", ".join(f"{low:g}–{high:g}" for low, high in self) + " MHz"


@lru_cache(maxsize=16_384)
def _overlap(one: Spectrum, other: Spectrum) -> Spectrum:
    ranges = []
    for (one_low, one_high), (other_low, other_high) in product(one, other):
        low = max(one_low, other_low)
        high = min(one_high, other_high)
        # Edges that only touch do not overlap.
        if low < high:
            ranges.append((low, high))
    return Spectrum(ranges)


def span(low_mhz: float, high_mhz: float) -> Spectrum:
    return Spectrum([(low_mhz, high_mhz)])


BAND = span(2496, 2690)
MIDDLE_BAND = span(2572, 2614)
PROTECTED = Spectrum([(2496, 2572), (2614, 2690)])  # LBS and UBS, § 27.1221(a) and § 27.4

CHANNEL_MHZ = 5.5  # § 27.1220, in the LBS and UBS
WIDE_CHANNEL_MHZ = 6.0  # § 27.1220, in the MBS and for BRS 1 and 2


def _run(start_mhz: float, width_mhz: float, names: str) -> dict[str, Spectrum]:
    """Channels of one width, side by side."""
    channels = {}
    for index, name in enumerate(names.split()):
        low_mhz = start_mhz + index * width_mhz
        channels[name] = span(low_mhz, low_mhz + width_mhz)
    return channels


def _guards(start_mhz: int, groups: str) -> dict[str, Spectrum]:
    """Guard channels. Each group has 1 MHz, cut in three at the figures of § 27.5(i)."""
    thirds = list(pairwise((0, 0.33333, 0.66666, 1)))
    channels = {}
    for base_mhz, group in enumerate(groups.split(), start_mhz):
        for number, (low, high) in enumerate(thirds, 1):
            channels[f"{group}{number}"] = span(round(base_mhz + low, 5), round(base_mhz + high, 5))
    return channels


# Lowest first.
CHANNELS = {
    **_run(2496, WIDE_CHANNEL_MHZ, "BRS1"),
    **_run(2502, CHANNEL_MHZ, "A1 A2 A3 B1 B2 B3 C1 C2 C3 D1 D2 D3"),
    **_guards(2568, "JA JB JC JD"),
    **_run(2572, WIDE_CHANNEL_MHZ, "A4 B4 C4 D4 G4 F4 E4"),
    **_guards(2614, "KH KG KF KE"),
    **_run(2618, WIDE_CHANNEL_MHZ, "BRS2"),
    **_run(2624, CHANNEL_MHZ, "E1 E2 E3 F1 F2 F3 H1 H2 H3 G1 G2 G3"),
}
# BRS 2A is a second name for the same frequencies, so it must not be counted as a channel.
CHANNEL_NAMES = {**CHANNELS, "BRS2A": CHANNELS["BRS2"]}
# Each guard channel, and the channel that it goes with: JA1 with A1, and KG2 with G2.
GUARDED_CHANNELS = {name: name[1:] for name in CHANNELS if name.startswith(("J", "K"))}


@lru_cache(maxsize=4096)
def of_channels(names: tuple[str, ...]) -> Spectrum:
    return Spectrum.of(part for name in names for part in CHANNEL_NAMES[name])


@lru_cache(maxsize=4096)
def by_channel(spectrum: Spectrum) -> tuple[tuple[str, Spectrum], ...]:
    """Each channel that the spectrum uses, with the part of it that is used."""
    parts = ((name, spectrum & channel) for name, channel in CHANNELS.items())
    return tuple((name, part) for name, part in parts if part)


@lru_cache(maxsize=4096)
def channel_names(spectrum: Spectrum) -> tuple[str, ...]:
    """The channels that the spectrum uses, wholly or in part, lowest first."""
    return tuple(name for name, _ in by_channel(spectrum))


@lru_cache(maxsize=16_384)
def share(spectrum: Spectrum, part: Spectrum) -> float:
    """The fraction of power, spread evenly over `spectrum`, that falls in `part`."""
    return (spectrum & part).width_mhz / spectrum.width_mhz


def scaled_share(spectrum: Spectrum, part: Spectrum) -> float:
    """The same, scaled to 5.5 MHz from a receiver that takes in `part`: a channel, or some of one.

    That is how a measured level is scaled. So a carrier that fills the receiver counts by its
    density, and one that only reaches into it counts for the power that it puts there.
    """
    # A part of less than a hertz has no width.
    if not part.width_mhz:
        return 0.0
    return share(spectrum, part) * CHANNEL_MHZ / part.width_mhz
