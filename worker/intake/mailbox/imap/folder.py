"""Reading what is new in the mailbox's folder, and remembering how far that has got."""

from __future__ import annotations

import hashlib
import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from typing import Literal

import sqlalchemy as sa
from imap_tools import BaseMailBox
from sqlalchemy.exc import OperationalError

from models import limits, state
from models.database import Transaction
from models.settings.contacts import Imap
from rules.wording import count
from worker.alerts.outbox import Alert, Outbox
from worker.alerts.payloads import TextPayload
from worker.intake.mailbox.dates import read_date
from worker.intake.mailbox.imap.connection import DEADLINE_S
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.receiving import Arrival, receive
from worker.intake.mailbox.stamps import read_stamps
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

ACTOR = "mailbox"
KEPT_BYTES = limits.BODY_BYTES
# A backlog is left for the next poll well before the deadline would cut it off.
READ_FOR_S = DEADLINE_S / 3
GAP_ALERT_EVERY = timedelta(hours=1)

Outcome = Literal["taken", "owed", "gone"]

_PLACE = "mailbox:place"
_GAP_ALERTED = "mailbox:gap-alerted"
_INTERNAL_DATE = re.compile(rb'INTERNALDATE "([^"]+)"', re.IGNORECASE)


@dataclass
class Place:
    """Every message up to the UID `last` was taken in, except those in `owed`.

    `landmark` is the UID and hash of one message, which shows whether the numbers still mean what
    they did. `missed` counts the UIDs that were gone before they were read, until that is reported.
    """

    folder: str = ""
    last: int = 0
    owed: list[int] = field(default_factory=list)
    landmark: tuple[int, str] | None = None
    missed: int = 0


def load_place(connection: sa.Connection) -> Place:
    return Place(**state.get(connection, _PLACE).value or {})


@contextmanager
def _changing_place(transaction: Transaction) -> Iterator[Place]:
    """The place as it is under the write lock, since a second poller may have moved it."""
    place = load_place(transaction.connection)
    yield place
    state.put(transaction, _PLACE, asdict(place))


class Folder:
    """The selected folder, for the length of one poll."""

    def __init__(self, runtime: Runtime, imap: Imap, mailbox: BaseMailBox) -> None:
        self._runtime = runtime
        self._imap = imap
        self._mailbox = mailbox

    def take_new(self, before: Place) -> list[int]:
        """Take in what is new, and return the UIDs that could not be.

        `before` is the place as it was before the folder was selected, so that another poller's
        progress is not mistaken for the folder's numbers going back.
        """
        stop_at = time.monotonic() + READ_FOR_S
        failed = []
        for uid in self._list_new(before):
            # To the back of the line first, in case this message breaks the connection.
            self._mark(uid, "owed")
            outcome = self._take(uid)
            if outcome == "owed":
                failed.append(uid)
            else:
                self._mark(uid, outcome)
            if time.monotonic() > stop_at:
                break
        return failed

    def _list_new(self, before: Place) -> list[int]:
        """Put the new UIDs on the list of those owed, ahead of any that have failed before."""
        client = self._mailbox.client
        validity = client.response("UIDVALIDITY")[1]
        name = f"{self._imap.host} {self._imap.username} {self._imap.folder} {validity}"
        next_uid = client.response("UIDNEXT")[1][-1]

        # A range that ends in * always takes in the newest message, however old.
        present = self._uids(f"{before.last + 1}:*")
        highest = max([*present, int(next_uid or 1) - 1])
        start_over = name != before.folder or highest < before.last or self._is_renumbered(before)
        if start_over:
            present = self._uids("1:*")
        elif highest == before.last and not before.owed:
            return []
        landmark = self._landmark(present[-1]) if present else None

        with self._runtime.database.write() as transaction, _changing_place(transaction) as place:
            if start_over:
                # That costs only time, since a message that is read twice counts once.
                place.folder = name
                place.last = max([*present, highest])
                place.owed = present
            elif highest > place.last:
                new = [uid for uid in present if uid > place.last]
                place.missed += highest - place.last - len(new)
                place.last = highest
                place.owed = new + place.owed
            place.landmark = landmark
        return place.owed

    def _is_renumbered(self, place: Place) -> bool:
        """Exchange gives a recreated folder the old UIDVALIDITY, and it may have refilled since."""
        if place.landmark is None:
            return False
        uid, digest = place.landmark
        return self._landmark(uid) not in (None, (uid, digest))

    def _landmark(self, uid: int) -> tuple[int, str] | None:
        fetched = self._fetch(uid, "BODY.PEEK[HEADER.FIELDS (MESSAGE-ID DATE SUBJECT)]")
        if fetched is None:
            return None
        headers, delivered_at = fetched
        return uid, hashlib.sha256(headers + str(delivered_at).encode()).hexdigest()

    def _mark(self, uid: int, outcome: Outcome) -> None:
        with self._runtime.database.write() as transaction, _changing_place(transaction) as place:
            if uid not in place.owed:
                return
            place.owed.remove(uid)
            if outcome == "owed":
                place.owed.append(uid)
            elif outcome == "gone":
                place.missed += 1

    def _take(self, uid: int) -> Outcome:
        # One byte more than is kept shows whether there was more.
        fetched = self._fetch(uid, f"BODY.PEEK[]<0.{KEPT_BYTES + 1}>")
        if fetched is None:
            return "owed" if uid in self._uids(str(uid)) else "gone"
        try:
            receive(self._runtime, self._arrival(*fetched), ACTOR)
        except OperationalError:
            # The database is down, which is not this message's fault.
            raise
        except Exception:
            log.exception("The message with UID %s cannot be taken in", uid)
            return "owed"
        return "taken"

    def _arrival(self, raw: bytes, delivered_at: datetime | None) -> Arrival:
        message = Message(raw[:KEPT_BYTES])
        stamped = read_stamps(message, self._imap.username)
        # The earliest: moving a message out of the junk folder can give it a new date.
        received_at = min(filter(None, (stamped.at, delivered_at, self._runtime.now())))
        arrival = Arrival(message, received_at, self._imap.licensee)
        if len(raw) > KEPT_BYTES:
            kept = f"Only its first {KEPT_BYTES >> 20} MB were kept"
            arrival = arrival.with_remark(f"{kept}; the rest is in the mailbox.")
        return arrival.noting(stamped.earlier, self._runtime)

    def _uids(self, uid_range: str) -> list[int]:
        return sorted(map(int, self._mailbox.uids(f"UID {uid_range}", charset=None)))

    def _fetch(self, uid: int, item: str) -> tuple[bytes, datetime | None] | None:
        """A part of one message, and the mailbox's date for it. None if the server has neither."""
        status, answer = self._mailbox.client.uid("FETCH", str(uid), f"(INTERNALDATE {item})")
        if status != "OK":
            return None
        content = b""
        description = b""
        # imaplib pairs each literal with the words before it, and gives other words alone.
        for piece in filter(None, answer):
            if isinstance(piece, tuple):
                description += piece[0]
                content = piece[1]
            else:
                description += piece
        delivered = _INTERNAL_DATE.search(description)
        if delivered is None:
            return None
        return content, read_date(delivered[1].decode())


def report_gaps(outbox: Outbox) -> None:
    """Alert the contacts to mail that left the folder unread, at most once in GAP_ALERT_EVERY."""
    transaction = outbox.transaction
    if not load_place(transaction.connection).missed:
        return
    alerted_at = state.get(transaction.connection, _GAP_ALERTED).at
    # A time in the future means that the clock was set back, and holds nothing up.
    if alerted_at and timedelta(0) <= transaction.now - alerted_at < GAP_ALERT_EVERY:
        return
    state.put(transaction, _GAP_ALERTED)
    with _changing_place(transaction) as place:
        headline = f"{count(place.missed, 'message')} left the notice mailbox unread"
        place.missed = 0
    lines = [
        "A rule or a person moved or deleted mail before it could be read, so no clock started.",
        "Look in the other folders. Move any notice back, and turn the rule off.",
    ]
    outbox.add(Alert("mailbox.gap", headline, TextPayload(lines=lines)))
