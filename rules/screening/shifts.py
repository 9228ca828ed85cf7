"""Finding the pairs that got worse between two states of the network."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from rules.network.geometry import Indices
from rules.screening.groups import EVERY_CHANNEL, ChannelSets, names_in
from rules.screening.pairs import PAIRS_IN_BATCH, ExposedPair, Pairs, Screening
from rules.shifts import Shift, ShiftCode
from rules.wording import listing, window_length

_PROTECTION_LOST = (
    "{victim} now exceeds its benchmark, and has lost its protection from {interferer}."
)
_BENCHMARK_CROSSED = (
    "{interferer} now exceeds its benchmark toward {victim}, which is not known to be protected."
)


def find_shifts(
    before: Screening, after: Screening, involving: Collection[str], excluding: Collection[str] = ()
) -> Iterator[Shift]:
    """The shifts in the pairs that have a station in `involving`, and none in `excluding`."""
    names = list(involving)
    # A pair of two involved stations is reported with the first of them, and not again.
    done = set(excluding)
    # Few enough that their pairs fit in a batch, even if every station is a neighbor of each.
    stations_at_once = max(1, PAIRS_IN_BATCH // (2 * len(after.network.names) + 1))
    for start in range(0, len(names), stations_at_once):
        stations = set(names[start : start + stations_at_once])
        yield from _compare(before.pairs(stations, done), after.pairs(stations, done))
        done |= stations


def _compare(before: Pairs, after: Pairs) -> Iterator[Shift]:
    old, new = _common_pairs(before, after)

    still_exposed = before.exposed[old] & after.exposed[new]
    earlier_pairs = before.describe(old[still_exposed])
    later_pairs = after.describe(new[still_exposed])
    for earlier, later in zip(earlier_pairs, later_pairs, strict=True):
        if earlier.window == "90d" and later.window == "24h":
            yield _window_shortened(later)

    # This takes in pairs that did not exist before, as when a station moves into range.
    newly_exposed = np.setdiff1d(np.flatnonzero(after.exposed), new[still_exposed])
    for pair in after.describe(newly_exposed):
        yield _exposed(pair)

    # Margins are compared channel by channel, since the groups themselves may have changed.
    lost = np.zeros(len(after), np.int64)
    lost[new] = before.channels_where(before.groups.victim_margin <= 0)[old]
    lost &= after.channels_where(after.groups.victim_margin > 0)
    unprotected = new[(lost[new] != 0) & after.network.ours[after.victim[new]]]
    yield from _margin_shifts(after, unprotected, lost, "protection_lost", _PROTECTION_LOST)

    rose = np.zeros(len(after), np.int64)
    rose[new] = before.channels_where(before.groups.interferer_margin <= 0)[old]
    rose &= after.channels_where(after.groups.interferer_margin > 0)
    crossed = np.flatnonzero((rose != 0) & ~after.exposed)
    yield from _margin_shifts(after, crossed, rose, "benchmark_crossed", _BENCHMARK_CROSSED)


def _common_pairs(before: Pairs, after: Pairs) -> tuple[Indices, Indices]:
    """The pairs that are in both batches: their places in the first, and in the second."""
    # Each network numbers its own stations, so the earlier numbers are translated by name.
    # A station that has gone gets a number that no other has, and so matches nothing.
    index_of = {name: index for index, name in enumerate(after.network.names)}
    gone = len(index_of)
    renumbered = np.array([index_of.get(name, gone) for name in before.network.names], np.intp)
    # One integer for each pair lets NumPy intersect them.
    base = gone + 1
    old_keys = renumbered[before.interferer] * base + renumbered[before.victim]
    new_keys = after.interferer * base + after.victim
    _, old, new = np.intersect1d(old_keys, new_keys, return_indices=True)
    return old, new


def _window_shortened(pair: ExposedPair) -> Shift:
    text = f"The window of {pair.interferer} toward {pair.victim} fell from 90 days to 24 hours."
    return _exposed_pair_shift(pair, "window_shortened", text)


def _exposed(pair: ExposedPair) -> Shift:
    text = (
        f"{pair.interferer} is now exposed to a notice from {pair.victim}, "
        f"with {window_length(pair.window)} to fix it. "
        f"It stands {pair.interferer_margin_m:.1f} m above its benchmark."
    )
    return _exposed_pair_shift(pair, "exposed", text)


def _exposed_pair_shift(pair: ExposedPair, code: ShiftCode, text: str) -> Shift:
    return Shift(
        code=code,
        interferer=pair.interferer,
        victim=pair.victim,
        ours=pair.position == "at_risk",
        window=pair.window,
        text=text,
    )


def _margin_shifts(
    pairs: Pairs, chosen: Indices, channels: ChannelSets, code: ShiftCode, wording: str
) -> Iterator[Shift]:
    """Shifts on channels that are not exposed, and so have no window."""
    network = pairs.network
    for place in chosen:
        interferer = network.names[pairs.interferer[place]]
        victim = network.names[pairs.victim[place]]
        ours = bool(network.ours[pairs.interferer[place]])
        text = wording.format(interferer=interferer, victim=victim)
        if channels[place] != EVERY_CHANNEL:
            text += f" That is on {listing(names_in(channels[place]))}."
        yield Shift(code=code, interferer=interferer, victim=victim, ours=ours, text=text)
