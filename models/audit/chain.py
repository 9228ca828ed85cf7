"""Appending entries to the audit trail's hash chain. docs/audit.md specifies the format."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from models.engines import plain_insert
from models.events.schemas import canonical_json
from models.tables import audit

_FLUSH_AT = 2_000
_SEAL = ',"hash":"{}"}}'
_SEAL_LENGTH = len(_SEAL.format("0" * 64))
_LAST = sa.select(audit.c.seq, audit.c.hash).order_by(audit.c.seq.desc()).limit(1)


class Head(NamedTuple):
    """The last entry of a chain. The defaults are those of an empty one."""

    seq: int = 0
    hash: str = "0" * 64


def head(connection: sa.Connection) -> Head:
    row = connection.execute(_LAST).first()
    if row is None:
        return Head()
    return Head(*row)


def timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def seal(unsealed: str) -> tuple[str, str]:
    """An entry's hash, and its line: the same text with that hash as its last member."""
    digest = hashlib.sha256(unsealed.encode()).hexdigest()
    return digest, unsealed[:-1] + _SEAL.format(digest)


def is_sealed(line: str) -> bool:
    """Whether a line matches the hash that it ends with."""
    # The stored text itself is hashed, so no JSON serializer can disagree about it.
    unsealed = line[:-_SEAL_LENGTH] + "}"
    _, resealed = seal(unsealed)
    return resealed == line


class Appender:
    """Adds one transaction's entries, and writes them in batches.

    It remembers the head of the chain, which is safe only while the write lock is held.
    """

    def __init__(self, connection: sa.Connection, now: datetime) -> None:
        self._connection = connection
        self._now = now
        self._at = timestamp(now)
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
        seq = self.head.seq + 1
        text = data if isinstance(data, str) else canonical_json(data)
        # Put together by hand, to fix the members' order and to leave `text` as it is.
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
            self._connection.execute(plain_insert(audit), self._rows)
            self._rows = []
