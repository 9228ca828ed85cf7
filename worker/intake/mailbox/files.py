"""The files that came attached to a stranger's mail. Nothing here raises."""

from __future__ import annotations

import mimetypes
from email.message import Message as Part
from email.utils import collapse_rfc2231_value
from typing import NamedTuple

from models.files import safe_file_name
from worker.intake.mailbox.decoding import decode, decode_words
from worker.intake.mailbox.message import Message, content_of, is_body

_MOST_FILES = 100


class MailFile(NamedTuple):
    name: str
    data: bytes


def files_in(raw: bytes) -> list[MailFile]:
    """In the message's own order. An enclosed message is one file."""
    files: list[MailFile] = []
    for part in Message(raw, whole=True).own_parts:
        name = _given_name(part)
        if is_body(part) and not name:
            continue
        if data := content_of(part):
            extension = mimetypes.guess_extension(part.get_content_type()) or ".bin"
            name = name or f"attachment-{len(files) + 1}{extension}"
            files.append(MailFile(safe_file_name(name), data))
        if len(files) == _MOST_FILES:
            break
    return files


def _given_name(part: Part) -> str:
    """Mail programs write a name by RFC 2231, by RFC 2047, or as bare UTF-8."""
    headers = Part()
    try:
        for key, value in part.raw_items():
            headers[key] = " ".join(decode(str(value).encode(errors="surrogateescape")).split())
        name = headers.get_param("filename", header="content-disposition")
        return decode_words(collapse_rfc2231_value(name or headers.get_param("name", "")))
    except Exception:
        # The email package raises many kinds of error on malformed headers.
        return ""
