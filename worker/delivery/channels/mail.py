"""Email: text and HTML, threaded by clock, one envelope for each recipient."""

from __future__ import annotations

import hashlib
import smtplib
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, parseaddr

from models.settings.contacts import Contact, Smtp
from worker.delivery.channels.outgoing import DeliveryError, OutgoingAlert
from worker.delivery.channels.rendering import render_message
from worker.runtime.http import TIMEOUT_S
from worker.runtime.oauth import OAuthError, access_token, forget_token
from worker.runtime.process import Runtime

ALERT_HEADER = "X-Remedyclock-Alert"

# Headers are not folded where they need not be: some clients mangle a folded Message-ID.
_POLICY = SMTP.clone(max_line_length=900, cte_type="7bit")


def send(runtime: Runtime, contact: Contact, parcels: Sequence[OutgoingAlert]) -> None:
    smtp = runtime.settings.smtp
    if smtp is None:
        raise DeliveryError("there is no [smtp] section in the settings")
    message = compose(runtime, smtp, contact, parcels)
    with connect(smtp, runtime.now()) as server:
        try:
            server.send_message(message)
        except smtplib.SMTPRecipientsRefused as error:
            raise _refusal(*next(iter(error.recipients.values()))) from None
        except smtplib.SMTPResponseException as error:
            raise _refusal(error.smtp_code, error.smtp_error) from None


def compose(
    runtime: Runtime, smtp: Smtp, contact: Contact, parcels: Sequence[OutgoingAlert]
) -> EmailMessage:
    letter, first = render_message(runtime, contact, parcels), parcels[0]

    def message_id(*parts: str) -> str:
        seed = "\n".join([runtime.signer.public_key, contact.name, *parts])
        domain = parseaddr(smtp.sender)[1].rpartition("@")[2]
        return f"<remedyclock.{hashlib.sha256(seed.encode()).hexdigest()[:24]}@{domain}>"

    message = EmailMessage(_POLICY)
    # A name that looks like an encoded word must not be decoded into one.
    message["Subject"] = " ".join(letter.subject.split()).replace("=?", "= ?")
    message["From"], message["To"] = smtp.sender, contact.email
    message["Date"] = format_datetime(runtime.now().astimezone(runtime.zone))
    message["Auto-Submitted"], message["X-Auto-Response-Suppress"] = "auto-generated", "All"
    message[ALERT_HEADER] = first.id if len(parcels) == 1 else "summary"
    thread = message_id(first.subject) if first.subject and len(parcels) == 1 else None
    if thread and first.type.endswith(".opened"):
        message["Message-ID"] = thread
    else:
        message["Message-ID"] = message_id(*(parcel.id for parcel in parcels))
        if thread:
            message["In-Reply-To"] = message["References"] = thread
    message.set_content(letter.render("message.txt"), cte="quoted-printable")
    message.add_alternative(letter.render("message.html"), subtype="html", cte="quoted-printable")
    return message


@contextmanager
def connect(smtp: Smtp, now: datetime) -> Iterator[smtplib.SMTP]:
    """Failing to connect or sign in is never permanent: it is the settings, not the message."""
    server: smtplib.SMTP | None = None
    try:
        # smtplib checks no certificate and waits for ever, unless it is told otherwise.
        context, address = ssl.create_default_context(), (smtp.host, smtp.port_or_default)
        if smtp.security == "tls":
            server = smtplib.SMTP_SSL(*address, timeout=TIMEOUT_S, context=context)
        else:
            server = smtplib.SMTP(*address, timeout=TIMEOUT_S)
        if smtp.security == "starttls":
            server.starttls(context=context)
        _sign_in(server, smtp, now)
        yield server
        with suppress(OSError):
            server.quit()
    except smtplib.SMTPAuthenticationError as error:
        if smtp.oauth:
            forget_token(smtp.oauth)
        raise DeliveryError(f"SMTP {error.smtp_code}: the sign-in was refused") from None
    except (OSError, OAuthError) as error:
        raise DeliveryError(f"SMTP: {error}") from None
    finally:
        if server:
            server.close()


def _sign_in(server: smtplib.SMTP, smtp: Smtp, now: datetime) -> None:
    server.ehlo_or_helo_if_needed()
    if smtp.oauth:
        answer = f"user={smtp.username}\1auth=Bearer {access_token(smtp.oauth, now)}\1\1"
        server.auth("XOAUTH2", lambda challenge=None: answer if challenge is None else "")
    elif smtp.username and smtp.password:
        server.login(smtp.username, smtp.password.get_secret_value())


def _refusal(code: int, text: bytes | str) -> DeliveryError:
    reply = text.decode(errors="replace") if isinstance(text, bytes) else text
    return DeliveryError(f"SMTP {code}: {reply}", permanent=code >= 500)
