"""Polling the notice mailbox. It is only read, so people can work in it too."""

from __future__ import annotations

import imaplib
import logging
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta

from imap_tools import BaseMailBox, MailBox, MailBoxStartTls, MailBoxUnencrypted
from imap_tools.errors import ImapToolsError, MailboxFolderSelectError, MailboxLoginError
from sqlalchemy.exc import OperationalError

from models import limits, state
from models.settings.contacts import Imap
from worker.alerts.outbox import Alert, alerting
from worker.alerts.payloads import (
    TextPayload,
)
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.receiving import Arrival, receive
from worker.monitoring import health
from worker.runtime.http import TIMEOUT_S
from worker.runtime.logs import redact
from worker.runtime.oauth import OAuthError, access_token, forget_token
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

POLL_EVERY = timedelta(seconds=15)
TELL_AFTER = timedelta(minutes=2)
ACTOR = "mailbox"
KEPT_BYTES = limits.BODY_BYTES

_PLACE, _TROUBLE = "mailbox:place", "mailbox:trouble"
_INTERNAL_DATE = re.compile(rb'INTERNALDATE " ?([^"]+)"', re.IGNORECASE)


class MailboxError(Exception):
    """The mailbox cannot be read. The message holds no secret."""


class Poller:
    """The scheduler keeps one, and calls `poll` every POLL_EVERY."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime

    def poll(self) -> None:
        poll(self._runtime)


def poll(runtime: Runtime) -> None:
    """Take in every new message, and tell the health check how that went."""
    if (imap := runtime.settings.imap) is None:
        return
    try:
        with connect(runtime, imap) as mailbox:
            problem = _take_new(runtime, imap, mailbox)
    except MailboxError as error:
        problem = str(error)
    _report(runtime, problem)
    health.pulse(runtime, health.MAILBOX, problem)


def _report(runtime: Runtime, problem: str | None) -> None:
    """Notices pass unread while this lasts, so people are told, once it is more than a blip."""
    with alerting(runtime) as outbox:
        transaction = outbox.transaction
        stage, since = state.get(transaction.connection, _TROUBLE)
        if problem and not stage:
            log.error("The notice mailbox cannot be read: %s", problem)
            state.put(transaction, _TROUBLE, "failing")
        elif problem and stage == "failing" and since and transaction.now - since >= TELL_AFTER:
            lines = [
                f"The last attempt ended with: {problem}",
                "Read it by hand until this is mended.",
            ]
            outbox.add(
                Alert(
                    "mailbox.failing", "The notice mailbox CANNOT be read", TextPayload(lines=lines)
                )
            )
            state.put(transaction, _TROUBLE, "told")
        elif stage and not problem:
            state.put(transaction, _TROUBLE)
            if stage == "told":
                outbox.add(
                    Alert(
                        "mailbox.recovered",
                        "The notice mailbox is being read again",
                        TextPayload(lines=[]),
                    )
                )


@contextmanager
def connect(runtime: Runtime, imap: Imap) -> Iterator[BaseMailBox]:
    mailbox = None
    try:
        mailbox = _open(imap)
        _sign_in(mailbox, imap, runtime)
        mailbox.folder.set(imap.folder, readonly=True)
        yield mailbox
    except MailboxFolderSelectError:
        raise MailboxError(f"the folder {imap.folder} cannot be opened") from None
    except (OSError, ValueError, imaplib.IMAP4.error, ImapToolsError, OAuthError) as error:
        raise MailboxError(redact(f"IMAP: {error}", runtime.settings)) from None
    finally:
        if mailbox:
            _close(mailbox)


def _open(imap: Imap) -> BaseMailBox:
    # imaplib checks no certificate and waits for ever, unless it is told otherwise.
    address = (imap.host, imap.port_or_default, TIMEOUT_S)
    if imap.security == "none":
        return MailBoxUnencrypted(*address)
    secured = MailBox if imap.security == "tls" else MailBoxStartTls
    return secured(*address, ssl_context=ssl.create_default_context())


def _sign_in(mailbox: BaseMailBox, imap: Imap, runtime: Runtime) -> None:
    password = imap.password.get_secret_value() if imap.password else ""
    try:
        if imap.oauth:
            mailbox.xoauth2(
                imap.username, access_token(imap.oauth, runtime.now(), runtime.settings.home), None
            )
        elif f"{imap.username}{password}".isascii():
            mailbox.login(imap.username, password, None)
        else:
            mailbox.login_utf8(imap.username, password, None)
    except (MailboxLoginError, imaplib.IMAP4.error):
        if imap.oauth:
            forget_token(imap.oauth)
        # The server's words are left out, since some repeat the command, token and all.
        raise MailboxError("the sign-in was refused") from None


def _close(mailbox: BaseMailBox) -> None:
    try:
        mailbox.client.logout()
    except (OSError, imaplib.IMAP4.error):
        with suppress(OSError):
            mailbox.client.shutdown()


class _Place:
    """Every message up to `last` was taken in, except those in `owed`.

    That holds whichever poller saved it last, and a message that is read twice counts once.
    """

    def __init__(self, runtime: Runtime, folder: str) -> None:
        self._runtime, self._folder = runtime, folder
        with runtime.database.read() as connection:
            saved = state.get(connection, _PLACE).value or {}
        same = saved.get("folder") == folder
        self.last: int = saved["last"] if same else 0
        self.owed: list[int] = saved["owed"] if same else []

    def mark(self, uid: int, *, taken: bool) -> None:
        self.last = max(self.last, uid)
        self.owed = [each for each in self.owed if each != uid] + ([] if taken else [uid])
        with self._runtime.database.write() as transaction:
            saved = {"folder": self._folder, "last": self.last, "owed": self.owed}
            state.put(transaction, _PLACE, saved)


def _take_new(runtime: Runtime, imap: Imap, mailbox: BaseMailBox) -> str | None:
    # A server that renumbers the folder changes this, and all is then read again.
    validity = mailbox.client.response("UIDVALIDITY")[1]
    place = _Place(runtime, f"{imap.host} {imap.username} {imap.folder} {validity}")
    # A range that ends in * always takes in the newest message, however old.
    listed = sorted(map(int, mailbox.uids(f"UID {place.last + 1}:*", charset=None)))
    for uid in [*(each for each in listed if each > place.last), *place.owed]:
        # Owed first, so that a message that breaks the connection goes to the back of the line.
        place.mark(uid, taken=False)
        if _take(runtime, imap, mailbox, uid):
            place.mark(uid, taken=True)
    if place.owed:
        return f"the message with UID {place.owed[0]} cannot be taken in; look at it by hand"
    return None


def _take(runtime: Runtime, imap: Imap, mailbox: BaseMailBox, uid: int) -> bool:
    wanted = f"(INTERNALDATE BODY.PEEK[]<0.{KEPT_BYTES + 1}>)"
    status, answer = mailbox.client.uid("FETCH", str(uid), wanted)
    if status != "OK":
        return False
    lines = [each[0] if isinstance(each, tuple) else each for each in answer if each]
    if not (delivered := _INTERNAL_DATE.search(b" ".join(lines))):
        return not mailbox.uids(f"UID {uid}", charset=None)
    raw = next((each[1] for each in answer if isinstance(each, tuple)), b"")
    try:
        receive(runtime, _arrival(runtime, imap, raw, delivered[1].decode()), ACTOR)
    except OperationalError:
        raise
    except Exception:
        log.exception("The message with UID %s cannot be taken in", uid)
        return False
    return True


def _arrival(runtime: Runtime, imap: Imap, raw: bytes, internal_date: str) -> Arrival:
    message = Message(raw[:KEPT_BYTES])
    delivered = datetime.strptime(internal_date, "%d-%b-%Y %H:%M:%S %z").astimezone(UTC)
    # The earliest: moving a message out of the junk folder can give it a new date.
    received_at = min(filter(None, (message.stamped_at, delivered, runtime.now())))
    cut = f"(Only its first {KEPT_BYTES >> 20} MB were kept; the rest is in the mailbox.)"
    return Arrival(message, received_at, imap.licensee, cut if len(raw) > KEPT_BYTES else "")
