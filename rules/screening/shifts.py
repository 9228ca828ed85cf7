"""How the pairs differ between two states of the network."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any, Literal

import numpy as np

from rules.geometry import Indices
from rules.screening.pairs import PAIRS_IN_BATCH, ExposedPair, Pairs, Screening
from rules.verdicts import Result
from rules.wording import window_length


class Shift(Result):
    """A change in one pair. `ours` says whether the interferer is ours."""

    code: Literal["exposed", "window_shortened", "protection_lost", "benchmark_crossed"]
    interferer: str
    victim: str
    ours: bool
    window: str | None = None
    text: str

    @property
    def needs_alert(self) -> bool:
        """Not for a neighbor's shorter window, nor for a benchmark that exposes nobody."""
        return self.code != "benchmark_crossed" and (self.ours or self.code != "window_shortened")


def find_shifts(
    before: Screening, after: Screening, involving: Collection[str], excluding: Collection[str] = ()
) -> Iterator[Shift]:
    """The changes for the worse, in the pairs that have a station in `involving`."""
    names, done = list(involving), set(excluding)
    # Few enough that their pairs fit in a batch, even if every station is a neighbor of each.
    size = max(1, PAIRS_IN_BATCH // (2 * len(after.network.names) + 1))
    for start in range(0, len(names), size):
        some = set(names[start : start + size])
        yield from _compare(before.pairs(some, done), after.pairs(some, done))
        done |= some


def _compare(before: Pairs, after: Pairs) -> Iterator[Shift]:
    old, new = _matching(before, after)
    stayed = before.exposed[old] & after.exposed[new]
    became = np.setdiff1d(np.flatnonzero(after.exposed), new[stayed])
    lost = new[(before.victim_margin[old] <= 0) & (after.victim_margin[new] > 0)]
    crossed = new[(before.interferer_margin[old] <= 0) & (after.interferer_margin[new] > 0)]
    compared = zip(before.describe(old[stayed]), after.describe(new[stayed]), strict=True)
    yield from (
        _shortened(now) for was, now in compared if (was.window, now.window) == ("90d", "24h")
    )
    yield from map(_exposed, after.describe(became))
    yield from _lost(after, lost[after.network.ours[after.victim[lost]]])
    yield from _crossed(after, np.setdiff1d(crossed, became))


def _matching(before: Pairs, after: Pairs) -> tuple[Indices, Indices]:
    """Where each pair that is in both screenings stands in each."""
    size = len(after.network.names) + 1
    place = {name: index for index, name in enumerate(after.network.names)}
    renumbered = np.array([place.get(name, size - 1) for name in before.network.names], np.intp)
    old_keys = renumbered[before.interferer] * size + renumbered[before.victim]
    new_keys = after.interferer * size + after.victim
    _, old, new = np.intersect1d(old_keys, new_keys, return_indices=True)
    return old, new


def _shortened(pair: ExposedPair) -> Shift:
    text = f"The window of {pair.interferer} toward {pair.victim} fell from 90 days to 24 hours."
    return Shift(code="window_shortened", text=text, **_about(pair))


def _exposed(pair: ExposedPair) -> Shift:
    text = (
        f"{pair.interferer} is now exposed to a notice from {pair.victim}, with "
        f"{window_length(pair.window)} to fix it. It stands {pair.interferer_margin_m:.1f} m "
        "above its benchmark."
    )
    return Shift(code="exposed", text=text, **_about(pair))


def _about(pair: ExposedPair) -> dict[str, Any]:
    ours = pair.position == "at_risk"
    return {
        "interferer": pair.interferer,
        "victim": pair.victim,
        "ours": ours,
        "window": pair.window,
    }


def _named(pairs: Pairs, chosen: Indices) -> Iterator[tuple[str, str, bool]]:
    names, ours = pairs.network.names, pairs.network.ours
    for own, other in zip(pairs.interferer[chosen], pairs.victim[chosen], strict=True):
        yield names[own], names[other], bool(ours[own])


def _lost(pairs: Pairs, chosen: Indices) -> Iterator[Shift]:
    for interferer, victim, ours in _named(pairs, chosen):
        text = f"{victim} now exceeds its benchmark, and has lost its protection from {interferer}."
        yield Shift(
            code="protection_lost", interferer=interferer, victim=victim, ours=ours, text=text
        )


def _crossed(pairs: Pairs, chosen: Indices) -> Iterator[Shift]:
    for interferer, victim, ours in _named(pairs, chosen):
        text = (
            f"{interferer} now exceeds its benchmark toward {victim}, which is not known to be "
            "protected."
        )
        yield Shift(
            code="benchmark_crossed", interferer=interferer, victim=victim, ours=ours, text=text
        )
