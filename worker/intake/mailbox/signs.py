"""Whether mail that opened a case has any sign of being a notice.

People are reminded of mail with no sign only twice a day. Taking spam for a notice costs a few
alerts, and the opposite may cost a deadline, so the slightest sign is enough.
"""

from __future__ import annotations

import re

import sqlalchemy as sa

from models import licensees
from models.events import catalog
from worker.intake.mailbox.message import Message, addresses_in
from worker.intake.mailbox.suggestions import may_be_notice

_WORDS_OF_THE_TRADE = re.compile(
    r"""
    interfer | co-?channel | adjacent.channel | noise.floor | desens | base.station
    | service.area | call.sign | licensee | spectrum | antenna | downtilt | \bband.?41\b
    | \b2\.[56].?GHz | \b2[456]\d\d(?:\.\d+)?.?MHz
    | (?-i: \b(?:FCC|BRS|EBS|GSA|EIRP|RSSI|RSRP|SINR|RF)\b )
    """,
    re.IGNORECASE | re.VERBOSE,
)
# Our own address, which any spam may quote, may well be interference@.
_ADDRESS = re.compile(r"(?<!\S)\S*@\S*")
# A shorter name could be any word.
_SHORTEST_NAME = 4


def looks_like_notice(connection: sa.Connection, message: Message) -> bool:
    # With no text to read, there is no ruling a notice out.
    if message.has_attachments or message.has_scan or not message.text:
        return True
    text = f"{message.subject} {message.text} {message.html_text}"
    if may_be_notice(connection, text) or has_words_of_the_trade(text):
        return True
    return _is_from_a_licensee(connection, message) or _names_a_license(connection, text)


def has_words_of_the_trade(text: str) -> bool:
    return bool(_WORDS_OF_THE_TRADE.search(_ADDRESS.sub("", text)))


def _is_from_a_licensee(connection: sa.Connection, message: Message) -> bool:
    """By the domain of its address on record, or by its name, as in `noc@east-wireless.com`."""
    defined = licensees.defined(connection)
    known_addresses = addresses_in(" ".join(each.email or "" for each in defined))
    known_domains = [f".{_domain(address)}" for address in known_addresses]
    names = {_letters(name) for each in defined for name in (each.licensee, each.name or "")}
    for domain in map(_domain, addresses_in(message.sender)):
        if f".{domain}".endswith(tuple(known_domains)):
            return True
        words = {*map(_letters, domain.split(".")), *re.split(r"[.-]", domain)}
        if any(len(word) >= _SHORTEST_NAME for word in words & names):
            return True
    return False


def _names_a_license(connection: sa.Connection, text: str) -> bool:
    """Only by a name with a digit in it, such as a call sign, since `West` is an ordinary word."""
    words = set(re.findall(r"\w+", text.casefold()))
    for name in catalog.names(connection, "area"):
        is_telling = len(name) >= _SHORTEST_NAME and any(map(str.isdigit, name))
        if is_telling and name.casefold() in words:
            return True
    return False


def _domain(address: str) -> str:
    return address.rpartition("@")[2]


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
