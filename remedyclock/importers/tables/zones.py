"""Finding a time zone in a table's headings, titles and footnotes."""

from __future__ import annotations

import re

from models.zones import ABBREVIATIONS, REGION, SEASON
from remedyclock.importers.tables.numbers import plain
from remedyclock.importers.text import squash

# What can only be a zone, even in the middle of a sentence.
_UNMISTAKABLE = (
    rf"\((?:utc|gmt)[+-][\d:]+\) (?:{REGION})(?: time)?(?: \([^()]*\))?"
    r"|(?:utc|gmt)(?: ?[+-] ?\d\d?(?::?\d\d)?(?![\d/-]))?"
    r"|zulu|(?:coordinated )?universal time|greenwich mean time"
    r"|(?:america|pacific|us|etc|europe|asia)/[\w/+-]+"
    rf"|(?:{REGION})(?: (?:{SEASON}))? time"
)
_ABBREVIATION = "|".join(ABBREVIATIONS)
# Beside a column of times, a mere "PT" or "Central" is a zone too.
_IN_HEADING = re.compile(
    rf"(?<![a-z])(?:{_UNMISTAKABLE}|{_ABBREVIATION}|(?:{REGION})(?: (?:{SEASON}))?|z|local)"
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
# As in "ReceivedUtc", a heading that a program wrote.
_JOINED_ZONE = re.compile(r"(?<=[a-z])(?=(?:UTC|Utc|GMT|Gmt)$)")
_AFTER_A_CLOCK = re.compile(r"\d:\d\d(?: ?[ap]\.?m\.?)? ?\(?$", re.IGNORECASE)
_FOREIGN = re.compile(r"\b(?:[CEW]ES?T|[BIJKN]ST|NDT|A[CEW][SD]T|NZ[SD]T|HKT|SGT|PHT|MSK)\b")
# Zones that, in a title, are more likely words: "WEST REGION", "EST. 1998".
_ORDINARY_WORD = re.compile(r"WEST|WET|EST\. ?\d{4}")


def split_zone(heading: str) -> tuple[str, str | None]:
    """A heading less its zone, and the zone as written: "Received (UTC)" has both."""
    words = " ".join(plain(_JOINED_ZONE.sub(" ", heading)).split())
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
        if _ORDINARY_WORD.match(remark, found.start()):
            continue
        # "Exported at 08:00 UTC" gives the zone of that one time, and not of the table.
        if not _AFTER_A_CLOCK.search(remark[: found.start()]):
            stated.append(found[0])
    return stated


def is_like_a_zone(cell: str) -> bool:
    """Whether a cell is written as a time zone is, be it a known one or not."""
    _, zone = split_zone(cell)
    return bool(zone) or "/" in cell or plain(cell).startswith(("+", "-"))


def mentions_zone(remark: str) -> bool:
    return bool(
        _IN_SENTENCE.search(remark)
        or _FOREIGN.search(remark)
        or re.search("time ?zone", remark, re.IGNORECASE)
    )
