"""Encrypting the stored secrets, with keys that never enter the database.

A lost key must be alerted, and the alert needs those very secrets. So each is encrypted twice:
under `secrets.key`, and under a spare key that is derived from `signing.key`.
"""

from __future__ import annotations

import base64
import hashlib
import json
import secrets
from pathlib import Path
from typing import Any

from cryptography.fernet import Fernet, InvalidToken

from models.audit.checkpoints import Signer
from models.errors import InputError
from models.files import write_file
from models.settings.stored_copy import Sealed

SECRETS_KEY_FILE = "secrets.key"

Secrets = dict[str, Any]

_KEY_BYTES = 32
_SPARE_PURPOSE = "stored secrets"


class Keyring:
    """Reads the keys afresh each time. Only `seal` makes one that is missing."""

    def __init__(self, home: Path) -> None:
        self._path = home / SECRETS_KEY_FILE
        self._signer = Signer(home)
        self.paths = (self._path, self._signer.path)

    def seal(self, plain: Secrets) -> Sealed:
        key = self._main_key()
        if key is None:
            key = secrets.token_hex(_KEY_BYTES).encode()
            write_file(self._path, key + b"\n")
        spare_key = self._signer.secret(_SPARE_PURPOSE)
        data = json.dumps(plain).encode()
        return Sealed(
            main=_cipher(key).encrypt(data).decode(),
            spare=_cipher(spare_key).encrypt(data).decode(),
        )

    def open_main(self, sealed: Sealed) -> Secrets | None:
        return _decrypt(self._main_key(), sealed.main)

    def open_spare(self, sealed: Sealed) -> Secrets | None:
        return _decrypt(self._spare_key(), sealed.spare)

    def _main_key(self) -> bytes | None:
        try:
            key = self._path.read_bytes().strip()
        except OSError:
            return None
        # A file that was emptied or cut short would make a key that can be guessed.
        if len(key) < 2 * _KEY_BYTES:
            return None
        return key

    def _spare_key(self) -> bytes | None:
        try:
            if self._signer.path.exists():
                return self._signer.secret(_SPARE_PURPOSE)
        except (OSError, InputError):
            pass
        return None


def _cipher(key: bytes) -> Fernet:
    return Fernet(base64.urlsafe_b64encode(hashlib.sha256(key).digest()))


def _decrypt(key: bytes | None, token: str) -> Secrets | None:
    if key is None:
        return None
    try:
        plain: Secrets = json.loads(_cipher(key).decrypt(token))
    except InvalidToken:
        return None
    return plain
