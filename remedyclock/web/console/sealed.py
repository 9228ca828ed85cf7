"""Short-lived values that any API process can read, but only with the secret that stored them.

They hold pages and typed text, which may be confidential, so the database gets only ciphertext.
"""

from __future__ import annotations

import base64
import hmac
import json
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa
from cryptography.fernet import Fernet

from models import state
from models.database import Transaction
from models.tables import state as table


@dataclass(frozen=True)
class SealedStore:
    """JSON values, each under a secret that must be too long to guess."""

    name: str
    lasts: timedelta

    def put(self, transaction: Transaction, secret: str, value: object) -> None:
        self._delete_expired(transaction)
        sealed = _cipher(secret).encrypt(json.dumps(value).encode())
        state.put(transaction, self._key(secret), sealed.decode())

    def get(self, connection: sa.Connection, secret: str, now: datetime) -> Any:
        """The value, or None if there is none or it has expired."""
        stored = state.get(connection, self._key(secret))
        if stored.at is None or abs(now - stored.at) > self.lasts:
            return None
        return json.loads(_cipher(secret).decrypt(stored.value))

    def delete(self, transaction: Transaction, secret: str) -> None:
        transaction.connection.execute(table.delete().where(table.c.key == self._key(secret)))

    def _key(self, secret: str) -> str:
        return f"sealed:{self.name}:{_derive(secret, b'row').hex()}"

    def _delete_expired(self, transaction: Transaction) -> None:
        # ";" is the character after ":", which ends the range of this store's keys.
        in_this_store = sa.and_(
            table.c.key > f"sealed:{self.name}:", table.c.key < f"sealed:{self.name};"
        )
        # A time far ahead was written while the machine's clock was wrong.
        current = table.c.at.between(transaction.now - self.lasts, transaction.now + self.lasts)
        transaction.connection.execute(table.delete().where(in_this_store, ~current))


def _cipher(secret: str) -> Fernet:
    return Fernet(base64.urlsafe_b64encode(_derive(secret, b"cipher")))


def _derive(secret: str, purpose: bytes) -> bytes:
    return hmac.digest(secret.encode(errors="replace"), purpose, "sha256")
