"""A run of whole local days."""

from __future__ import annotations

from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from models.errors import InputError, Problem, excerpt
from models.times import parse_moment

_DAY = timedelta(days=1)
_USUAL_DAYS = 30


class Period(NamedTuple):
    """Both days are part of it."""

    since: date
    until: date

    def start(self, zone: tzinfo) -> datetime:
        return _midnight(self.since, zone)

    def end(self, zone: tzinfo) -> datetime:
        """The first moment that is no longer in it."""
        return _midnight(self.until + _DAY, zone)

    def __str__(self) -> str:
        days = [f"{day:%b} {day.day}, {day.year}" for day in dict.fromkeys(self)]
        return " to ".join(days)


def parse_period(since: str | None, until: str | None, today: date) -> Period:
    """What a person typed. It ends today, and is 30 days long, unless they say otherwise."""
    last = _parse_day(until, "until") or today
    first = _parse_day(since, "since") or last - (_USUAL_DAYS - 1) * _DAY
    if first > last:
        raise InputError(Problem(f"{first} is after the period's last day, {last}", "since"))
    return Period(first, last)


def usual_periods(today: date) -> dict[str, Period]:
    month = today.replace(day=1)
    quarter = _start_of_quarter(today)
    year = month.replace(month=1)
    return {
        "Last 30 days": parse_period(None, None, today),
        "Last month": Period((month - _DAY).replace(day=1), month - _DAY),
        "Last quarter": Period(_start_of_quarter(quarter - _DAY), quarter - _DAY),
        "This year": Period(year, today),
        "Last year": Period(year.replace(year=year.year - 1), year - _DAY),
    }


def _start_of_quarter(day: date) -> date:
    return date(day.year, day.month - (day.month - 1) % 3, 1)


def _midnight(day: date, zone: tzinfo) -> datetime:
    # Where the clocks change at midnight, this is still the day's first moment.
    return datetime.combine(day, time.min, zone)


def _parse_day(text: str | None, field: str) -> date | None:
    if not text:
        return None
    cause = f"{excerpt(text)} is not a date from 1900 to 2199, such as 2026-11-20"
    try:
        day = parse_moment(text)
    except ValueError:
        raise InputError(Problem(cause, field)) from None
    if isinstance(day, datetime):
        raise InputError(Problem("give a date without a time, since whole days count", field))
    return day
