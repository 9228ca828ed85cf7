"""Times and figures as they are written for people."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo

# What word processors make of a hyphen or a minus sign.
DASHES = str.maketrans("−–—\u2010\u2011\u2012", "------")

_WINDOW_UNITS = {"h": "hour", "d": "day"}


def when(moment: datetime, zone: tzinfo) -> str:
    local = moment.astimezone(zone)
    return f"{local:%a %b} {local.day}, {local:%Y %H:%M %Z}"


def to_the_second(moment: datetime, zone: tzinfo) -> str:
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M:%S %Z}"


def duration(span: timedelta) -> str:
    """Never rounded up by more than a moment, so that nobody counts on time they lack."""
    minutes = (abs(int(span.total_seconds())) + 5) // 60
    hours, minutes = divmod(minutes, 60)
    if hours >= 48:
        days, hours = divmod(hours, 24)
        return f"{days} d {hours} h" if hours and days < 7 else f"{days} d"
    if hours:
        return f"{hours} h {minutes} min" if minutes else f"{hours} h"
    return f"{minutes} min" if minutes else "under a minute"


def count(number: int, noun: str) -> str:
    plural = f"{noun[:-1]}ies" if noun.endswith("ry") else f"{noun}s"
    return f"{number:,} {noun if number == 1 else plural}"


def listing(items: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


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
    return -floor_to(-value, places) + 0.0


def rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)
