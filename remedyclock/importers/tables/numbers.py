"""Numbers, with either decimal mark, and their units."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping

from models.errors import excerpt
from rules.wording import DASHES

# Each unit that a quantity may be written in, and how to convert it to the first of them.
Units = Mapping[str, Callable[[float], float]]


class Typed(str):
    """A workbook's own number, whose decimal point is beyond doubt."""

    __slots__ = ()


def _dbm(milliwatts: float) -> float:
    if milliwatts <= 0:
        raise ValueError("a power in watts must be above zero")
    return 10 * math.log10(milliwatts)


LENGTH: Units = {"m": float, "ft": lambda feet: feet * 0.3048}
POWER: Units = {
    "dbm": float,
    "dbw": lambda dbw: dbw + 30,
    "w": lambda watts: _dbm(watts * 1e3),
    "kw": lambda kilowatts: _dbm(kilowatts * 1e6),
    "mw": _dbm,
}
FREQUENCY: Units = {"mhz": float, "khz": lambda khz: khz / 1e3, "ghz": lambda ghz: ghz * 1e3}
ANGLE: Units = {"deg": float}
GAIN: Units = {"dbi": float}
DURATION: Units = {"h": float, "d": lambda days: days * 24}
FIELD_STRENGTH: Units = {"dbuv/m": float}

_SPELLINGS = {
    "m": "meter meters metre metres",
    "ft": "feet foot ' ′ ’",
    "w": "watt watts west",
    "n": "north",
    "deg": "degree degrees degs ° o",
}
_DURATION_SPELLINGS = {"h": "hr hrs hour hours", "d": "day days"}
# `plain` turns the micro sign into this Greek letter.
_FIELD_STRENGTH_SPELLINGS = {"dbuv/m": "db\N{GREEK SMALL LETTER MU}v/m"}


def _by_word(units: Iterable[str], spellings: Mapping[str, str]) -> dict[str, str]:
    words = {unit: unit for unit in (*units, *spellings)}
    for unit, others in spellings.items():
        words |= dict.fromkeys(others.split(), unit)
    return words


# The units that a column's heading may name. No column holds a duration, but "Day" is a heading.
UNIT_WORDS = _by_word((*LENGTH, *POWER, *FREQUENCY, *GAIN), _SPELLINGS)
_WORDS_AFTER_A_NUMBER = (
    UNIT_WORDS
    | _by_word(DURATION, _DURATION_SPELLINGS)
    | _by_word(FIELD_STRENGTH, _FIELD_STRENGTH_SPELLINGS)
)

_QUANTITY = re.compile(
    r"(?P<sign>[+-]?) ?"
    r"(?P<digits>[\d.,]+(?: \d{3}[\d.,]*)*)"
    r"(?P<exponent>e[+-]?\d{1,3})? ?"
    r"(?P<unit>\D*)"
)
_LONGEST = 60
_DIGITS = re.compile(r"\d[\d.,]*\d")
# Such as 1,234, whose mark may be decimal or may group thousands.
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WELL_FORMED = {
    ".": re.compile(r"(\d*|\d{1,3}(,\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|\d{1,3}(\.\d{3})+)(,\d*)?"),
}
_OTHER_MARK = {".": ",", ",": "."}


def plain(text: str) -> str:
    """The text in lower case, with ordinary digits and hyphens."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(DASHES)
    return text.lower()


def decimal_marks(cells: Iterable[str], *, below_thousand: bool = False) -> set[str]:
    """The marks that these cells prove to be decimal. 1,234 proves nothing, unless it is small."""
    marks = set()
    for cell in cells:
        if isinstance(cell, Typed):
            continue
        # For speed: once a point is known to be decimal, one more alone can prove nothing new.
        if "." in marks and "," not in cell and cell.count(".") < 2:
            continue
        for digits in _DIGITS.findall(cell):
            if not digits.isdigit() and (below_thousand or not _EITHER_WAY.fullmatch(digits)):
                marks.add(_decimal_mark(digits))
    return marks


def read_quantity(text: str, decimal: str | None) -> tuple[float, str | None]:
    """A number, and the unit that is written beside it, if any is.

    `decimal` is the mark that settles 1,234. Without one, such a number is refused.
    """
    if isinstance(text, Typed):
        return float(text), None
    match = None
    if len(text) <= _LONGEST:
        match = _QUANTITY.fullmatch(plain(text))
    if match is None:
        raise ValueError(f"{excerpt(text)} is not a number")
    sign, digits, exponent, word = match.groups("")
    unit = _WORDS_AFTER_A_NUMBER.get(word.rstrip("."))
    if word and unit is None:
        raise ValueError(f"{excerpt(text)} is not a number, or its unit is not known")
    number = _with_point(digits.replace(" ", ""), decimal, has_exponent=bool(exponent))
    return float(f"{sign}{number}{exponent}"), unit


def convert(text: str, number: float, unit: str, units: Units) -> float:
    """The number that was read from `text`, in the first of `units`."""
    if unit not in units:
        raise ValueError(f"{excerpt(text)} is in the wrong kind of unit")
    # Adding zero turns -0.0 into 0.0.
    return round(units[unit](number), 6) + 0.0


def check_level_sign(text: str, level_dbm: float) -> None:
    """Refuse a received level of over a milliwatt, unless it is written with a plus sign."""
    if level_dbm > 0 and not plain(text).startswith("+"):
        raise ValueError(
            f"{excerpt(text)} has lost its minus sign: a received level is below 0 dBm"
        )


def _with_point(digits: str, decimal: str | None, *, has_exponent: bool) -> str:
    """The digits as Python reads them: with a decimal point, and nothing between thousands."""
    mark = decimal
    if has_exponent or not _EITHER_WAY.fullmatch(digits):
        mark = _decimal_mark(digits)
    if mark is None:
        whole = re.sub("[.,]", "", digits)
        fraction = digits.replace(",", ".") + "0"
        raise ValueError(f"{digits} could be {whole} or {fraction}; write it as one of those")
    if not digits.strip(".,") or not _WELL_FORMED[mark].fullmatch(digits):
        raise ValueError(f"{excerpt(digits)} is not a number")
    return digits.replace(_OTHER_MARK[mark], "").replace(",", ".")


def _decimal_mark(digits: str) -> str:
    """The last mark is the decimal one, unless it repeats, as in 1,234,567."""
    last = max(".,", key=digits.rfind)
    if digits.count(last) > 1:
        return _OTHER_MARK[last]
    return last
