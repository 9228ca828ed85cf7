"""A letter as a file: plain text, an unsent mail, or a PDF."""

from __future__ import annotations

import hashlib
from email.message import EmailMessage
from email.policy import EmailPolicy
from typing import Literal, NamedTuple

from models import subjects
from models.files import safe_file_name
from remedyclock.letters.letter import Letter
from worker.runtime.process import Runtime

Format = Literal["txt", "eml", "pdf"]


class LetterFile(NamedTuple):
    name: str
    data: bytes


def export(runtime: Runtime, letter: Letter, file_format: Format, actor: str) -> LetterFile:
    """Write the letter, and audit that: it may carry station data out of the building."""
    if file_format == "pdf":
        # ReportLab is slow to import.
        from remedyclock.letters.printing import to_pdf

        data = to_pdf(letter)
    elif file_format == "eml":
        data = _to_eml(letter)
    else:
        data = letter.text.encode()
    entry = {
        "letter": letter.kind,
        "format": file_format,
        "sha256": hashlib.sha256(data).hexdigest(),
    }
    with runtime.database.write() as transaction:
        transaction.audit.append("letter.exported", actor, letter.about, entry)
    _, name = subjects.split(letter.about)
    name = name.replace("/", "_").replace("\\", "_")
    return LetterFile(safe_file_name(f"{letter.kind}-{name}.{file_format}"), data)


def _to_eml(letter: Letter) -> bytes:
    """With no From, Date or Message-ID, which the sender's own mail program supplies."""
    to = ", ".join(letter.to)
    # An address in another alphabet has no encoded form.
    message = EmailMessage(EmailPolicy(linesep="\r\n", utf8=not to.isascii(), refold_source="none"))
    # Outlook and Thunderbird each have their own mark for a draft.
    message["X-Unsent"] = "1"
    message["X-Mozilla-Draft-Info"] = "internal/draft; vcard=0; receipt=0; DSN=0; uuencode=0"
    if to:
        message["To"] = to
    # "=?" would start an encoded word, in which a station's name could hide a line break.
    message["Subject"] = letter.subject.replace("=?", "= ?")
    if letter.in_reply_to:
        # A long id must not be folded or encoded, or it would match nothing.
        message.set_raw("In-Reply-To", letter.in_reply_to)
        message.set_raw("References", letter.in_reply_to)
    message.set_content(letter.text, cte="quoted-printable")
    return message.as_bytes()
