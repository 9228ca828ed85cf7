"""The Message-IDs of our alerts, by which the mailbox knows a reply or a bounce.

Each is `<remedyclock.TOKEN@domain>`. The token is the delivery's id, except in a summary and in
the first mail about a clock, which has a token that every later mail can work out and refer to.
"""

from __future__ import annotations

import hashlib
import re

ALERT_HEADER = "X-Remedyclock-Alert"

_MESSAGE_ID = re.compile(r"<remedyclock\.([\w.-]+)@")


def message_id(token: str, domain: str) -> str:
    return f"<remedyclock.{token}@{domain}>"


def tokens_in(text: str) -> list[str]:
    """The token of each of our Message-IDs in the text."""
    return _MESSAGE_ID.findall(text)


def hashed_token(*parts: str) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:24]


def thread_token(public_key: str, contact_name: str, subject: str) -> str:
    """The token of one contact's first mail about one clock."""
    return hashed_token(public_key, contact_name, subject)
