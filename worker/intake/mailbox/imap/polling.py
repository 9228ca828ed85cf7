"""Polling the notice mailbox. It is only read, so people can work in it too."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta

from imap_tools import BaseMailBox
from sqlalchemy.exc import OperationalError

from models import state
from models.settings.contacts import Imap
from worker.alerts.outbox import Alert, Outbox, alerting
from worker.alerts.payloads import TextPayload
from worker.delivery import outages
from worker.intake.mailbox.imap.connection import Connection, MailboxError
from worker.intake.mailbox.imap.folder import Folder, load_place, report_gaps
from worker.monitoring import health
from worker.runtime.process import Runtime

__all__ = ["POLL_EVERY", "MailboxError", "Poller", "connect"]

log = logging.getLogger(__name__)

POLL_EVERY = timedelta(seconds=15)
ALERT_AFTER = timedelta(minutes=2)
# Back-off is counted in polls, so that no change of the clock can stretch it. This is two minutes.
MOST_POLLS_SKIPPED = 7

# The stages of an outage, as they are stored.
_TROUBLE = "mailbox:trouble"
_FAILING = "failing"
_ALERTED = "told"


class Poller:
    """The scheduler keeps one, and calls `poll` every POLL_EVERY.

    It stays signed in, and backs off after a failure, since providers throttle frequent sign-ins.
    """

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._imap: Imap | None = None
        self._connection: Connection | None = None
        self._problem: str | None = None
        self._backoff = 0
        self._polls_to_skip = 0

    def poll(self) -> None:
        """Take in every new message, and tell the health check how that went."""
        imap = self._runtime.settings.imap
        if imap != self._imap:
            self._start_over(imap)
        if imap is None:
            return
        if self._polls_to_skip:
            self._polls_to_skip -= 1
        else:
            self._problem = self._try_reading(imap)

        health.pulse(self._runtime, health.MAILBOX, self._problem)
        with alerting(self._runtime) as outbox:
            report_gaps(outbox)
            if self._problem:
                _report_failure(outbox, self._problem)
            else:
                _report_recovery(outbox)
                outages.review_bounces(outbox)

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def _start_over(self, imap: Imap | None) -> None:
        """The settings have changed, so the old connection and its failures no longer count."""
        self.close()
        self._imap = imap
        self._connection = None
        self._backoff = 0
        self._polls_to_skip = 0

    def _try_reading(self, imap: Imap) -> str | None:
        """Read the folder, and return what went wrong, if anything did."""
        try:
            failed = self._read(imap)
        except MailboxError as error:
            problem = str(error)
        except OperationalError:
            problem = "the database cannot store what it holds"
        except Exception as error:
            log.exception("The notice mailbox cannot be read")
            problem = f"remedyclock failed with a {type(error).__name__}; see the scheduler's log"
        else:
            self._backoff = 0
            if failed:
                return f"the message with UID {failed[0]} cannot be taken in; look at it by hand"
            return None
        self._polls_to_skip = self._backoff
        self._backoff = min(2 * self._backoff + 1, MOST_POLLS_SKIPPED)
        return problem

    def _read(self, imap: Imap) -> list[int]:
        if self._connection is None:
            self._connection = Connection(self._runtime, imap)
        with self._runtime.database.read() as connection:
            place = load_place(connection)
        with self._connection.use() as mailbox:
            return Folder(self._runtime, imap, mailbox).take_new(place)


@contextmanager
def connect(runtime: Runtime, imap: Imap) -> Iterator[BaseMailBox]:
    """Sign in and select the folder, just once. Raises `MailboxError`."""
    with closing(Connection(runtime, imap)) as connection, connection.use() as mailbox:
        yield mailbox


def _report_failure(outbox: Outbox, problem: str) -> None:
    """Notices pass unread while this lasts, so people are alerted, once it is more than a blip."""
    transaction = outbox.transaction
    stage, since = state.get(transaction.connection, _TROUBLE)
    if not stage or since is None:
        log.error("The notice mailbox cannot be read: %s", problem)
        state.put(transaction, _TROUBLE, _FAILING)
        return
    # A start in the future means that the clock was set back, and is not waited for.
    is_blip = timedelta(0) <= transaction.now - since < ALERT_AFTER
    if stage == _FAILING and not is_blip:
        lines = [f"The last attempt ended with: {problem}", "Read it by hand until this is mended."]
        headline = "The notice mailbox CANNOT be read"
        outbox.add(Alert("mailbox.failing", headline, TextPayload(lines=lines)))
        state.put(transaction, _TROUBLE, _ALERTED)


def _report_recovery(outbox: Outbox) -> None:
    stage = state.get(outbox.transaction.connection, _TROUBLE).value
    if stage:
        state.put(outbox.transaction, _TROUBLE, None)
    if stage == _ALERTED:
        headline = "The notice mailbox is being read again"
        outbox.add(Alert("mailbox.recovered", headline, TextPayload(lines=[])))
