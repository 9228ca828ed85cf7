"""Email, by SMTP. Each recipient gets an envelope of their own, so one refusal stops no other."""

from __future__ import annotations

import base64
import re
import smtplib
import ssl
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from models.settings.contacts import Contact, Smtp, split_address
from models.settings.schema import default_home
from worker.delivery.channels.composing import compose
from worker.delivery.channels.outgoing import OutgoingAlert
from worker.delivery.errors import DeliveryError
from worker.runtime.http import TIMEOUT_S
from worker.runtime.oauth import OAuthError, access_token, forget_token
from worker.runtime.process import Runtime

_SIGNED_IN = 235
_GO_ON = 334

# RFC 3463's codes for a recipient that does not exist, is malformed, has moved or is disabled.
_BAD_RECIPIENT = {"5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10", "5.2.1"}
_STATUS = re.compile(r"\b[45]\.\d{1,3}\.\d{1,3}\b")
# Without such a code, servers give the same three replies for troubles that are on our side.
_REFUSES_MAILBOX = (550, 551, 553)
_OTHER_CAUSE = re.compile(
    r"relay|sender|auth|quota|limit|exceed|too many|full|block|spam|policy|denied|rcpthosts",
    re.IGNORECASE,
)


def send(runtime: Runtime, contact: Contact, alerts: Sequence[OutgoingAlert]) -> None:
    smtp = runtime.settings.smtp
    if smtp is None:
        raise DeliveryError("no mail server is set up, in the console or in remedyclock.toml")
    message = compose(runtime, smtp, contact, alerts)
    sender = split_address(smtp.sender).address
    recipient = split_address(contact.email or "").address
    with connect(smtp, runtime.now(), runtime.settings.home) as server:
        try:
            server.sendmail(sender, [recipient], message.as_bytes())
        except smtplib.SMTPRecipientsRefused as error:
            code, reply = error.recipients[recipient]
            text = _text(reply)
            permanent = _refuses_address(code, text.replace(recipient, ""))
            raise DeliveryError(f"SMTP {code}: {text}", permanent=permanent) from None
        except smtplib.SMTPResponseException as error:
            # A quota, a sign-in or a filter: all can be mended while the alert waits.
            raise DeliveryError(f"SMTP {error.smtp_code}: {_text(error.smtp_error)}") from None


def _refuses_address(code: int, reply: str) -> bool:
    """Whether a reply to RCPT says that the address itself is no good."""
    status = _STATUS.match(reply)
    if status and status[0] not in ("5.0.0", "5.1.0"):
        return code >= 500 and status[0] in _BAD_RECIPIENT
    return code in _REFUSES_MAILBOX and not _OTHER_CAUSE.search(reply)


def _text(reply: bytes | str) -> str:
    if isinstance(reply, bytes):
        return reply.decode(errors="replace")
    return reply


@contextmanager
def connect(smtp: Smtp, now: datetime, home: Path | None = None) -> Iterator[smtplib.SMTP]:
    """A connection that is signed in. `home` is where a rotated OAuth token is kept.

    A failure here is never permanent, since it is not the fault of any one message.
    """
    # smtplib checks no certificate and waits for ever, unless it is told otherwise.
    context = ssl.create_default_context()
    try:
        with closing(_open(smtp, context)) as server:
            if smtp.security == "starttls":
                server.starttls(context=context)
            _sign_in(server, smtp, now, home or default_home())
            yield server
            # The mail has been accepted by now, whatever becomes of the goodbye.
            with suppress(OSError):
                server.quit()
    except smtplib.SMTPAuthenticationError as error:
        if smtp.oauth:
            forget_token(smtp.oauth)
        raise DeliveryError(f"SMTP {error.smtp_code}: the sign-in was refused") from None
    except (OSError, UnicodeError, OAuthError) as error:
        raise DeliveryError(f"SMTP: {error}") from None


def _open(smtp: Smtp, context: ssl.SSLContext) -> smtplib.SMTP:
    if smtp.security == "tls":
        return smtplib.SMTP_SSL(smtp.host, smtp.port_or_default, timeout=TIMEOUT_S, context=context)
    return smtplib.SMTP(smtp.host, smtp.port_or_default, timeout=TIMEOUT_S)


def _sign_in(server: smtplib.SMTP, smtp: Smtp, now: datetime, home: Path) -> None:
    server.ehlo_or_helo_if_needed()
    if smtp.oauth:
        token = access_token(smtp.oauth, now, home)
        # A server that refuses the token says why, and waits for an empty line.
        _authenticate(server, "XOAUTH2", f"user={smtp.username}\1auth=Bearer {token}\1\1", "")
    elif smtp.username and smtp.password:
        password = smtp.password.get_secret_value()
        if smtp.username.isascii() and password.isascii():
            server.login(smtp.username, password)
        elif "PLAIN" in server.esmtp_features.get("auth", "").upper().split():
            _authenticate(server, "PLAIN", f"\0{smtp.username}\0{password}")
        else:
            _authenticate(server, "LOGIN", smtp.username, password)


def _authenticate(server: smtplib.SMTP, mechanism: str, first: str, second: str = "") -> None:
    """Sign in with UTF-8, as RFC 4616 asks. smtplib's own way takes only ASCII."""
    code, reply = server.docmd("AUTH", f"{mechanism} {_base64(first)}")
    if code == _GO_ON:
        code, reply = server.docmd(_base64(second))
    if code != _SIGNED_IN:
        raise smtplib.SMTPAuthenticationError(code, reply)


def _base64(text: str) -> str:
    return base64.b64encode(text.encode()).decode()
