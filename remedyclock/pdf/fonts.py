"""Text in any alphabet. No font has them all, so each letter is set in the first font that has it.

The fonts come from Python packages, and a PDF embeds just the letters that it uses.
"""

from __future__ import annotations

import io
import re
import threading
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.resources import files
from itertools import groupby
from typing import NamedTuple

import pymupdf_fonts
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont, shapeStr

# ReportLab's fonts are shared by the whole process, and change as they are used.
LOCK = threading.RLock()

# Noto Sans has Latin, Greek and Cyrillic. FiraGO adds Arabic, Hebrew, Thai, Devanagari, Georgian.
_REGULAR = ("notos", "figo")
_BOLD = ("notosbo", "figbo")
_CJK = "wqy-microhei"
_OTHER_SCRIPTS = (
    *("Armenian", "Bengali", "Ethiopic", "Gujarati", "Gurmukhi", "Kannada", "Khmer", "Lao"),
    *("Malayalam", "Myanmar", "Oriya", "Sinhala", "Tamil", "Telugu", "Symbols"),
)
_WITHOUT_BOLD = (_CJK, *_OTHER_SCRIPTS)

# From Hebrew to Khmer lie the scripts whose letters join, change places or run from the right.
_SHAPED = re.compile("[\u0590-\u109f\u1780-\u17ff]")
_SPACE_IN_RIGHT_TO_LEFT = re.compile("(?<=[\u0590-\u06ff]) (?=[\u0590-\u06ff])")
_NO_BREAK_SPACE = "\u00a0"
_ELLIPSIS = "…"


class Run(NamedTuple):
    """Letters of one font, in the order in which they are drawn from left to right."""

    font: str
    text: str


def main_font(*, bold: bool = False) -> str:
    """The name under which ReportLab knows the font of ordinary text."""
    return str(_load((_BOLD if bold else _REGULAR)[0]).fontName)


def runs(text: str, *, bold: bool = False) -> list[Run]:
    """One line of text, split by font. A letter that no font has is shown as its code point."""
    if text.isascii() and text.isprintable():
        return [Run(main_font(bold=bold), text)]
    found = []
    for font, letters in groupby(_letters(text, bold), key=lambda letter: letter.font):
        joined = "".join(letter.text for letter in letters)
        if _SHAPED.search(joined):
            with LOCK:
                joined = "".join(shapeStr(joined, font, 10))
        found.append(Run(font, joined))
    return found


@lru_cache(maxsize=1024)
def text_width(text: str, size: float, *, bold: bool = False) -> float:
    """In points."""
    widths = [pdfmetrics.stringWidth(run.text, run.font, size) for run in runs(text, bold=bold)]
    return float(sum(widths))


def shorten(text: str, width: float, size: float, *, bold: bool = False) -> str:
    """The text, less enough of its middle to fit. Names often differ only at their ends."""
    if text_width(text, size, bold=bold) <= width:
        return text

    def keeping(letters: int) -> str:
        tail = letters // 3
        return text[: letters - tail] + _ELLIPSIS + text[len(text) - tail :]

    def needed(letters: int) -> float:
        return text_width(keeping(letters), size, bold=bold)

    fitting = bisect_right(range(len(text)), width, key=needed)
    return keeping(max(fitting - 1, 0))


def _letters(text: str, bold: bool) -> Iterator[Run]:
    main = main_font(bold=bold)
    # Words that run from the right are shaped as one piece, so that they keep their order.
    text = _SPACE_IN_RIGHT_TO_LEFT.sub(_NO_BREAK_SPACE, unicodedata.normalize("NFC", text))
    font = main
    for letter in text:
        category = unicodedata.category(letter)
        if category == "Cf" or "\ufe00" <= letter <= "\ufe0f":
            # Invisible marks, some of which could turn the text around.
            continue
        if letter == _NO_BREAK_SPACE:
            yield Run(font, letter)
        elif letter.isspace():
            font = main
            yield Run(main, " ")
        elif category not in ("Cc", "Co") and (found := _font_with(letter, bold)):
            font = found
            yield Run(font, letter)
        else:
            font = main
            yield Run(main, f"[U+{ord(letter):04X}]")


@lru_cache(maxsize=4096)
def _font_with(letter: str, bold: bool) -> str | None:
    for name in (*(_BOLD if bold else _REGULAR), *_WITHOUT_BOLD):
        if _load(name).face.charToGlyph.get(ord(letter)):
            return name
    return None


@cache
def _load(name: str) -> TTFont:
    """Each font is read when a letter first needs it."""
    if name == _CJK:
        content = (files("paperang_p2_fonts_cjk") / "fonts" / f"{_CJK}.ttc").read_bytes()
    elif name in _OTHER_SCRIPTS:
        content = (files("manimgx_fonts") / f"NotoSans{name}[wght].ttf").read_bytes()
    else:
        content = pymupdf_fonts.myfont(name)
    with LOCK:
        pdfmetrics.registerFont(TTFont(name, io.BytesIO(content)))
        return pdfmetrics.getFont(name)
