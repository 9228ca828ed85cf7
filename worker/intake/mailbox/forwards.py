"""When a notice that a colleague forwarded first reached us. This is offered, never applied."""

from __future__ import annotations

import re
from datetime import datetime, tzinfo
from itertools import islice
from typing import NamedTuple

from worker.intake.mailbox.dates import read_date
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.stamps import domains_in, read_stamps

_MOST_ENCLOSED = 10
_DEEPEST_NESTING = 3
_LINES_IN_HEADING = 8

# A gateway may put a tag such as [EXTERNAL] first.
_FORWARD_SUBJECT = re.compile(r"(?:\[[^]]*\] ?)*(?:fwd?|rv|tr|wg) ?:|\[fwd:", re.IGNORECASE)
_FORWARD_MARK = re.compile(r"forwarded message", re.IGNORECASE)
_HEADING_LINE = re.compile(r"[> *]*(from|sent|date|subject)\*?:\*? *(.*)", re.IGNORECASE)


class Original(NamedTuple):
    """`basis` says where the time comes from, for the person who is to accept it."""

    received_at: datetime
    basis: str


def find_original(message: Message, received_at: datetime, zone: tzinfo) -> Original | None:
    """The time of the message that this one forwards, if that is before `received_at`."""
    original = _attached(message, zone, _DEEPEST_NESTING) or _quoted(message, zone)
    if original and original.received_at < received_at:
        return original
    return None


def is_forward(message: Message) -> bool:
    return bool(_FORWARD_SUBJECT.match(message.subject) or _FORWARD_MARK.search(message.body))


def _attached(message: Message, zone: tzinfo, depth: int) -> Original | None:
    if depth == 0:
        return None
    found = []
    for enclosed in islice(message.enclosed(), _MOST_ENCLOSED):
        if stamped_at := read_stamps(enclosed).at:
            found.append(Original(stamped_at, "by the stamps on the attached message"))
        elif sent_at := read_date(enclosed.header("Date")):
            found.append(Original(sent_at, "by the date that the attached message gives itself"))
        # It may have passed through more than one colleague.
        if inner := _attached(enclosed, zone, depth - 1) or _quoted(enclosed, zone):
            found.append(inner)
    return min(found, default=None)


def _quoted(message: Message, zone: tzinfo) -> Original | None:
    """The date in the first quoted heading that is not itself of a forward."""
    # A colleague who passes a notice on may well give it a subject of their own.
    from_colleague = domains_in(message.sender) & domains_in(message.header("To"))
    if not is_forward(message) and not from_colleague:
        return None
    original = None
    for heading in _headings(message.body):
        # A mail program shows the time in its user's zone, and seldom says so.
        sent_at = read_date(heading.get("sent") or heading.get("date", ""), zone)
        if sent_at:
            original = Original(sent_at, "by the date that the forwarded text gives")
            if not _FORWARD_SUBJECT.match(heading.get("subject", "")):
                break
    return original


def _headings(text: str) -> list[dict[str, str]]:
    """Each block of From, Date and Subject lines that a mail program put over a quoted message."""
    headings: list[dict[str, str]] = []
    start = 0
    for number, line in enumerate(text.splitlines()):
        found = _HEADING_LINE.fullmatch(line)
        if found is None:
            continue
        name = found[1].lower()
        if not headings or name in headings[-1] or number - start > _LINES_IN_HEADING:
            headings.append({})
            start = number
        headings[-1][name] = found[2]
    return headings
