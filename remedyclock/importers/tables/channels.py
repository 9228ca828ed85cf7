"""Lists and ranges of channels: `A1 A2`, `a1, a2`, `G1/G2`, `A1-A3`, `BRS 1`."""

from __future__ import annotations

import re
from itertools import pairwise

from models.errors import excerpt
from remedyclock.importers.tables.numbers import plain
from rules.spectrum import CHANNEL_NAMES

_NAME_IN_PIECES = re.compile(r"\b(BRS|[JK]?[A-H])[ -]+(?=\d)")
_THROUGH = re.compile(r" ?(?:-|\.\.+|\bTO\b|\bTHRU\b|\bTHROUGH\b) ?")
_BETWEEN = re.compile(r"[ ,;/|+&]+|\bAND\b")
_BY_FREQUENCY = sorted(CHANNEL_NAMES, key=CHANNEL_NAMES.__getitem__)


def read_channels(text: str) -> list[str]:
    """In order of frequency, so that two ways of listing the same channels read the same."""
    words = _NAME_IN_PIECES.sub(r"\1", " ".join(plain(text).upper().split()))
    items = filter(None, _BETWEEN.split(_THROUGH.sub("-", words)))
    found = {name for item in items for name in _expand(item.split("-"))}
    if not found:
        raise ValueError(f"{excerpt(text)} names no channel")
    return sorted(found, key=_BY_FREQUENCY.index)


def _expand(ends: list[str]) -> list[str]:
    names = [_group(ends[0]) + end if end.isdigit() else end for end in ends]
    for name in names:
        if name not in CHANNEL_NAMES:
            raise ValueError(f"{excerpt(name)} is not a BRS or EBS channel")
    return names + [name for first, last in pairwise(names) for name in _range(first, last)]


def _range(first: str, last: str) -> list[str]:
    by_name = [name for name in sorted(CHANNEL_NAMES) if first <= name <= last]
    if by_name and _group(first) == _group(last):
        return by_name
    # The band plan is not in alphabetical order, so a wider range counts only where both agree.
    by_frequency = _BY_FREQUENCY[_BY_FREQUENCY.index(first) : _BY_FREQUENCY.index(last) + 1]
    if not by_frequency or by_frequency != [n for n in by_name if len(n) == 2 and n[1] != "4"]:
        raise ValueError(f"it is not clear which channels {first}-{last} takes in; list them")
    return by_frequency


def _group(name: str) -> str:
    return name.rstrip("0123456789")
