"""Reading and writing ISO 8601 times."""

from __future__ import annotations

import re
from datetime import UTC, date, datetime, time, tzinfo

from models.errors import InputError, Problem, excerpt

_ISO_DATE = re.compile(r"\d{4}-?\d\d-?\d\d")
_YEARS = range(1900, 2200)


def parse_moment(value: object) -> datetime | date:
    """ISO 8601, kept as precise as it was given: a bare date is not yet midnight."""
    try:
        moment = _from_iso(value.isoformat() if isinstance(value, date) else value)
    except ValueError:
        example = "such as 2026-11-20T09:00:00-08:00"
        raise ValueError(f"{excerpt(value)} is not an ISO 8601 date or time, {example}") from None
    if moment.year not in _YEARS:
        raise ValueError(f"the year {moment.year} is impossible")
    if isinstance(moment, datetime) and moment.tzinfo:
        return moment.astimezone(UTC)
    return moment


def _from_iso(value: object) -> datetime | date:
    if not isinstance(value, str):
        raise ValueError
    text = value.strip().upper()
    day = _ISO_DATE.match(text)
    if day is None:
        raise ValueError
    rest = text[day.end() :]
    if not rest:
        return date.fromisoformat(text)
    # fromisoformat takes any character for the T, and so would read an offset as a time.
    if rest[0] not in "T ":
        raise ValueError
    return datetime.fromisoformat(text)


def instant(moment: datetime | date, zone: tzinfo) -> datetime:
    """In UTC. Where the clocks changed, a local time is the earlier instant."""
    local = moment if isinstance(moment, datetime) else datetime.combine(moment, time.min)
    if local.tzinfo:
        return local.astimezone(UTC)
    return min(local.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))


def iso(moment: datetime | date) -> str:
    return moment.isoformat().replace("+00:00", "Z")


def parse_time(given: datetime | str | None, zone: tzinfo, field: str = "at") -> datetime:
    """Read a time that a user gave. None is now."""
    if given is None:
        return datetime.now(UTC)
    try:
        return instant(parse_moment(given), zone)
    except ValueError as error:
        raise InputError(Problem(str(error), field)) from None
