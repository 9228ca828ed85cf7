"""One IMAP connection, on which no piece of work can last for ever."""

from __future__ import annotations

import imaplib
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from imap_tools import BaseMailBox
from imap_tools.errors import ImapToolsError, MailboxFolderSelectError, MailboxLoginError

from models.settings.contacts import Imap
from worker.runtime.http import TIMEOUT_S
from worker.runtime.logs import redact
from worker.runtime.oauth import OAuthError, access_token, forget_token
from worker.runtime.process import Runtime

DEADLINE_S = 60.0

_IMAP_ERRORS = (OSError, ValueError, imaplib.IMAP4.error, ImapToolsError)


class MailboxError(Exception):
    """The mailbox cannot be read. The message holds no secret."""


class _Client(imaplib.IMAP4):
    """Shows its socket before it waits for the server's greeting, which may never end either."""

    def __init__(self, imap: Imap, on_connect: Callable[[socket.socket], None]) -> None:
        self._imap = imap
        self._on_connect = on_connect
        # imaplib checks no certificate and waits for ever, unless it is told otherwise.
        self._tls = ssl.create_default_context()
        super().__init__(imap.host, imap.port_or_default, TIMEOUT_S)
        if imap.security == "starttls":
            self.starttls(self._tls)

    def _create_socket(self, timeout: float) -> socket.socket:
        plain = socket.create_connection((self.host, self.port), timeout)
        self._on_connect(plain)
        if self._imap.security == "tls":
            return self._tls.wrap_socket(plain, server_hostname=self.host)
        return plain


class _Mailbox(BaseMailBox):
    def __init__(self, client: imaplib.IMAP4) -> None:
        self._client = client
        super().__init__()

    def _get_mailbox_client(self) -> imaplib.IMAP4:
        return self._client


class Connection:
    """It is opened when first used, and stays open until something goes wrong."""

    def __init__(self, runtime: Runtime, imap: Imap) -> None:
        self._runtime = runtime
        self._imap = imap
        self._mailbox: BaseMailBox | None = None
        self._socket: socket.socket | None = None
        self._expired = threading.Event()

    @contextmanager
    def use(self) -> Iterator[BaseMailBox]:
        """The mailbox, with its folder freshly selected, for at most DEADLINE_S."""
        # A socket's timeout is not enough: each "still here" from the server starts it again.
        self._expired.clear()
        watchdog = threading.Timer(DEADLINE_S, self._expire)
        watchdog.daemon = True
        watchdog.start()
        try:
            yield self._select()
        except (*_IMAP_ERRORS, OAuthError) as error:
            self.close()
            raise MailboxError(self._describe(error)) from None
        except BaseException:
            self.close()
            raise
        finally:
            watchdog.cancel()

    def close(self) -> None:
        """Hang up, without waiting for a server that may have stopped answering."""
        if self._mailbox:
            with suppress(OSError):
                self._mailbox.client.shutdown()
        if self._socket:
            self._socket.close()
        self._mailbox = None
        self._socket = None

    def _expire(self) -> None:
        self._expired.set()
        # This wakes the thread that is blocked in reading.
        if watched := self._socket:
            with suppress(OSError):
                watched.shutdown(socket.SHUT_RDWR)

    def _watch(self, connected: socket.socket) -> None:
        # A duplicate, because TLS takes the original over.
        self._socket = connected.dup()
        if self._expired.is_set():
            self._expire()

    def _select(self) -> BaseMailBox:
        if self._mailbox:
            try:
                self._mailbox.folder.set(self._imap.folder, readonly=True)
                return self._mailbox
            except _IMAP_ERRORS:
                # It is no fault that servers drop a connection which is old, or whose token is.
                if self._expired.is_set():
                    raise
                self.close()
        self._mailbox = _Mailbox(_Client(self._imap, self._watch))
        self._sign_in(self._mailbox)
        self._mailbox.folder.set(self._imap.folder, readonly=True)
        return self._mailbox

    def _sign_in(self, mailbox: BaseMailBox) -> None:
        imap = self._imap
        password = imap.password.get_secret_value() if imap.password else ""
        try:
            if imap.oauth:
                token = access_token(imap.oauth, self._runtime.now(), self._runtime.settings.home)
                mailbox.xoauth2(imap.username, token, initial_folder=None)
            elif imap.username.isascii() and password.isascii():
                mailbox.login(imap.username, password, initial_folder=None)
            else:
                mailbox.login_utf8(imap.username, password, initial_folder=None)
        except (MailboxLoginError, imaplib.IMAP4.error):
            if imap.oauth:
                forget_token(imap.oauth)
            # The server's words are left out, since some repeat the command, token and all.
            raise MailboxError(self._too_slow() or "the sign-in was refused") from None

    def _describe(self, error: Exception) -> str:
        if isinstance(error, MailboxFolderSelectError):
            return f"the folder {self._imap.folder} cannot be opened"
        return self._too_slow() or redact(f"IMAP: {error}", self._runtime.settings)

    def _too_slow(self) -> str | None:
        if self._expired.is_set():
            return f"the server did not finish within {DEADLINE_S:g} seconds"
        return None
