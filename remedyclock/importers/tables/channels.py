"""Lists and ranges of channels: `A1 A2`, `a1, a2`, `G1/G2`, `A1-A3`, `BRS 1`."""

from __future__ import annotations

import re
from itertools import pairwise

from models.errors import excerpt
from remedyclock.importers.tables.numbers import plain
from rules.network.spectrum import CHANNEL_NAMES

_NAME_IN_PIECES = re.compile(r"\b(BRS|[JK]?[A-H])[ -]+(?=\d)")
_THROUGH = re.compile(r" ?(?:-|\.\.+|\bTO\b|\bTHRU\b|\bTHROUGH\b) ?")
_BETWEEN = re.compile(r"[ ,;/|+&]+|\bAND\b")
_BY_FREQUENCY = sorted(CHANNEL_NAMES, key=CHANNEL_NAMES.__getitem__)


def read_channels(text: str) -> list[str]:
    """The channels in order of frequency, so that two ways of listing them read the same."""
    words = " ".join(plain(text).upper().split())
    words = _NAME_IN_PIECES.sub(r"\1", words)
    words = _THROUGH.sub("-", words)
    found: set[str] = set()
    for item in filter(None, _BETWEEN.split(words)):
        found.update(_expand(item.split("-")))
    if not found:
        raise ValueError(f"{excerpt(text)} names no channel")
    return sorted(found, key=_BY_FREQUENCY.index)


def _expand(ends: list[str]) -> list[str]:
    """One channel, or all those between the ends of a range."""
    names = []
    for end in ends:
        # In A1-3, the 3 is in the group of the first.
        name = _group(ends[0]) + end if end.isdigit() else end
        if name not in CHANNEL_NAMES:
            raise ValueError(f"{excerpt(name)} is not a BRS or EBS channel")
        names.append(name)
    between = []
    for first, last in pairwise(names):
        between += _range(first, last)
    return names + between


def _range(first: str, last: str) -> list[str]:
    by_name = [name for name in sorted(CHANNEL_NAMES) if first <= name <= last]
    if by_name and _group(first) == _group(last):
        return by_name
    # The band plan is not in alphabetical order, so a wider range counts only where both agree.
    # Each group's fourth channel lies apart, in the middle of the band.
    by_frequency = _BY_FREQUENCY[_BY_FREQUENCY.index(first) : _BY_FREQUENCY.index(last) + 1]
    first_three = [name for name in by_name if len(name) == 2 and name[1] != "4"]
    if not by_frequency or by_frequency != first_three:
        raise ValueError(f"it is not clear which channels {first}-{last} takes in; list them")
    return by_frequency


def _group(name: str) -> str:
    return name.rstrip("0123456789")
