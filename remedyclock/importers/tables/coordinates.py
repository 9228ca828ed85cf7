"""Latitudes and longitudes, in decimal degrees or in degrees, minutes and seconds."""

from __future__ import annotations

import re

from models.errors import excerpt
from remedyclock.importers.tables.numbers import plain

_MARKS = str.maketrans(dict.fromkeys("°º˚'′’\u2018\u00b4`\"″”“:", " "))
_DECIMAL = re.compile(r"[+-]?\d+(\.\d*)?(e[+-]?\d\d?)?")
_HEMISPHERE = r"(north|south|east|west|[nsew])?"
_SEXAGESIMAL = re.compile(
    rf"{_HEMISPHERE} ?([+-]?) ?((?:\d{{1,3}}[ -]){{0,2}}\d+(?:\.\d*)?)(?:[ -](?!$))?{_HEMISPHERE}"
)


def read_coordinate(text: str, hemispheres: str, assumed: str | None = None) -> float:
    """`hemispheres` is "ns" or "ew". `assumed` is the one that the column's heading names."""
    words = " ".join(plain(text.translate(_MARKS)).replace(",", ".").replace("deg", " ").split())
    if _DECIMAL.fullmatch(words):
        degrees, written = float(words), ""
    elif (match := _SEXAGESIMAL.fullmatch(words)) and not (match[1] and match[4]):
        degrees = _degrees(text, match[3]) * (-1 if match[2] == "-" else 1)
        written = (match[1] or match[4] or "")[:1]
    else:
        raise ValueError(f"{excerpt(text)} is not a coordinate, such as 38.56 or 38 33 36.0 N")
    if written not in hemispheres:
        raise ValueError(
            f"{excerpt(text)} belongs in the other column: the coordinates are swapped"
        )
    if degrees < 0 and written == hemispheres[0]:
        raise ValueError(f"{excerpt(text)} has a sign that contradicts its hemisphere")
    return round(-abs(degrees) if (written or assumed) == hemispheres[1] else degrees, 7)


def _degrees(text: str, digits: str) -> float:
    parts = [float(part) for part in re.split("[ -]", digits)]
    # Exactly 60 is what some tools print after rounding 59.99.
    if any(part > 60 for part in parts[1:]):
        raise ValueError(f"{excerpt(text)} has more than 60 minutes or seconds")
    return sum(part / 60**place for place, part in enumerate(parts))
