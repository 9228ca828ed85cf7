"""The links that alerts carry."""

from __future__ import annotations

import hashlib
from datetime import datetime, timedelta
from typing import NamedTuple
from urllib.parse import quote

from itsdangerous import BadData, URLSafeSerializer

from models import subjects
from models.audit.checkpoints import Signer
from models.settings.contacts import Contact

LINK_LASTS = timedelta(days=7)


def page_path(subject: str) -> str:
    kind, name = subjects.split(subject)
    return f"/{kind}s/{quote(name, safe='')}"


class AckLink(NamedTuple):
    """A signed link that lets one recipient acknowledge one deadline, without signing in."""

    subject: str
    due_at: datetime
    recipient: str
    # A hash of the address that the link was mailed to. Links of format 0001 have none.
    address_hash: str | None = None

    @classmethod
    def for_contact(cls, subject: str, due_at: datetime, contact: Contact) -> AckLink:
        return cls(subject, due_at, contact.name, _address_hash(contact))

    def belongs_to(self, contact: Contact) -> bool:
        """Not once the contact has another address, since that is probably another person."""
        same_address = self.address_hash in (None, _address_hash(contact))
        return contact.name == self.recipient and same_address

    def path(self, signer: Signer, now: datetime) -> str:
        expires = int((now + LINK_LASTS).timestamp())
        claim = [self.subject, self.due_at.isoformat(), self.recipient, expires, self.address_hash]
        return f"/ack/{_serializer(signer).dumps(claim)}"

    @classmethod
    def read(cls, token: str, signer: Signer, now: datetime) -> AckLink | None:
        """None for a link that is forged, cut short or too old."""
        try:
            subject, due_at, recipient, expires, *address_hash = _serializer(signer).loads(token)
        except BadData:
            return None
        if now.timestamp() > expires:
            return None
        return cls(subject, datetime.fromisoformat(due_at), recipient, *address_hash)


def _address_hash(contact: Contact) -> str:
    address = (contact.email or "").rpartition("<")[2].removesuffix(">")
    return hashlib.sha256(address.lower().encode()).hexdigest()[:12]


def _serializer(signer: Signer) -> URLSafeSerializer:
    return URLSafeSerializer(
        signer.secret("acknowledge"), signer_kwargs={"digest_method": hashlib.sha256}
    )
