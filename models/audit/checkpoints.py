"""Signed statements of where the chain ended. The key never enters the database."""

from __future__ import annotations

import base64
import hmac
import json
import os
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Self

import sqlalchemy as sa
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from pydantic import BaseModel, Field, ValidationError

from models.audit.chain import timestamp
from models.database import Database
from models.errors import InputError, Problem
from models.files import read_file, write_draft, write_file
from models.tables import audit, checkpoints

KEY_FILE = "signing.key"
LATEST_FILE = "checkpoint.json"


class Signer:
    """The home's signing key. It is made on first use, and read again whenever its file changes."""

    def __init__(self, home: Path) -> None:
        self.path = home / KEY_FILE

    @property
    def public_key(self) -> str:
        return base64.b64encode(self._key().public_key().public_bytes_raw()).decode()

    def sign(self, message: bytes) -> str:
        return base64.b64encode(self._key().sign(message)).decode()

    def secret(self, purpose: str) -> bytes:
        """A key for one other purpose, from which the signing key cannot be recovered."""
        return hmac.digest(self._key().private_bytes_raw(), purpose.encode(), "sha256")

    def _key(self) -> Ed25519PrivateKey:
        if not self.path.exists():
            self._create()
        key = _parse_private_key(self.path.read_bytes())
        if key is None:
            cause = "not an Ed25519 key; restore it from a backup"
            raise InputError(Problem(cause, file=str(self.path)))
        return key

    def _create(self) -> None:
        pem = Ed25519PrivateKey.generate().private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        draft = write_draft(self.path.parent, pem)
        # A link fails if another process made a key first, where a rename would replace it.
        with suppress(FileExistsError):
            os.link(draft, self.path)
        draft.unlink()


@lru_cache(maxsize=4)
def _parse_private_key(pem: bytes) -> Ed25519PrivateKey | None:
    try:
        key = serialization.load_pem_private_key(pem, password=None)
    except (ValueError, TypeError):
        return None
    return key if isinstance(key, Ed25519PrivateKey) else None


def parse_public_key(given: str) -> str:
    """From base64 or PEM, given directly or in a file."""
    try:
        text = given
        # Path.is_file raises on a name that is too long, as a PEM text is.
        if os.path.isfile(given):  # noqa: PTH113
            text = Path(given).read_text(encoding="utf-8-sig")
        if "BEGIN PUBLIC KEY" in text:
            key = serialization.load_pem_public_key(text.encode())
        else:
            key = Ed25519PublicKey.from_public_bytes(base64.b64decode(text.strip(), validate=True))
    except ValueError:
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise InputError(
            Problem("not an Ed25519 public key, nor a file that holds one", "--public-key")
        )
    return base64.b64encode(key.public_bytes_raw()).decode()


def signature_holds(public_key: str, signature: str, message: bytes) -> bool:
    try:
        key = Ed25519PublicKey.from_public_bytes(base64.b64decode(public_key))
        key.verify(base64.b64decode(signature), message)
    except (InvalidSignature, ValueError):
        return False
    return True


class Checkpoint(BaseModel, frozen=True):
    """A signed statement of where the audit trail ended."""

    seq: int = Field(description="The number of the last entry.")
    hash: str = Field(description="That entry's SHA-256.")
    at: str = Field(description="When this was signed.")
    public_key: str = Field(description="The Ed25519 key that signed it, in base64.")
    signature: str = Field(description="In base64.")

    @classmethod
    def sign(cls, seq: int, digest: str, now: datetime, signer: Signer) -> Self:
        at = timestamp(now)
        signature = signer.sign(_statement(seq, digest, at))
        return cls(seq=seq, hash=digest, at=at, public_key=signer.public_key, signature=signature)

    @classmethod
    def parse(cls, data: bytes, file: str) -> Self:
        try:
            return cls.model_validate_json(data.decode(json.detect_encoding(data)))
        except (ValidationError, UnicodeDecodeError):
            cause = "not a checkpoint, which is the JSON that `audit checkpoint` prints"
            raise InputError(Problem(cause, file=file)) from None

    @property
    def is_signed(self) -> bool:
        statement = _statement(self.seq, self.hash, self.at)
        return signature_holds(self.public_key, self.signature, statement)


def make_checkpoint(database: Database, signer: Signer) -> Checkpoint:
    """Sign where the trail ends. A copy stays beside the key, so that a loss of the end shows."""
    home = signer.path.parent
    with database.write() as transaction:
        checkpoint = Checkpoint.sign(*transaction.audit.head, transaction.now, signer)
        text = checkpoint.model_dump_json()
        transaction.insert(checkpoints, [{"body": text}])
        # The copy never moves back: one that the trail no longer reaches is the proof of a loss.
        latest = latest_checkpoint(home)
        if latest is None or has_entry(transaction.connection, latest.seq, latest.hash):
            write_file(home / LATEST_FILE, text.encode())
    return checkpoint


def latest_checkpoint(home: Path) -> Checkpoint | None:
    """The copy beside the key, if there is one that can be read."""
    try:
        return Checkpoint.parse(read_file(home / LATEST_FILE), LATEST_FILE)
    except InputError:
        return None


def signing_keys(database: Database, signer: Signer) -> set[str]:
    """The present key, and any earlier one that signed a stored checkpoint.

    Trusting these shows that a record is whole, but not who wrote it.
    """
    keys = {signer.public_key}
    with database.read() as connection:
        for body in connection.execute(sa.select(checkpoints.c.body)).scalars():
            with suppress(InputError):
                keys.add(Checkpoint.parse(body.encode(), "").public_key)
    return keys


def has_entry(connection: sa.Connection, seq: int, digest: str) -> bool:
    """Whether the trail holds this very entry. Every trail holds entry 0, its empty beginning."""
    query = sa.select(audit.c.hash).where(audit.c.seq == seq)
    return seq == 0 or connection.execute(query).scalar() == digest


def _statement(seq: int, digest: str, at: str) -> bytes:
    return f"remedyclock checkpoint 1\n{seq}\n{digest}\n{at}\n".encode()
