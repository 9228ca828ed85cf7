"""Signed statements of where the chain ended. The key never enters the database."""

from __future__ import annotations

import base64
import hmac
import json
import os
import tempfile
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from pydantic import BaseModel, ValidationError

from models.audit.chain import timestamp
from models.database import Database
from models.errors import InputError, Problem
from models.tables import checkpoints

KEY_FILE = "signing.key"
LATEST_FILE = "checkpoint.json"


class Signer:
    def __init__(self, home: Path) -> None:
        self.path = home / KEY_FILE

    @property
    def public_key(self) -> str:
        return base64.b64encode(self._key.public_key().public_bytes_raw()).decode()

    def sign(self, message: bytes) -> str:
        return base64.b64encode(self._key.sign(message)).decode()

    def secret(self, purpose: str) -> bytes:
        """A key for one other purpose, from which the signing key cannot be recovered."""
        return hmac.digest(self._key.private_bytes_raw(), purpose.encode(), "sha256")

    @cached_property
    def _key(self) -> Ed25519PrivateKey:
        if not self.path.exists():
            self._create()
        try:
            key = serialization.load_pem_private_key(self.path.read_bytes(), password=None)
        except (ValueError, TypeError):
            key = None
        if not isinstance(key, Ed25519PrivateKey):
            raise InputError(
                Problem("not an Ed25519 key; restore it from a backup", file=str(self.path))
            )
        return key

    def _create(self) -> None:
        pem = Ed25519PrivateKey.generate().private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        draft = _draft(self.path.parent, pem)
        # A link fails if another process made a key first, where a rename would replace it.
        with suppress(FileExistsError):
            os.link(draft, self.path)
        draft.unlink()


def parse_public_key(given: str) -> str:
    """From base64 or PEM, given directly or in a file."""
    try:
        text = Path(given).read_text(encoding="utf-8-sig") if os.path.isfile(given) else given  # noqa: PTH113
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
    seq: int
    hash: str
    at: str
    public_key: str
    signature: str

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
    """A copy stays beside the key, so that cutting the database's end off shows."""
    with database.write() as transaction:
        checkpoint = Checkpoint.sign(*transaction.audit.head, transaction.now, signer)
        transaction.insert(checkpoints, [{"body": checkpoint.model_dump_json()}])
    home = signer.path.parent
    _draft(home, checkpoint.model_dump_json().encode()).replace(home / LATEST_FILE)
    return checkpoint


def _statement(seq: int, digest: str, at: str) -> bytes:
    return f"remedyclock checkpoint 1\n{seq}\n{digest}\n{at}\n".encode()


def _draft(folder: Path, data: bytes) -> Path:
    """A complete file that only its owner can read, ready to be given its name."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=folder, prefix=".", delete=False) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    return Path(file.name)
