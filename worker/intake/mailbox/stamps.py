"""When a message reached us, by the `Received` stamps that servers put on top of it."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from worker.intake.mailbox.dates import read_date
from worker.intake.mailbox.message import Message, addresses_in

# Mail takes a few seconds to cross the internet, which is not worth a note.
_WORTH_NOTING = timedelta(minutes=1)
_MOST_STAMPS = 100

_COMMENT = re.compile(r"\([^()]*\)")
_BY = re.compile(r"(?:^|\s)by ([^\s;]+)", re.IGNORECASE)
_FOR = re.compile(r"\sfor (\S+)", re.IGNORECASE)
_INSIDE_ONE_SYSTEM = re.compile(r"^by |^from localhost\b|\bwith LMTP", re.IGNORECASE)
_HOST_NAME = re.compile(r"(?:[\w-]+\.)+[a-z]{2,}")
# Suffixes that many owners share, such as k12.ca.us and co.uk. Many EBS licensees are schools.
_SHARED_SUFFIX = r"(?:k12\.|cc\.|tec\.)?[a-z]{2}\.us|(?:co|com|org|net|ac|ne|or)\.[a-z]{2}"
_DOMAIN = re.compile(rf"(?:^|\.)([\w-]+\.(?:{_SHARED_SUFFIX}|[a-z]+))$")
# The large providers stamp one message under more than one name.
_SAME_OWNER = {"office365.com": "outlook.com", "gmail.com": "google.com"}


class Stamp(NamedTuple):
    """`domain` is None where the server gave only a number or a local name."""

    domain: str | None
    at: datetime | None


class Stamped(NamedTuple):
    """When our servers first had a message, and an earlier stamp by some other server."""

    at: datetime | None
    earlier: Stamp | None = None


def read_stamps(message: Message, mailbox_address: str = "") -> Stamped:
    """The earliest of the unbroken run of our own stamps, from the top down.

    The top one alone would be days late for a message that our filter had held in quarantine.
    Those under the run are the sender's, or claim to be, and start no clock.
    """
    stamps = [_stamp(header) for header in islice(message.headers("Received"), _MOST_STAMPS)]
    run = _length_of_run(stamps, _our_domains(message, stamps, mailbox_address))
    times = [stamp.at for stamp in stamps[:run] if stamp.at]
    if message.outlook and message.outlook.delivered_at:
        times.append(message.outlook.delivered_at)
    if not times:
        return Stamped(None)

    received_at = min(times)
    earliest = None
    bound = received_at - _WORTH_NOTING
    for stamp in stamps[run:]:
        if stamp.at and stamp.at <= bound:
            earliest = stamp
            bound = stamp.at
    return Stamped(received_at, earliest)


def recipient_domains(message: Message) -> set[str]:
    """The domains that the message was addressed to, but not the sender's own."""
    recipients = [message.header(name) for name in ("Delivered-To", "X-Original-To", "To")]
    return domains_in(" ".join(recipients)) - domains_in(message.sender)


def domains_in(text: str) -> set[str]:
    """The domain of each address or Message-ID in the text."""
    domains = {_domain(address.rpartition("@")[2]) for address in addresses_in(text)}
    return {domain for domain in domains if domain}


def _stamp(header: str) -> Stamp:
    server = _BY.search(_COMMENT.sub(" ", header))
    # The date belongs after the last semicolon, but some servers leave that out.
    at = read_date(header.rpartition(";")[2]) or read_date(header)
    return Stamp(_domain(server[1]) if server else None, at)


def _domain(host: str) -> str | None:
    """The part of a host's name that one owner registers."""
    host = host.lower().rstrip(".")
    if not _HOST_NAME.fullmatch(host) or host.endswith((".localdomain", ".internal", ".local")):
        return None
    found = _DOMAIN.search(host)
    domain = found[1] if found else host
    return _SAME_OWNER.get(domain, domain)


def _our_domains(message: Message, stamps: list[Stamp], mailbox_address: str) -> set[str]:
    """A sender who lies about any of these can only make the clock start earlier."""
    ours = domains_in(mailbox_address) | recipient_domains(message)
    top = message.header("Received")
    ours |= domains_in(" ".join(_FOR.findall(top)))
    # If the top stamp is of a step inside one system, the first server with a name is ours too.
    candidates = stamps if _INSIDE_ONE_SYSTEM.search(top) else stamps[:1]
    for stamp in candidates:
        if stamp.domain:
            ours.add(stamp.domain)
            break
    return ours


def _length_of_run(stamps: list[Stamp], ours: set[str]) -> int:
    """The top stamp is always ours. One with no domain is ours if one of ours lies under it."""
    length = 1
    for position, stamp in enumerate(stamps, 1):
        if stamp.domain in ours:
            length = position
        elif stamp.domain:
            break
    return length
