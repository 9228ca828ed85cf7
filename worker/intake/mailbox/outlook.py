"""Outlook's .msg files, read as the internet messages that they stand for.

A .msg file is a small file system. By [MS-OXMSG], each text or binary property is a stream named
for its id and type, and the numbers and times are packed together in one more.
"""

from __future__ import annotations

import base64
import io
import re
import struct
from datetime import UTC, datetime, timedelta
from email.header import Header
from typing import NamedTuple
from urllib.parse import quote

from olefile import OleFileIO

from worker.intake.mailbox.decoding import decode

SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

# Property ids, from [MS-OXPROPS].
_MESSAGE_CLASS = 0x001A
_TRANSPORT_HEADERS = 0x007D
_SENDER_NAME = 0x0C1A
_SENDER_ADDRESSES = (0x5D01, 0x0C1F)
_DELIVERY_TIME = 0x0E06
_FLAGS = 0x0E07
_BODY = 0x1000
_HTML = 0x1013
_ATTACHED_DATA = 0x3701
_ATTACHED_NAMES = (0x3707, 0x3704)
_ATTACHED_TYPE = 0x370E
_CODE_PAGE = 0x3FFD
_HEADER_PROPERTIES = {
    "Subject": 0x0037,
    "Message-ID": 0x1035,
    "References": 0x1039,
    "In-Reply-To": 0x1042,
}

_UNSENT_FLAG = 0x8
_FILETIME_EPOCH = datetime(1601, 1, 1, tzinfo=UTC)
_DEEPEST_NESTING = 5
# These describe the body as it traveled, which is not how Outlook keeps it.
_CONTENT_HEADER = re.compile(r"^content-[\w-]+:.*\n(?:[ \t].*\n)*", re.IGNORECASE | re.MULTILINE)
_FIRST_HEADER = re.compile(r"^[\w-]+:", re.MULTILINE)


class OutlookMessage(NamedTuple):
    """`delivered_at` is when the mail store took it, which a draft does not have."""

    mime: bytes
    delivered_at: datetime | None


def read_outlook(raw: bytes) -> OutlookMessage | None:
    """None for anything but a readable Outlook message."""
    if not raw.startswith(SIGNATURE):
        return None
    try:
        with OleFileIO(io.BytesIO(raw)) as container:
            message = _Folder(container, "", header_bytes=32)
            return OutlookMessage(_as_mime(message, depth=0), _delivered_at(message))
    except Exception:
        # olefile raises many kinds of error on a damaged file.
        return None


class _Folder:
    """The properties of a message or of an attachment."""

    def __init__(self, container: OleFileIO[str], path: str, header_bytes: int) -> None:
        self.container = container
        self.path = path
        packed = container.openstream(f"{path}__properties_version1.0").read()[header_bytes:]
        whole_entries = packed[: len(packed) // 16 * 16]
        self.numbers: dict[int, int] = dict(struct.iter_unpack("<2xH4xQ", whole_entries))

    def stream(self, property_id: int, property_type: str = "0102") -> bytes:
        name = f"{self.path}__substg1.0_{property_id:04X}{property_type}"
        if not self.container.exists(name):
            return b""
        return self.container.openstream(name).read()

    def text(self, property_id: int) -> str:
        text = self.stream(property_id, "001F").decode("utf-16-le", errors="replace")
        if not text:
            code_page = self.numbers.get(_CODE_PAGE, 0) & 0xFFFF
            text = decode(self.stream(property_id, "001E"), f"cp{code_page}")
        return text.rstrip("\0")

    def attachments(self) -> list[_Folder]:
        found: list[_Folder] = []
        while True:
            name = f"{self.path}__attach_version1.0_#{len(found):08X}"
            if not self.container.exists(name):
                return found
            found.append(_Folder(self.container, f"{name}/", header_bytes=8))


def _delivered_at(message: _Folder) -> datetime | None:
    if message.numbers.get(_FLAGS, 0) & _UNSENT_FLAG:
        return None
    # Windows counts tenths of a microsecond, and puts a far year for "none".
    seconds = message.numbers.get(_DELIVERY_TIME, 0) // 10_000_000
    if not 2000 <= _FILETIME_EPOCH.year + seconds / (365.25 * 86_400) < 2200:
        return None
    return _FILETIME_EPOCH + timedelta(seconds=seconds)


def _as_mime(message: _Folder, depth: int) -> bytes:
    html = message.stream(_HTML) or message.text(_HTML).encode()
    parts = [
        _part("text/plain; charset=utf-8", "inline", message.text(_BODY).encode()),
        _part("text/html", "inline", html),
    ]
    for attachment in message.attachments():
        embedded = f"{attachment.path}__substg1.0_{_ATTACHED_DATA:04X}000D/"
        if message.container.exists(f"{embedded}__properties_version1.0"):
            if depth < _DEEPEST_NESTING:
                inner = _as_mime(_Folder(message.container, embedded, header_bytes=24), depth + 1)
                parts.append(b"Content-Type: message/rfc822\n\n" + inner)
        else:
            is_image = attachment.text(_ATTACHED_TYPE).startswith("image/")
            media_type = "image/unknown" if is_image else "application/octet-stream"
            name = attachment.text(_ATTACHED_NAMES[0]) or attachment.text(_ATTACHED_NAMES[1])
            disposition = f"attachment; filename*=utf-8''{quote(name, safe='')}"
            parts.append(_part(media_type, disposition, attachment.stream(_ATTACHED_DATA)))

    # Outlook's class REPORT is a bounce or a receipt.
    is_report = message.text(_MESSAGE_CLASS).upper().startswith("REPORT.")
    subtype = "report" if is_report else "mixed"
    boundary = f"=_part_{depth}"
    mime = f'{_headers(message)}Content-Type: multipart/{subtype}; boundary="{boundary}"\n'.encode()
    for part in parts:
        mime += f"\n--{boundary}\n".encode() + part
    return mime + f"\n--{boundary}--\n".encode()


def _part(media_type: str, disposition: str, data: bytes) -> bytes:
    headers = (
        f"Content-Type: {media_type}\n"
        f"Content-Disposition: {disposition}\n"
        "Content-Transfer-Encoding: base64\n\n"
    )
    return headers.encode() + base64.encodebytes(data)


def _headers(message: _Folder) -> str:
    """The headers that it came with, then Outlook's own, which stand in for any that it lacks.

    Mail between two users of one Exchange server may have come with none.
    """
    headers = _transport_headers(message)
    address = message.text(_SENDER_ADDRESSES[0]) or message.text(_SENDER_ADDRESSES[1])
    own = {"From": message.text(_SENDER_NAME)}
    if "@" in address:
        own["From"] += f" <{address}>"
    for name, property_id in _HEADER_PROPERTIES.items():
        own[name] = message.text(property_id)
    if "ooftemplate" in message.text(_MESSAGE_CLASS).lower():
        own["Auto-Submitted"] = "auto-replied"
    for name, value in own.items():
        if value:
            headers += f"{name}: {Header(' '.join(value.split())).encode()}\n"
    return headers


def _transport_headers(message: _Folder) -> str:
    text = "\n".join(message.text(_TRANSPORT_HEADERS).splitlines())
    # Exchange may put a title before them, and the headers of each part after them.
    first = _FIRST_HEADER.search(text)
    if first is None:
        return ""
    block = text[first.start() :].partition("\n\n")[0]
    return _CONTENT_HEADER.sub("", block.rstrip() + "\n")
