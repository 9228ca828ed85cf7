"""Times and figures as they are written for people."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta, tzinfo

# What word processors make of a hyphen or a minus sign.
DASHES = str.maketrans("−–—\u2010\u2011\u2012", "------")

UNKNOWN = "unknown"

_WINDOW_UNITS = {"h": "hour", "d": "day"}


def when(moment: datetime, zone: tzinfo) -> str:
    local = moment.astimezone(zone)
    return local.strftime(f"%a %b {local.day}, %Y %H:%M %Z")


def to_the_second(moment: datetime, zone: tzinfo) -> str:
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M:%S %Z}"


def duration(span: timedelta) -> str:
    """Such as "3 h 20 min". Rounded down, so that nobody counts on time that they lack."""
    # Five seconds of grace, so that an alert raised at 12 hours left does not say 11 h 59 min.
    minutes = (abs(int(span.total_seconds())) + 5) // 60
    hours, minutes = divmod(minutes, 60)
    if hours >= 48:
        days, hours = divmod(hours, 24)
        return f"{days} d {hours} h" if hours and days < 7 else f"{days} d"
    if hours:
        return f"{hours} h {minutes} min" if minutes else f"{hours} h"
    return f"{minutes} min" if minutes else "under a minute"


def count(number: int, noun: str) -> str:
    """Such as "1 entry" or "1,200 entries"."""
    if number == 1:
        return f"1 {noun}"
    if noun.endswith("ry"):
        return f"{number:,} {noun[:-1]}ies"
    return f"{number:,} {noun}s"


def listing(items: Sequence[str], last: str = "and") -> str:
    """Such as "A, B and C"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {last} {items[-1]}"


def describe_stations(*names: str | None) -> str:
    """From the interferer to the victim."""
    if not any(names):
        return "No station is named"
    return " → ".join(name or "unknown" for name in names)


def window_length(window: str) -> str:
    """Such as "90 days"."""
    if window == "agreed":
        return "the agreed window"
    return f"{window[:-1]} {_WINDOW_UNITS[window[-1]]}s"


def window_adjective(window: str) -> str:
    """Such as "90-day"."""
    if window == "agreed":
        return "agreed"
    return f"{window[:-1]}-{_WINDOW_UNITS[window[-1]]}"


def floor_to(value: float, places: int) -> float:
    """Round down, for a limit that must still hold once it is rounded."""
    scale = 10.0**places
    return math.floor(round(value * scale, 6)) / scale


def ceil_to(value: float, places: int) -> float:
    """Round up, for a cut that must still be enough once it is rounded."""
    # Adding zero turns -0.0 into 0.0.
    return -floor_to(-value, places) + 0.0


def rounded(value: float | None) -> float | None:
    """To the three places that a verdict reports."""
    return None if value is None else round(value, 3)


def meters(value: float | None) -> str:
    """Rounded from the figure that a verdict reports, so that the two never round apart."""
    return UNKNOWN if value is None else f"{rounded(value):z.1f} m"


def kilometers(value: float | None) -> str:
    """Rounded as `meters` is."""
    return UNKNOWN if value is None else f"{rounded(value):.2f} km"


def channel_list(channels: Iterable[str]) -> str:
    """Such as "A1-A3 B1". The importers read it back as the same channels."""
    runs: list[list[str]] = []
    for channel in channels:
        if runs and _follows(channel, runs[-1][-1]):
            runs[-1].append(channel)
        else:
            runs.append([channel])
    words = []
    for run in runs:
        if len(run) > 2:
            words.append(f"{run[0]}-{run[-1]}")
        else:
            words += run
    return " ".join(words)


def _follows(channel: str, previous: str) -> bool:
    """Whether it is the next of the same group, as A2 is after A1."""
    return channel[:-1] == previous[:-1] and ord(channel[-1]) == ord(previous[-1]) + 1


def file_size(size: int) -> str:
    """Such as "340 KB" or "2.4 MB"."""
    if size < 2**10:
        return count(size, "byte")
    if size < 2**20:
        return f"{size / 2**10:.0f} KB"
    return f"{size / 2**20:.1f} MB"
