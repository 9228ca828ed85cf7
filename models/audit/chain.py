"""Appending to the chain. docs/audit.md specifies the format."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from models.events.schemas import canonical_json
from models.tables import audit

_FLUSH_AT = 2_000
_SEAL = ',"hash":"{}"}}'
_SEAL_LENGTH = len(_SEAL.format("0" * 64))
_LAST = sa.select(audit.c.seq, audit.c.hash).order_by(audit.c.seq.desc()).limit(1)


class Head(NamedTuple):
    seq: int = 0
    hash: str = "0" * 64


def head(connection: sa.Connection) -> Head:
    return Head(*connection.execute(_LAST).first() or ())


def timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def seal(unsealed: str) -> tuple[str, str]:
    """An entry's hash, and its line: the same text with that hash as its last member."""
    digest = hashlib.sha256(unsealed.encode()).hexdigest()
    return digest, unsealed[:-1] + _SEAL.format(digest)


def is_sealed(line: str) -> bool:
    """The stored text is what is hashed, so no serializer can disagree about it."""
    return seal(line[:-_SEAL_LENGTH] + "}")[1] == line


class Appender:
    """Use it only under the write lock."""

    def __init__(self, connection: sa.Connection, now: datetime) -> None:
        self._connection, self._now, self._at = connection, now, timestamp(now)
        self._head: Head | None = None
        self._rows: list[dict[str, Any]] = []

    @property
    def head(self) -> Head:
        if self._head is None:
            self._head = head(self._connection)
        return self._head

    def append(
        self, kind: str, actor: str, subject: str | None, data: Mapping[str, Any] | str
    ) -> int:
        """Add an entry and return its number. `data` may be JSON text already."""
        seq, text = self.head.seq + 1, data if isinstance(data, str) else canonical_json(data)
        digest, line = seal(
            f'{{"seq":{seq},"at":"{self._at}","kind":"{kind}","actor":{canonical_json(actor)},'
            f'"subject":{canonical_json(subject)},"data":{text},"prev":"{self.head.hash}"}}'
        )
        self._head = Head(seq, digest)
        columns = {"at": self._now, "kind": kind, "actor": actor, "subject": subject}
        self._rows.append({"seq": seq, "hash": digest, "line": line, **columns})
        if len(self._rows) >= _FLUSH_AT:
            self.flush()
        return seq

    def flush(self) -> None:
        if self._rows:
            self._connection.execute(audit.insert(), self._rows)
            self._rows = []
