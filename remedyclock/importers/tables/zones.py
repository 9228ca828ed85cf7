"""Time zones as people write them: by offset, abbreviation, region or IANA name."""

from __future__ import annotations

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from models.errors import excerpt
from remedyclock.importers.tables.numbers import plain
from remedyclock.importers.text import squash

_UNIVERSAL = ("z", "utc", "gmt", "zulu", "universal", "coordinated universal", "greenwich mean")
# Hours east of Greenwich, for every state and territory.
_ABBREVIATIONS = {
    "ast": -4,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "akst": -9,
    "akdt": -8,
    "hst": -10,
    "hast": -10,
    "hdt": -9,
    "hadt": -9,
    "sst": -11,
    "chst": 10,
}
# These follow the region's clocks through the year.
_REGIONS = {
    "atlantic": "America/Puerto_Rico",
    "puerto rico": "America/Puerto_Rico",
    "eastern": "America/New_York",
    "et": "America/New_York",
    "central": "America/Chicago",
    "ct": "America/Chicago",
    "mountain": "America/Denver",
    "mt": "America/Denver",
    "arizona": "America/Phoenix",
    "pacific": "America/Los_Angeles",
    "pt": "America/Los_Angeles",
    "alaska": "America/Anchorage",
    "alaskan": "America/Anchorage",
    "akt": "America/Anchorage",
    "hawaii": "Pacific/Honolulu",
    "hawaiian": "Pacific/Honolulu",
    "hawaii-aleutian": "Pacific/Honolulu",
    "ht": "Pacific/Honolulu",
    "aleutian": "America/Adak",
    "samoa": "Pacific/Pago_Pago",
    "chamorro": "Pacific/Guam",
    "guam": "Pacific/Guam",
}
_STANDARD_HOURS = {
    "America/Puerto_Rico": -4,
    "America/New_York": -5,
    "America/Chicago": -6,
    "America/Denver": -7,
    "America/Phoenix": -7,
    "America/Los_Angeles": -8,
    "America/Anchorage": -9,
    "America/Adak": -10,
    "Pacific/Honolulu": -10,
    "Pacific/Pago_Pago": -11,
    "Pacific/Guam": 10,
}

_REGION = "|".join(sorted(_REGIONS, key=len, reverse=True))
_SEASON = "standard|daylight(?: savings?)?"
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]) ?(\d\d?):?([0-5]\d)?(?::00)?(?: \([\w ]+\))?")
_NAMED = re.compile(rf"(?:u\.?s\.? )?({_REGION})(?: ({_SEASON}))?(?: time)?(?: ?zone)?")
# As Windows lists them. The offset in front is only the winter's.
_WINDOWS = re.compile(rf"\((?:utc|gmt)[+-][\d:]+\) ({_REGION})(?: time)?(?: \(.*\))?")

# What can only be a zone, even in the middle of a sentence.
_UNMISTAKABLE = (
    rf"\((?:utc|gmt)[+-][\d:]+\) (?:{_REGION})(?: time)?(?: \([^()]*\))?"
    r"|(?:utc|gmt)(?: ?[+-] ?\d\d?(?::?\d\d)?(?![\d/-]))?"
    r"|zulu|(?:coordinated )?universal time|greenwich mean time"
    r"|(?:america|pacific|us|etc|europe|asia)/[\w/+-]+"
    rf"|(?:{_REGION})(?: (?:{_SEASON}))? time"
)
_ABBREVIATION = "|".join(_ABBREVIATIONS)
# Beside a column of times, a mere "PT" or "Central" is a zone too.
_IN_HEADING = re.compile(
    rf"(?<![a-z])(?:{_UNMISTAKABLE}|{_ABBREVIATION}|(?:{_REGION})(?: (?:{_SEASON}))?|z|local)"
    r"(?![a-z])|(?<![\w:])[+-]\d\d:?\d\d\b"
)
_IN_SENTENCE = re.compile(
    rf"(?<![^\W_])(?:(?i:{_UNMISTAKABLE})|{_ABBREVIATION.upper()}|ChST)(?![^\W_])"
)
_INTRODUCED = re.compile(
    r"\b(?:time ?zone|tz|(?:times|timestamps)(?: (?:are|shown|given|listed|in))*)\b"
    r"(?: is\b)?[ :=]*(?:the |u\.?s\.? )?(?P<rest>.*)",
    re.IGNORECASE,
)
_AFTER_A_CLOCK = re.compile(r"\d:\d\d(?: ?[ap]\.?m\.?)? ?\(?$", re.IGNORECASE)
_FOREIGN = re.compile(r"\b(?:[CEW]ES?T|[BIJKN]ST|[AN]DT|A[CEW][SD]T|NZ[SD]T|HKT|SGT|PHT|MSK)\b")


def read_zone(text: str, local: tzinfo | None = None) -> tzinfo:
    """The zone that this text names. `local` is the one that "local" means, if it means any."""
    words = " ".join(plain(text).split())
    if windows := _WINDOWS.fullmatch(words):
        return ZoneInfo(_REGIONS[windows[1]])
    if words.startswith(("(", "[")):
        words = words.strip("()[]")
    if offset := _OFFSET.fullmatch(words):
        return _offset(*offset.groups("0"))
    if named := _NAMED.fullmatch(words):
        return _region(*named.groups(""))
    name = words.removesuffix(" time")
    if name in _UNIVERSAL:
        return UTC
    if name in _ABBREVIATIONS:
        return timezone(timedelta(hours=_ABBREVIATIONS[name]))
    if local and name == "local":
        return local
    iana_name = _iana_names().get(name.replace(" ", "_"))
    if iana_name is None:
        raise ValueError(f"the time zone {excerpt(text)} is not known, so give an offset")
    return ZoneInfo(iana_name)


def split_zone(heading: str) -> tuple[str, str | None]:
    """A heading less its zone, and the zone as written: "Received (UTC)" has both."""
    words = " ".join(plain(heading).split())
    found = _IN_HEADING.search(words) or _IN_HEADING.search(words.replace("_", " "))
    if found:
        return words[: found.start()] + words[found.end() :], found[0]
    # A zone from abroad is split off too, so that it is refused and not overlooked.
    if foreign := _FOREIGN.search(heading):
        return heading.replace(foreign[0], ""), foreign[0]
    return heading, None


def zones_stated(remark: str) -> list[str]:
    """The zones that a title or footnote gives for its table, as in "All times are Pacific"."""
    if introduced := _INTRODUCED.search(remark):
        _, zone = split_zone(introduced["rest"])
        if zone and squash(introduced["rest"]).startswith(squash(zone)):
            return [zone]
    stated = []
    for found in (*_IN_SENTENCE.finditer(remark), *_FOREIGN.finditer(remark)):
        # "Exported at 08:00 UTC" gives the zone of that one time, and not of the table.
        if not _AFTER_A_CLOCK.search(remark[: found.start()]):
            stated.append(found[0])
    return stated


def mentions_zone(remark: str) -> bool:
    return bool(
        _IN_SENTENCE.search(remark)
        or _FOREIGN.search(remark)
        or re.search("time ?zone", remark, re.IGNORECASE)
    )


def _offset(sign: str, hours: str, minutes: str) -> tzinfo:
    if int(hours) > 14:
        raise ValueError(f"no time zone is {hours} hours from UTC")
    offset = timedelta(hours=int(hours), minutes=int(minutes))
    return timezone(-offset if sign == "-" else offset)


def _region(region: str, season: str) -> tzinfo:
    name = _REGIONS[region]
    if not season:
        return ZoneInfo(name)
    hours = _STANDARD_HOURS[name]
    if season != "standard":
        hours += 1
    return timezone(timedelta(hours=hours))


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() if "/" in name}
