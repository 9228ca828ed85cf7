"""Reading a message from anybody. Whatever is wrong with it, nothing here raises."""

from __future__ import annotations

import codecs
import hashlib
import re
from contextlib import suppress
from datetime import UTC, datetime
from email import message as mime
from email.errors import MessageError
from email.header import decode_header
from email.parser import BytesParser
from email.utils import parsedate_to_datetime
from functools import cached_property
from html.parser import HTMLParser

from worker.delivery.channels.message_ids import ALERT_HEADER

ALERT_ID_PREFIX = "<remedyclock."

# The text comes before the attachments, and what is past this is kept without being read.
_PARSED_BYTES = 2 * 2**20
_LONGEST_TEXT = 100_000
_LONGEST_HEADER = 4_000
_LONGEST_LINE = 300
_ID = re.compile(r"<[!-;=?-~]{1,250}>")
_AWAY = re.compile(r"automatic reply|auto.?(reply|response)|out of (the )?office", re.IGNORECASE)


class Message:
    def __init__(self, raw: bytes) -> None:
        self.raw, self.sha256 = raw, hashlib.sha256(raw).hexdigest()
        self._parsed, self._parts = _parse(_as_sent(raw[:_PARSED_BYTES]))
        self.sender = self._readable("From") or "an unknown sender"
        self.subject = self._readable("Subject")
        self.message_id: str | None = next(iter(_ID.findall(self._header("Message-ID"))), None)

    @property
    def answers(self) -> list[str]:
        """The ids of the messages before it in its thread, nearest first."""
        earlier = _ID.findall(self._header("References"))
        return [*_ID.findall(self._header("In-Reply-To")), *reversed(earlier)]

    @property
    def answers_an_alert(self) -> bool:
        return any(each.startswith(ALERT_ID_PREFIX) for each in self.answers)

    @property
    def stamped_at(self) -> datetime | None:
        """Each server puts its stamp on top, so only the first is sure to be our own server's."""
        try:
            moment = parsedate_to_datetime(self._header("Received").rpartition(";")[2].strip())
            moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
        except (ValueError, OverflowError, IndexError):
            return None
        return moment if 2000 <= moment.year < 2200 else None

    @cached_property
    def text(self) -> str:
        inline = [part for part in self._parts if part.get_content_disposition() != "attachment"]
        plain = "\n".join(_text(each) for each in inline if each.get_content_type() == "text/plain")
        marked_up = (_text(each) for each in inline if each.get_content_type() == "text/html")
        text = plain.strip() or _without_markup("\n".join(marked_up))
        return "\n".join(map(_printable, text[:_LONGEST_TEXT].splitlines())).strip()

    @cached_property
    def fingerprint(self) -> str:
        """The same for two copies of one message, though their routes and line ends differ."""
        bodies = [hashlib.sha256(b"".join(_payload(p).split())).hexdigest() for p in self._parts]
        said = [self.message_id, self.sender, self.subject, bodies]
        return hashlib.sha256(ascii(said).encode()).hexdigest()

    @property
    def why_no_notice(self) -> str | None:
        """A ticket system's mail is automatic too, but may well be a notice."""
        if self._header(ALERT_HEADER) or (self.message_id or "").startswith(ALERT_ID_PREFIX):
            return "it is one of our own alerts"
        is_report = self._parsed.get_content_type() == "multipart/report"
        if is_report or re.search(r"(^|<)mailer-daemon(@|>|$)", self.sender, re.IGNORECASE):
            return "it is a bounce or a delivery report"
        return "it is an automatic reply" if self._is_automatic_reply else None

    @property
    def _is_automatic_reply(self) -> bool:
        submitted = self._header("Auto-Submitted").lower()
        if submitted.startswith("auto-generated"):
            # Exchange marks its out-of-office replies so. And a robot that answered each alert
            # would otherwise cause another, without end.
            return bool(_AWAY.match(self.subject)) or self.answers_an_alert
        marked = self._header("X-Autoreply") or self._header("X-Autorespond")
        precedence = self._header("Precedence").lower()
        return submitted.startswith("auto-replied") or precedence == "auto_reply" or bool(marked)

    def _header(self, name: str) -> str:
        values = (value for key, value in self._parsed.raw_items() if key.lower() == name.lower())
        raw = str(next(values, ""))[:_LONGEST_HEADER].encode(errors="surrogateescape")
        return " ".join(_decode(raw, None).split())

    def _readable(self, name: str) -> str:
        text = re.sub(r"(?:=\?[^?\s]+\?[bqBQ]\?[^?]*\?=(?: (?==\?))?)+", _words, self._header(name))
        return " ".join(_printable(text).split())[:_LONGEST_LINE]


def _words(encoded: re.Match[str]) -> str:
    try:
        parts = decode_header(encoded[0])
    except (MessageError, ValueError):
        return encoded[0]
    return "".join(each if isinstance(each, str) else _decode(each, cs) for each, cs in parts)


def _as_sent(raw: bytes) -> bytes:
    """Undo what an editor does in saving a message."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raw = raw.decode("utf-16", errors="replace").encode()
    return b"\n".join(raw.removeprefix(codecs.BOM_UTF8).lstrip().splitlines())


def _parse(raw: bytes) -> tuple[mime.Message, list[mime.Message]]:
    """The message and its innermost parts; or, if they cannot be told apart, its headers alone."""
    try:
        parsed = BytesParser().parsebytes(raw)
        return parsed, [part for part in parsed.walk() if not part.is_multipart()]
    except Exception:
        return BytesParser().parsebytes(raw, headersonly=True), []


def _payload(part: mime.Message) -> bytes:
    payload = part.get_payload(decode=True)
    return payload if isinstance(payload, bytes) else b""


def _text(part: mime.Message) -> str:
    try:
        return _decode(_payload(part), part.get_content_charset())
    except Exception:
        # The email package raises many kinds of error on malformed parameters.
        return ""


def _decode(data: bytes, charset: str | None) -> str:
    for encoding in filter(None, (charset, "utf-8")):
        with suppress(LookupError, ValueError):
            return data.decode(encoding)
    return data.decode("cp1252", errors="replace")


def _printable(line: str) -> str:
    return line if line.isprintable() else "".join(c if c.isprintable() else " " for c in line)


class _TextOfHtml(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._hidden = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._hidden = tag in ("style", "script", "title")
        if tag in ("br", "p", "div", "tr", "li", "td", "th"):
            self.pieces.append(" " if tag in ("td", "th") else "\n")

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            self.pieces.append(re.sub(r"\s+", " ", data))


def _without_markup(markup: str) -> str:
    parser = _TextOfHtml()
    # HTMLParser asserts on a malformed declaration. The text before it is still worth having.
    with suppress(AssertionError, ValueError):
        parser.feed(f"{markup[: 4 * _LONGEST_TEXT]}<br>")
    return re.sub(r"\n\s*\n", "\n\n", "".join(parser.pieces))
