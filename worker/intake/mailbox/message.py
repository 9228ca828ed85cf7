"""Reading a message from anybody. Whatever is wrong with it, nothing here raises."""

from __future__ import annotations

import codecs
import hashlib
import re
from collections.abc import Iterator
from email.message import Message as Part
from email.parser import BytesParser
from functools import cached_property

from worker.intake.mailbox import outlook
from worker.intake.mailbox.decoding import decode, decode_words, printable, without_markup

# The text comes before the attachments, and what is past this is kept without being read.
_PARSED_BYTES = 2 * 2**20
_LONGEST_TEXT = 100_000
_LONGEST_HEADER = 4_000
_LONGEST_LINE = 300
_LARGEST_LOGO_BYTES = 50_000
_ID = re.compile(r"<[!-;=?-~]{1,250}>")
_ADDRESS = re.compile(r"[\w.+'=-]{1,64}@[\w.-]{1,255}\w")
_BODY_TYPES = ("text/plain", "text/html")


def file_extension(raw: bytes) -> str:
    """The extension under which a mail program opens this message."""
    return "msg" if raw.startswith(outlook.SIGNATURE) else "eml"


def addresses_in(text: str) -> list[str]:
    return _ADDRESS.findall(text.lower())


class Message:
    """An internet message or an Outlook file. `raw` is exactly what arrived.

    Only its start is read, unless `whole` asks for every attachment, byte for byte.
    """

    def __init__(self, raw: bytes, *, whole: bool = False) -> None:
        self.raw = raw
        self.sha256 = hashlib.sha256(raw).hexdigest()
        self.outlook = outlook.read_outlook(raw)
        mime = self.outlook.mime if self.outlook else raw
        self.mime = _without_marks(mime) if whole else _as_sent(mime[:_PARSED_BYTES])
        self._parsed, self._parts = _parse(self.mime)

        self.sender = self._readable("From") or "an unknown sender"
        self.subject = self._readable("Subject")
        own_id = _ID.search(self.header("Message-ID"))
        self.message_id = own_id[0] if own_id else None

    @property
    def content_type(self) -> str:
        return self._parsed.get_content_type()

    @property
    def references(self) -> list[str]:
        """The ids of the messages before it in its thread, nearest first."""
        parents = _ID.findall(self.header("In-Reply-To"))
        ancestors = _ID.findall(self.header("References"))
        return [*parents, *reversed(ancestors)]

    @cached_property
    def text(self) -> str:
        """Its text, and that of any message inside it."""
        return _text_of(self._parts)

    @cached_property
    def body(self) -> str:
        """Its text, without that of any message inside it."""
        return _text_of(self.own_parts)

    @property
    def html_text(self) -> str:
        """The text of its HTML, which may say more than the plain text that stands in for it."""
        return _tidy(without_markup(_join(self._parts, "text/html")))

    @property
    def has_attachments(self) -> bool:
        """Pictures do not count, since most are the logo of a signature."""
        for part in self.own_parts:
            if not is_body(part) and part.get_content_maintype() != "image":
                return True
        return False

    @property
    def has_scan(self) -> bool:
        """Whether it has a picture that may be a letter: one that is attached, or is large."""
        for part in self.own_parts:
            if part.get_content_maintype() != "image":
                continue
            is_embedded = "Content-ID" in part
            if not is_embedded or len(_payload(part)) > _LARGEST_LOGO_BYTES:
                return True
        return False

    def enclosed(self) -> Iterator[Message]:
        """Each attachment that may be a message. Some programs do not label one as such."""
        for part in self.own_parts:
            if not is_body(part):
                yield Message(content_of(part))

    @cached_property
    def fingerprint(self) -> str:
        """The same for two copies of one message, though their routes and line ends differ.

        Cases are named after it, so it must never change.
        """
        bodies = []
        for part in self._parts:
            without_spaces = b"".join(_payload(part).split())
            bodies.append(hashlib.sha256(without_spaces).hexdigest())
        content = [self.message_id, self.sender, self.subject, bodies]
        return hashlib.sha256(ascii(content).encode()).hexdigest()

    def is_copy_of(self, other: Message) -> bool:
        """A Message-ID alone does not settle it, since a sender can reuse one for a new notice."""
        if bool(self.outlook) == bool(other.outlook):
            return self.fingerprint == other.fingerprint
        # Outlook rearranges the parts, so only the words can be compared.
        same_heading = (self.message_id, self.subject) == (other.message_id, other.subject)
        return same_heading and self.text.split() == other.text.split()

    def header(self, name: str) -> str:
        """The first header of this name, on one line, or an empty string."""
        return next(self.headers(name), "")

    def headers(self, name: str) -> Iterator[str]:
        """Each header of this name, from the top down."""
        for key, value in self._parsed.raw_items():
            if key.lower() == name.lower():
                raw = str(value)[:_LONGEST_HEADER].encode(errors="surrogateescape")
                yield " ".join(decode(raw).split())

    def _readable(self, name: str) -> str:
        text = printable(decode_words(self.header(name)))
        return " ".join(text.split())[:_LONGEST_LINE]

    @cached_property
    def own_parts(self) -> list[Part]:
        """Its innermost parts, in which an enclosed message counts as one."""
        found = []
        waiting = [self._parsed]
        while waiting:
            part = waiting.pop()
            if part.is_multipart() and part.get_content_maintype() == "multipart":
                waiting += reversed(_children(part))
            else:
                found.append(part)
        return found


def _as_sent(raw: bytes) -> bytes:
    """Undo what an editor does in saving a message."""
    return b"\n".join(_without_marks(raw).splitlines())


def _without_marks(raw: bytes) -> bytes:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raw = raw.decode("utf-16", errors="replace").encode()
    return raw.removeprefix(codecs.BOM_UTF8).lstrip()


def _parse(raw: bytes) -> tuple[Part, list[Part]]:
    """The message and its innermost parts; or, if they cannot be told apart, its headers alone."""
    try:
        parsed = BytesParser().parsebytes(raw)
        return parsed, [part for part in parsed.walk() if not part.is_multipart()]
    except Exception:
        # The email package raises many kinds of error on malformed mail, here and below.
        return BytesParser().parsebytes(raw, headersonly=True), []


def _children(part: Part) -> list[Part]:
    return [child for child in part.get_payload() if isinstance(child, Part)]


def content_of(part: Part) -> bytes:
    """The file that a part holds, which may be a whole message."""
    if not part.is_multipart():
        return _payload(part)
    try:
        return _children(part)[0].as_bytes()
    except Exception:
        return b""


def _payload(part: Part) -> bytes:
    payload = part.get_payload(decode=True)
    return payload if isinstance(payload, bytes) else b""


def is_body(part: Part) -> bool:
    return part.get_content_type() in _BODY_TYPES and part.get_content_disposition() != "attachment"


def _text_of(parts: list[Part]) -> str:
    """The plain text, or else the text of the HTML."""
    text = _join(parts, "text/plain").strip()
    if not text:
        text = without_markup(_join(parts, "text/html"))
    return _tidy(text)


def _tidy(text: str) -> str:
    lines = text[:_LONGEST_TEXT].splitlines()
    return "\n".join(map(printable, lines)).strip()


def _join(parts: list[Part], content_type: str) -> str:
    texts = []
    for part in parts:
        if is_body(part) and part.get_content_type() == content_type:
            texts.append(_decode_part(part))
    return "\n".join(texts)


def _decode_part(part: Part) -> str:
    try:
        return decode(_payload(part), part.get_content_charset())
    except Exception:
        return ""
