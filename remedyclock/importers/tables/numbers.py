"""Numbers, with either decimal mark, and their units."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping

from models.errors import excerpt
from rules.wording import DASHES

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

_SPELLINGS = {
    "m": "meter meters metre metres",
    "ft": "feet foot ' ′ ’",
    "w": "watt watts west",
    "n": "north",
    "deg": "degree degrees degs ° o",
}
UNIT_WORDS = {unit: unit for unit in (*LENGTH, *POWER, *FREQUENCY, *_SPELLINGS)} | {
    word: unit for unit, words in _SPELLINGS.items() for word in words.split()
}

_QUANTITY = re.compile(r"([+-]?) ?([\d.,]+(?: \d{3}[\d.,]*)*)(e[+-]?\d{1,3})? ?(\D*)")
_LONGEST = 60
_DIGITS = re.compile(r"\d[\d.,]*\d")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"(\d*|\d{1,3}(,\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|\d{1,3}(\.\d{3})+)(,\d*)?"),
}


def plain(text: str) -> str:
    """In lower case, with ordinary digits and hyphens."""
    return (
        text if text.isascii() else unicodedata.normalize("NFKC", text).translate(DASHES)
    ).lower()


def decimal_marks(cells: Iterable[str], *, below_thousand: bool = False) -> set[str]:
    """The marks that these cells prove to be decimal. 1,234 proves nothing."""
    written = (cell for cell in cells if not isinstance(cell, Typed))
    found = {digits for cell in written for digits in _DIGITS.findall(cell) if not digits.isdigit()}
    return {
        _decimal_mark(digits)
        for digits in found
        if below_thousand or not _EITHER_WAY.fullmatch(digits)
    }


def read_quantity(text: str, decimal: str | None) -> tuple[float, str | None]:
    """A number, and the unit that is written beside it, if any is."""
    if isinstance(text, Typed):
        return float(text), None
    if len(text) > _LONGEST or not (match := _QUANTITY.fullmatch(plain(text))):
        raise ValueError(f"{excerpt(text)} is not a number")
    sign, digits, exponent, word = match.groups("")
    if word and word.rstrip(".") not in UNIT_WORDS:
        raise ValueError(f"{excerpt(text)} is not a number, or its unit is not known")
    number = _with_point(digits.replace(" ", ""), decimal, certain=bool(exponent))
    return float(f"{sign}{number}{exponent}"), UNIT_WORDS.get(word.rstrip("."))


def _with_point(digits: str, decimal: str | None, *, certain: bool) -> str:
    mark = _decimal_mark(digits) if certain or not _EITHER_WAY.fullmatch(digits) else decimal
    if mark is None:
        whole = re.sub("[.,]", "", digits)
        raise ValueError(
            f"{digits} could be {whole} or {digits.replace(',', '.')}0; write it as one of those"
        )
    if not digits.strip(".,") or not _GROUPED[mark].fullmatch(digits):
        raise ValueError(f"{excerpt(digits)} is not a number")
    return digits.replace("," if mark == "." else ".", "").replace(",", ".")


def _decimal_mark(digits: str) -> str:
    last, other = (",", ".") if digits.rfind(",") > digits.rfind(".") else (".", ",")
    return other if digits.count(last) > 1 else last
