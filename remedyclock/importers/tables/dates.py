"""Dates and times: ISO, US, European and written out."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from models.errors import excerpt
from models.times import instant
from remedyclock.importers.tables.numbers import plain

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_OFFSETS = {
    **dict.fromkeys(("z", "utc", "gmt"), 0),
    "ast": -4,
    "est": -5,
    "cst": -6,
    "mst": -7,
    "pst": -8,
    "akst": -9,
    "hst": -10,
    "edt": -4,
    "cdt": -5,
    "mdt": -6,
    "pdt": -7,
    "akdt": -8,
    "chst": 10,
}
_ZONES = {"et": "New_York", "ct": "Chicago", "mt": "Denver", "pt": "Los_Angeles"}

_TIME = re.compile(
    r"(?:^|t|,? (?:at )?)(?P<hour>\d\d?)(?=:| ?[ap]\.?m)(?::(?P<minute>\d\d))?"
    r"(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>.*)$"
)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d\d?):?(\d\d)?(?: \(\w+\))?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b")


class Calendar(NamedTuple):
    """How a file writes dates. `day_first` is None where nothing settles 4/5/2021."""

    day_first: bool | None
    this_year: int


def orders_shown(cells: Iterable[str]) -> set[bool]:
    """True for a date that can only have its day first, and False for its month first."""
    found = filter(None, (_YEAR_LAST.match(plain(cell)) for cell in cells))
    pairs = {(int(match[1]), int(match[3])) for match in found}
    return {first > 12 for first, second in pairs if (first > 12) != (second > 12)}


def reading_both_ways(cells: Iterable[str]) -> re.Match[str] | None:
    """The first date whose day and month could change places. Its group 2 is the separator."""
    found = filter(None, (_YEAR_LAST.match(plain(cell)) for cell in cells))
    return next((match for match in found if int(match[1]) != int(match[3])), None)


def read_moment(text: str, calendar: Calendar) -> datetime | date:
    """As precise as it was written."""
    words = " ".join(plain(text).split())
    clock = _TIME.search(words)
    try:
        day = _day(words[: clock.start()] if clock else words, calendar)
        return datetime.combine(day, _time(clock)) if clock else day
    except ValueError as error:
        raise ValueError(f"{excerpt(text)} is not a usable date: {error}") from None


def read_time(text: str) -> time:
    if not (clock := _TIME.match(" ".join(plain(text).split()))):
        raise ValueError(f"{excerpt(text)} is not a time of day, such as 14:30")
    return _time(clock)


def fixed(moment: datetime | date) -> datetime | date:
    """A time with a zone as UTC. One without stays so, and is read in the settings' zone."""
    zone = moment.tzinfo if isinstance(moment, datetime) else None
    if zone and isinstance(moment, datetime):
        return instant(moment.replace(tzinfo=None), zone)
    return moment


def _day(words: str, calendar: Calendar) -> date:
    words = _WEEKDAY.sub("", words)
    if match := _YEAR_FIRST.fullmatch(words):
        year, month, day = filter(None, match.groups())
    elif match := _YEAR_LAST.fullmatch(words):
        day, month = _day_and_month(int(match[1]), int(match[3]), calendar)
        year = match[4]
    elif re.fullmatch(r"\d{5}(\.\d+)?", words):
        raise ValueError("it looks like a spreadsheet's day number, so format the column as dates")
    else:
        year, month, day = _written_out(words)
    if len(year) == 2:
        return date(
            calendar.this_year - (calendar.this_year - int(year)) % 100, int(month), int(day)
        )
    if not 1900 <= int(year) < 2200:
        raise ValueError(f"the year {year} is impossible")
    return date(int(year), int(month), int(day))


def _day_and_month(first: int, second: int, calendar: Calendar) -> tuple[str, str]:
    settled = first == second or max(first, second) > 12
    if not settled and calendar.day_first is None:
        raise ValueError("its day and month could be either way round, so write it as YYYY-MM-DD")
    day_first = first > 12 if settled else calendar.day_first
    return (str(first), str(second)) if day_first else (str(second), str(first))


def _written_out(words: str) -> tuple[str, str, str]:
    bare = _ORDINAL.sub("", words)
    names, numbers = re.findall(r"[^\W\d]+", bare), re.findall(r"\d+", bare)
    name = names[0] if len(names) == 1 and len(names[0]) >= 3 else "none"
    months = [number for number, month in enumerate(_MONTHS, 1) if month.startswith(name)]
    if not months or len(numbers) != 2 or max(map(len, numbers)) > 4:
        raise ValueError("write a day, a month and a year, such as 2021-06-15")
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return year, str(months[0]), day


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    minute, second = int(clock["minute"] or 0), int(clock["second"] or 0)
    return time(hour, minute, second, tzinfo=_zone(clock["zone"]) if clock["zone"] else None)


def _zone(words: str) -> tzinfo:
    if match := _OFFSET.fullmatch(words):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    if (name := words.strip("()")) in _ZONES:
        return ZoneInfo(f"America/{_ZONES[name]}")
    if name not in _OFFSETS:
        raise ValueError(f"the time zone {excerpt(words)} is not known, so give an offset")
    return timezone(timedelta(hours=_OFFSETS[name])) if _OFFSETS[name] else UTC
