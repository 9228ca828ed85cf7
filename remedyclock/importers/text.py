"""From bytes to text, however the file was saved."""

from __future__ import annotations

import json
import re
import unicodedata
from contextlib import suppress

from remedyclock.importers.plans import Draft

# Western text has an accent here and there. Other scripts have little else.
_OTHER_SCRIPT = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}|(?:[\x80-\x9f\xa1-\xff][\x40-\x7e]?){4}")
_ACCENTED_WORD = re.compile(r"[A-Za-z]{1,20}[^\x00-\x7f°\xa0\ufffd]\w{0,20}")
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\ufeff\u200b\u200e\u200f")
_SAMPLE_BYTES = 2**16
_OPENING_BYTES = 2**12


def decode(draft: Draft, declared: str | None = None) -> str:
    """The file's text, with every line end as a line feed.

    `declared` is an encoding that the file names for itself. It counts if the text is not Unicode.
    """
    text = _decode(draft, declared)
    # Old DOS programs end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def opening(data: bytes) -> str:
    """The start of a file as text, which is enough to tell its format by."""
    return data[:_OPENING_BYTES].decode(json.detect_encoding(data), errors="ignore").lstrip()


def _decode(draft: Draft, declared: str | None) -> str:
    given = draft.options.encoding.strip()
    encoding = given or json.detect_encoding(draft.data)
    try:
        return draft.data.decode(encoding)
    except LookupError:
        cause = f"{encoding!r} is not an encoding, such as cp1252 or mac-roman"
        draft.refuse(cause, draft.option("encoding"))
    except UnicodeError as error:
        line = draft.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if given or not encoding.startswith("utf-8"):
        draft.refuse(f"not {encoding} text, or cut short", line=line)
    if declared:
        with suppress(LookupError, UnicodeError):
            return draft.data.decode(declared)
    return _decode_legacy(draft, line)


def tidy(text: str) -> str:
    """The text trimmed, less invisible characters, and with its accents in one form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return text.strip().strip("\0").strip()


def squash(text: str) -> str:
    """Only the letters and digits of the text, in lower case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def seems_western(data: bytes) -> bool:
    """Whether text that is not UTF-8 can be taken for Windows-1252."""
    return b"\0" not in data and not _is_mostly_utf8(data) and not _OTHER_SCRIPT.search(data)


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return beyond_ascii >= 2 * text.count("\ufffd")


def _decode_legacy(draft: Draft, line: int) -> str:
    """Read text that is not UTF-8 as Windows-1252, unless it is plainly something else."""
    option = draft.option("encoding")
    if b"\0\0" in draft.data[:_SAMPLE_BYTES]:
        draft.refuse("not text, nor any other kind of file that this import reads")
    if _is_mostly_utf8(draft.data):
        draft.refuse("this line is not UTF-8, though others are; retype its accents", line=line)
    if _OTHER_SCRIPT.search(draft.data):
        from charset_normalizer import from_bytes

        guess = from_bytes(draft.data[:_SAMPLE_BYTES]).best()
        hint = f" (perhaps {guess.encoding})" if guess else ""
        cause = f"not UTF-8 or Western text; save it as UTF-8, or give {option}{hint}"
        draft.refuse(cause, line=line)
    text = draft.data.decode("cp1252", errors="replace")
    if word := _ACCENTED_WORD.search(text):
        draft.warn(
            f"The file is not UTF-8, so it was read as Windows-1252. "
            f"If {word[0]!r} is misspelled, give {option}."
        )
    return text
