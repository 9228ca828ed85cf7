"""A copy of the stored settings, in the home folder.

Every process reads the settings from here and not from the database, so that it knows whom to
alert while the database is down or gone.
"""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from models.files import write_file

COPY_FILE = "stored-settings.json"


class Sealed(BaseModel, frozen=True):
    """The same secrets, encrypted under each of two keys."""

    main: str
    spare: str

    @property
    def fingerprint(self) -> str:
        """Changes whenever they are encrypted again."""
        return hashlib.sha256(self.main.encode()).hexdigest()[:12]


class StoredItem(BaseModel, frozen=True):
    """One setting or contact, and the number and hash of the audit entry that last changed it.

    One that was removed stays, with no `value`, so that an older backup cannot bring it back.
    """

    value: Any
    secrets: Sealed | None
    seq: int
    hash: str


# By the setting's name, or by `contact:NAME`.
StoredItems = dict[str, StoredItem]

_ITEMS = TypeAdapter(StoredItems)


def read_copy(home: Path) -> StoredItems | None:
    """None if there is no copy that can be read."""
    try:
        return _ITEMS.validate_json((home / COPY_FILE).read_bytes())
    except (OSError, ValidationError):
        return None


def write_copy(home: Path, items: StoredItems) -> None:
    write_file(home / COPY_FILE, _ITEMS.dump_json(items))


def is_stored(home: Path, name: str) -> bool:
    item = (read_copy(home) or {}).get(name)
    return item is not None and item.value is not None
