"""Dates and times: ISO, US, European and written out."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date, datetime, time
from typing import NamedTuple

from models.errors import excerpt
from models.times import instant
from models.zones import read_zone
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

_TIME = re.compile(
    r"(?:^|t|,? (?:at )?)(?P<hour>\d\d?)(?=:| ?[ap]\.?m)(?::(?P<minute>\d\d))?"
    r"(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>.*)$"
)
# As in "0642Z". Fewer digits could be something else.
_WITHOUT_COLON = re.compile(r"^([01]\d|2[0-3])([0-5]\d)(?![\d.,])")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b")


class Calendar(NamedTuple):
    """How a file writes dates. `day_first` is None where nothing settles 4/5/2021."""

    day_first: bool | None
    this_year: int


def orders_shown(cells: Iterable[str]) -> set[bool]:
    """The orders that these dates prove: True for day first, and False for month first."""
    orders = set()
    for match in _with_year_last(cells):
        first_is_day = int(match[1]) > 12
        second_is_day = int(match[3]) > 12
        if first_is_day != second_is_day:
            orders.add(first_is_day)
    return orders


def reading_both_ways(cells: Iterable[str]) -> re.Match[str] | None:
    """The first date whose day and month could change places. Its group 2 is the separator."""
    for match in _with_year_last(cells):
        if int(match[1]) != int(match[3]):
            return match
    return None


def _with_year_last(cells: Iterable[str]) -> Iterable[re.Match[str]]:
    return filter(None, (_YEAR_LAST.match(plain(cell)) for cell in cells))


def read_moment(text: str, calendar: Calendar) -> datetime | date:
    """A date, with its time and its zone if those are written."""
    words = " ".join(plain(text).split())
    clock = _TIME.search(words)
    try:
        if clock is None:
            return _day(words, calendar)
        return datetime.combine(_day(words[: clock.start()], calendar), _time(clock))
    except ValueError as error:
        raise ValueError(f"{excerpt(text)} is not a usable date: {error}") from None


def read_time(text: str) -> time:
    words = " ".join(plain(text).split())
    clock = _TIME.match(_WITHOUT_COLON.sub(r"\1:\2", words))
    if clock is None:
        raise ValueError(f"{excerpt(text)} is not a time of day, such as 14:30")
    return _time(clock)


def fixed(moment: datetime | date) -> datetime | date:
    """A time with a zone as UTC. One without stays so, and is read in the settings' zone."""
    if isinstance(moment, datetime) and moment.tzinfo:
        return instant(moment.replace(tzinfo=None), moment.tzinfo)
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
        # The latest year with those digits that is not still to come.
        years_ago = (calendar.this_year - int(year)) % 100
        return date(calendar.this_year - years_ago, int(month), int(day))
    if not 1900 <= int(year) < 2200:
        raise ValueError(f"the year {year} is impossible")
    return date(int(year), int(month), int(day))


def _day_and_month(first: int, second: int, calendar: Calendar) -> tuple[str, str]:
    day_first = calendar.day_first
    if first == second or max(first, second) > 12:
        day_first = first > 12
    if day_first is None:
        raise ValueError("its day and month could be either way round, so write it as YYYY-MM-DD")
    if day_first:
        return str(first), str(second)
    return str(second), str(first)


def _written_out(words: str) -> tuple[str, str, str]:
    """The year, month and day of a date whose month is a word."""
    bare = _ORDINAL.sub("", words)
    month = _month(re.findall(r"[^\W\d]+", bare))
    numbers = re.findall(r"\d+", bare)
    if month is None or len(numbers) != 2 or max(map(len, numbers)) > 4:
        raise ValueError("write a day, a month and a year, such as 2021-06-15")
    day, year = numbers
    if len(day) == 4:
        day, year = year, day
    return year, str(month), day


def _month(names: list[str]) -> int | None:
    if len(names) == 1 and len(names[0]) >= 3:
        for number, month in enumerate(_MONTHS, 1):
            if month.startswith(names[0]):
                return number
    return None


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour %= 12
        if clock["half"] == "p":
            hour += 12
    zone = read_zone(clock["zone"]) if clock["zone"] else None
    return time(hour, int(clock["minute"] or 0), int(clock["second"] or 0), tzinfo=zone)
