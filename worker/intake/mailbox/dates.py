"""Dates as mail servers and mail programs write them.

The standard library reads a zone that it does not know as UTC, which starts a clock hours early
or late. Here such a date is not read at all.
"""

from __future__ import annotations

import re
from datetime import UTC, datetime, tzinfo

from models.times import instant
from models.zones import read_zone

_YEARS = range(2000, 2200)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_TIME = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"(?: ?(?P<half>[ap])\.?m\b\.?)?"
)
_THEN_TIME = rf",? (?:at )?{_TIME}(?P<zone>.*)"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        # 20 Nov 2026 22:42:10 -0800
        rf"\b(?P<day>\d{{1,3}})[ -]{_MONTH}[ -](?P<year>\d{{4}}|\d\d){_THEN_TIME}",
        # November 20, 2026 at 10:42 PM
        rf"\b{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}}){_THEN_TIME}",
        # 2026-11-21 06:42:10.757 +0000
        rf"\b(?P<year>\d{{4}})[-/](?P<month>\d\d)[-/](?P<day>\d\d)[T ]{_TIME}(?P<zone>.*)",
        # 11/20/26 10:42 PM. Without AM or PM, it may as well have the day first.
        rf"\b(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d{{4}}|\d\d)(?=.{{5,14}}[ap]m){_THEN_TIME}",
        # Nov 20 22:42:10 PST 2026
        rf"\b{_MONTH} (?P<day>\d\d?) {_TIME} (?P<zone>\S+) (?P<year>\d{{4}})\b",
        # Nov 20 22:42:10 2026 -0800
        rf"\b{_MONTH} (?P<day>\d\d?) {_TIME} (?P<year>\d{{4}})\b(?P<zone>.*)",
    )
]
_OFFSET = re.compile(r"(?:UTC?|GMT)? ?([+-]\d\d?(?::?[0-5]\d)?)\b", re.IGNORECASE)
# Such as "Pacific Standard Time", "America/Adak" or "PST", but not the start of "PST+1".
_NAME = re.compile(r"(?:[a-z -]+ time|\w+/[\w/]+|[a-z]+)\b(?! ?[+-]\d)", re.IGNORECASE)


def read_date(text: str, usual_zone: tzinfo | None = None) -> datetime | None:
    """The date and time in the text, in UTC. `usual_zone` is for one that states no zone."""
    text = " ".join(text.split())
    for form in _FORMS:
        found = form.search(text)
        if found is None:
            continue
        try:
            stated = found["zone"].strip()
            zone = _zone(stated) if stated else usual_zone
            local = _local_time(found)
        except ValueError:
            return None
        if zone is None or local.year not in _YEARS:
            return None
        return instant(local, zone)
    return None


def _local_time(found: re.Match[str]) -> datetime:
    year = int(found["year"])
    if year < 100:
        year += 2000
    if found["month"].isdecimal():
        month = int(found["month"])
    else:
        month = _MONTHS.index(found["month"].lower()) + 1
    hour = int(found["hour"])
    if found["half"]:
        hour %= 12
        if found["half"].lower() == "p":
            hour += 12
    # A leap second is numbered 60.
    second = min(int(found["second"] or 0), 59)
    return datetime(year, month, int(found["day"]), hour, int(found["minute"]), second)  # noqa: DTZ001


def _zone(stated: str) -> tzinfo:
    """The zone that the text starts with. A server may write anything after it."""
    stated = stated.lstrip("( ")
    if offset := _OFFSET.match(stated):
        return read_zone(offset[1])
    name = _NAME.match(stated)
    if name is None:
        raise ValueError("no zone")
    # RFC 5322's name for UTC. Elsewhere it could be Utah.
    return UTC if name[0] == "UT" else read_zone(name[0])
