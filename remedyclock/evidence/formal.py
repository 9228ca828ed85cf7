"""Facts as they are written for outsiders, so that a letter and the filing never disagree."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

from rules.benchmark import BENCHMARK_DIVISOR, BenchmarkResult
from rules.wording import channel_list, kilometers, listing, meters

NOT_ESTABLISHED = "not established"


def day(value: date | None) -> str:
    """Such as "June 1, 2026"."""
    if value is None:
        return NOT_ESTABLISHED
    return f"{value:%B} {value.day}, {value.year}"


def channels(names: Sequence[str]) -> str:
    """Such as "channels A1-A3 and B1"."""
    noun = "channel" if len(names) == 1 else "channels"
    return f"{noun} {listing(channel_list(names).split())}"


def latitude(degrees: float | None) -> str:
    return _angle(degrees, "N", "S")


def longitude(degrees: float | None) -> str:
    return _angle(degrees, "E", "W")


def _angle(degrees: float | None, positive: str, negative: str) -> str:
    """In degrees, minutes and seconds, as a license has it, and as a decimal."""
    if degrees is None:
        return NOT_ESTABLISHED
    # Rounded first, so that 59.99 seconds carry into the minutes.
    minutes, tenths = divmod(round(abs(degrees) * 36_000), 600)
    whole, minutes = divmod(minutes, 60)
    hemisphere = negative if degrees < 0 else positive
    return f"{whole}° {minutes:02}′ {tenths / 10:04.1f}″ {hemisphere} ({degrees:.6f})"


def benchmark_formula(result: BenchmarkResult) -> str:
    """Such as "13.00² / 17 = 9.9 m"."""
    if result.distance_km is None:
        return NOT_ESTABLISHED
    distance = kilometers(result.distance_km).removesuffix(" km")
    return f"{distance}² / {BENCHMARK_DIVISOR} = {meters(result.benchmark_m)}"
