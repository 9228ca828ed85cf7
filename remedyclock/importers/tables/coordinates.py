"""Latitudes and longitudes, in decimal degrees or in degrees, minutes and seconds."""

from __future__ import annotations

import re

from models.errors import excerpt
from remedyclock.importers.tables.numbers import plain

_MARKS = str.maketrans(dict.fromkeys("°º˚'′’\u2018\u00b4`\"″”“:", " "))
_DECIMAL = re.compile(r"[+-]?\d+(\.\d*)?(e[+-]?\d\d?)?")
_HEMISPHERE = "north|south|east|west|[nsew]"
_SEXAGESIMAL = re.compile(
    rf"(?P<before>{_HEMISPHERE})? ?"
    r"(?P<sign>[+-]?) ?"
    r"(?P<digits>(?:\d{1,3}[ -]){0,2}\d+(?:\.\d*)?)"
    r"(?:[ -](?!$))?"
    rf"(?P<after>{_HEMISPHERE})?"
)


def read_coordinate(text: str, hemispheres: str, assumed: str | None = None) -> float:
    """Signed degrees. `hemispheres` is "ns" or "ew"; `assumed` is the one that a heading names."""
    positive = hemispheres[0]
    negative = hemispheres[1]
    degrees, written = _parse(text)
    if written and written not in hemispheres:
        raise ValueError(
            f"{excerpt(text)} belongs in the other column: the coordinates are swapped"
        )
    if degrees < 0 and written == positive:
        raise ValueError(f"{excerpt(text)} has a sign that contradicts its hemisphere")
    if (written or assumed) == negative:
        degrees = -abs(degrees)
    return round(degrees, 7)


def _parse(text: str) -> tuple[float, str]:
    """The degrees as they are signed, and the letter of the hemisphere if one is written."""
    # The usual case, for speed.
    if _DECIMAL.fullmatch(text):
        return float(text), ""
    unmarked = plain(text.translate(_MARKS)).replace(",", ".")
    words = " ".join(re.sub("deg(rees?)?", " ", unmarked).split())
    if _DECIMAL.fullmatch(words):
        return float(words), ""
    match = _SEXAGESIMAL.fullmatch(words)
    if match is None or (match["before"] and match["after"]):
        raise ValueError(f"{excerpt(text)} is not a coordinate, such as 38.56 or 38 33 36.0 N")
    degrees = _degrees(text, match["digits"])
    if match["sign"] == "-":
        degrees = -degrees
    hemisphere = match["before"] or match["after"] or ""
    return degrees, hemisphere[:1]


def _degrees(text: str, digits: str) -> float:
    parts = [float(part) for part in re.split("[ -]", digits)]
    # Exactly 60 is what some tools print after rounding 59.99.
    if any(part > 60 for part in parts[1:]):
        raise ValueError(f"{excerpt(text)} has more than 60 minutes or seconds")
    return sum(part / 60**place for place, part in enumerate(parts))
