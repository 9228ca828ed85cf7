"""Turning the bytes of a stranger's mail into printable text. Nothing here raises."""

from __future__ import annotations

import re
from contextlib import suppress
from email.errors import MessageError
from email.header import decode_header
from html.parser import HTMLParser

_LONGEST_MARKUP = 400_000
# A run of RFC 2047 words. The space between two of them is not part of the text.
_ENCODED_WORDS = re.compile(r"(?:=\?[^?\s]+\?[bqBQ]\?[^?]*\?=(?: (?==\?))?)+")


def decode(data: bytes, charset: str | None = None) -> str:
    """By the declared character set if that works, else as UTF-8, else as Windows would."""
    for encoding in (charset or "utf-8", "utf-8"):
        with suppress(LookupError, ValueError):
            return data.decode(encoding)
    return data.decode("cp1252", errors="replace")


def decode_words(header: str) -> str:
    """A header with its encoded words spelled out."""
    return _ENCODED_WORDS.sub(_decode_run, header)


def _decode_run(run: re.Match[str]) -> str:
    try:
        parts = decode_header(run[0])
    except (MessageError, ValueError):
        return run[0]
    text = ""
    for part, charset in parts:
        text += part if isinstance(part, str) else decode(part, charset)
    return text


def printable(line: str) -> str:
    """The line with a space for each control character, which could take over a terminal."""
    if line.isprintable():
        return line
    return "".join(character if character.isprintable() else " " for character in line)


class _TextOfHtml(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._hidden = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._hidden = tag in ("style", "script", "title")
        if tag in ("td", "th"):
            self.pieces.append(" ")
        elif tag in ("br", "p", "div", "tr", "li"):
            self.pieces.append("\n")

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            self.pieces.append(re.sub(r"\s+", " ", data))


def without_markup(html: str) -> str:
    parser = _TextOfHtml()
    # HTMLParser asserts on a malformed declaration. The text before it is still worth having.
    with suppress(AssertionError, ValueError):
        # The closing tag makes the parser hand over the last of the text.
        parser.feed(f"{html[:_LONGEST_MARKUP]}<br>")
    return re.sub(r"\n\s*\n", "\n\n", "".join(parser.pieces))
