"""The links that alerts carry."""

from __future__ import annotations

import hashlib
from datetime import datetime, timedelta
from typing import NamedTuple
from urllib.parse import quote

from itsdangerous import BadData, URLSafeSerializer

from models import subjects
from models.audit.checkpoints import Signer

LINK_LASTS = timedelta(days=7)


def page_path(subject: str) -> str:
    kind, name = subjects.split(subject)
    return f"/{kind}s/{quote(name, safe='')}"


class AckLink(NamedTuple):
    """Leave for one recipient to acknowledge one deadline, without signing in."""

    subject: str
    due_at: datetime
    recipient: str

    def path(self, signer: Signer, now: datetime) -> str:
        expires = int((now + LINK_LASTS).timestamp())
        claim = [self.subject, self.due_at.isoformat(), self.recipient, expires]
        return f"/ack/{_serializer(signer).dumps(claim)}"

    @classmethod
    def read(cls, token: str, signer: Signer, now: datetime) -> AckLink | None:
        try:
            subject, due_at, recipient, expires = _serializer(signer).loads(token)
        except BadData:
            return None
        current = now.timestamp() <= expires
        return cls(subject, datetime.fromisoformat(due_at), recipient) if current else None


def _serializer(signer: Signer) -> URLSafeSerializer:
    return URLSafeSerializer(
        signer.secret("acknowledge"), signer_kwargs={"digest_method": hashlib.sha256}
    )
