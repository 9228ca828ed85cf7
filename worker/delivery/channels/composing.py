"""An alert as an email: text and HTML, threaded by clock, in seven bits and short lines."""

from __future__ import annotations

from collections.abc import Sequence
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, formataddr

from models.settings.contacts import Contact, Smtp, split_address
from worker.delivery.channels import message_ids
from worker.delivery.channels.outgoing import OutgoingAlert
from worker.delivery.channels.rendering import render_message
from worker.runtime.process import Runtime

# RFC 2045 and RFC 2047 allow 76 characters in an encoded line.
_LINE = 76
_LONGEST_WORD = _LINE - len("Subject: ")
# Headers are folded here and then left alone. The email package would encode a long Message-ID,
# which breaks the thread, and it loses spaces between encoded words.
_POLICY = SMTP.clone(max_line_length=_LINE, cte_type="7bit", refold_source="none")


def compose(
    runtime: Runtime, smtp: Smtp, contact: Contact, alerts: Sequence[OutgoingAlert]
) -> EmailMessage:
    rendered = render_message(runtime, contact, alerts)
    domain = split_address(smtp.sender).address.rpartition("@")[2]
    headers = {
        "Subject": _text_header("Subject", rendered.subject),
        "From": _address_header("From", smtp.sender),
        "To": _address_header("To", contact.email or ""),
        "Date": format_datetime(runtime.now().astimezone(runtime.zone)),
        # These two ask other systems not to answer, by RFC 3834 and in Exchange's own way.
        "Auto-Submitted": "auto-generated",
        "X-Auto-Response-Suppress": "All",
        **_identity(runtime, contact, alerts, domain),
    }
    message = EmailMessage(_POLICY)
    for name, value in headers.items():
        message.set_raw(name, value)
    message.set_content(rendered.render("message.txt"), cte="quoted-printable")
    message.add_alternative(rendered.render("message.html"), subtype="html", cte="quoted-printable")
    return message


def _identity(
    runtime: Runtime, contact: Contact, alerts: Sequence[OutgoingAlert], domain: str
) -> dict[str, str]:
    """The headers that name the mail and its thread. They are the same on every attempt."""
    if len(alerts) > 1:
        token = message_ids.hashed_token(*(alert.id for alert in alerts))
        return {
            message_ids.ALERT_HEADER: "summary",
            "Message-ID": message_ids.message_id(token, domain),
        }

    (alert,) = alerts
    headers = {
        message_ids.ALERT_HEADER: alert.id,
        "Message-ID": message_ids.message_id(alert.id, domain),
    }
    if alert.subject:
        token = message_ids.thread_token(runtime.signer.public_key, contact.name, alert.subject)
        thread = message_ids.message_id(token, domain)
        if alert.type.endswith(".opened"):
            headers["Message-ID"] = thread
        else:
            headers["In-Reply-To"] = thread
            headers["References"] = thread
    return headers


def _text_header(name: str, text: str) -> str:
    text = " ".join(text.split())
    charset = "us-ascii" if _is_plain(text) else "utf-8"
    return Header(text, charset, _LINE, name).encode()


def _address_header(name: str, mailbox: str) -> str:
    display_name, address = split_address(mailbox)
    if _is_plain(display_name):
        return Header(formataddr((display_name, address)), "us-ascii", _LINE, name).encode()
    header = Header(display_name, "utf-8", _LINE, name)
    header.append(f"<{address}>", "us-ascii")
    return header.encode()


def _is_plain(text: str) -> bool:
    """Whether the text can stand in a header without being encoded."""
    # A name that looks like an encoded word must not be decoded as one.
    if "=?" in text or not (text.isascii() and text.isprintable()):
        return False
    return all(len(word) <= _LONGEST_WORD for word in text.split())
