"""Time zones as people write them: by offset, abbreviation, region or IANA name."""

from __future__ import annotations

import re
import unicodedata
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from models.errors import excerpt
from rules.wording import DASHES

_UNIVERSAL = ("z", "utc", "gmt", "zulu", "universal", "coordinated universal", "greenwich mean")
# Hours east of Greenwich, for every state and territory. Where another country uses the same
# letters, ours are meant.
ABBREVIATIONS = {
    "ast": -4,
    "adt": -3,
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
    "wakt": 12,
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

REGION = "|".join(sorted(_REGIONS, key=len, reverse=True))
SEASON = "standard|daylight(?: savings?)?"
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]) ?(\d\d?):?([0-5]\d)?(?::00)?(?: \([\w ]+\))?")
_NAMED = re.compile(rf"(?:u\.?s\.? )?({REGION})(?: ({SEASON}))?(?: time)?(?: ?zone)?")
# As Windows lists them. The offset in front is only the winter's.
_WINDOWS = re.compile(rf"\((?:utc|gmt)[+-][\d:]+\) ({REGION})(?: time)?(?: \(.*\))?")


def read_zone(text: str, local: tzinfo | None = None) -> tzinfo:
    """The zone that this text names. `local` is the one that "local" means, if it means any."""
    words = " ".join(unicodedata.normalize("NFKC", text).translate(DASHES).lower().split())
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
    if name in ABBREVIATIONS:
        return timezone(timedelta(hours=ABBREVIATIONS[name]))
    if local and name == "local":
        return local
    iana_name = _iana_names().get(name.replace(" ", "_"))
    if iana_name is None:
        raise ValueError(f"the time zone {excerpt(text)} is not known, so give an offset")
    return ZoneInfo(iana_name)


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
