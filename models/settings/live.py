"""The settings in force: the file and the environment, and the stored ones beneath them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import SecretStr

from models.errors import InputError
from models.settings.contacts import Contact, Imap, Smtp
from models.settings.encryption import Keyring, Secrets
from models.settings.schema import Settings, find_zone
from models.settings.stored_copy import COPY_FILE, Sealed, StoredItem, StoredItems, read_copy

CONTACT_PREFIX = "contact:"

_LABELS = {
    "timezone": "the time zone",
    "public_url": "the public address",
    "smtp": "the mail server",
    "imap": "the notice mailbox",
}
_READERS: dict[str, Callable[[Any], object]] = {
    "timezone": lambda name: find_zone(name).key,
    "public_url": SecretStr,
    "smtp": Smtp.model_validate,
    "imap": Imap.model_validate,
}


def label(name: str) -> str:
    """What a sentence calls a stored item."""
    return _LABELS.get(name) or f"the contact {name.removeprefix(CONTACT_PREFIX)}"


class _Loaded(NamedTuple):
    stamp: object
    items: StoredItems
    settings: Settings
    unusable: list[str]


class LiveSettings:
    """Follows the copy of the stored settings, so that a change needs no restart.

    `fixed` is what the file and the environment say. Any thread may read `current`, at any time:
    it costs one `stat`, and never touches the database.
    """

    def __init__(self, fixed: Settings) -> None:
        self.fixed = fixed
        self.keyring = Keyring(fixed.home)
        self._copy = str(fixed.home / COPY_FILE)
        # What has been decrypted once stays known, so that the loss of both keys can be alerted.
        self._decrypted: dict[Sealed, Secrets] = {}
        self._loading = threading.Lock()
        self._loaded = _Loaded(None, {}, fixed, [])
        self._refresh()

    @property
    def current(self) -> Settings:
        return self._refresh().settings

    @property
    def items(self) -> StoredItems:
        return self._refresh().items

    @property
    def unusable(self) -> list[str]:
        """The stored items that are not in force, or not wholly, since they cannot be read."""
        return self._refresh().unusable

    def is_fixed(self, name: str) -> bool:
        """Whether the file or the environment gives this item, and so wins."""
        if name.startswith(CONTACT_PREFIX):
            return any(CONTACT_PREFIX + each.name == name for each in self.fixed.contacts)
        return name in self.fixed.model_fields_set

    def is_set(self, name: str) -> bool:
        """Whether somebody has chosen this item, in either place."""
        item = self.items.get(name)
        return self.is_fixed(name) or (item is not None and item.value is not None)

    def decrypt(self, sealed: Sealed) -> Secrets | None:
        plain = self.keyring.open_main(sealed) or self.keyring.open_spare(sealed)
        if plain:
            self._decrypted[sealed] = plain
        return self._decrypted.get(sealed)

    def _refresh(self) -> _Loaded:
        stamp: object = _stamp(self._copy)
        if self._loaded.unusable:
            # A key that is put back makes them usable again.
            stamp = [stamp, *map(_stamp, self.keyring.paths)]
        if stamp != self._loaded.stamp:
            with self._loading:
                self._loaded = self._load(stamp)
        return self._loaded

    def _load(self, stamp: object) -> _Loaded:
        items = read_copy(self.fixed.home)
        if items is None:
            # A copy that was deleted or damaged takes no contact away. It is soon written again.
            items = self._loaded.items
        changes: dict[str, Any] = {}
        contacts = list(self.fixed.contacts)
        unusable = []
        for name, item in sorted(items.items()):
            if item.value is None or self.is_fixed(name):
                continue
            value, is_whole = self._read(name, item)
            if not is_whole:
                unusable.append(name)
            if isinstance(value, Contact):
                contacts.append(value)
            elif value is not None:
                changes[name] = value
        settings = self.fixed.replace(contacts=contacts, **changes)
        return _Loaded(stamp, items, settings, unusable)

    def _read(self, name: str, item: StoredItem) -> tuple[object, bool]:
        """As much of the item as can be used, and whether that is all of it."""
        value = item.value
        is_whole = True
        if item.secrets:
            plain = self.decrypt(item.secrets)
            is_whole = plain is not None
            # Without its secrets, a contact keeps its email, and a server is tried unsigned.
            value = {**value, **(plain or {})}
            if not is_whole:
                value.pop("username", None)
        try:
            return _READERS.get(name, Contact.model_validate)(value), is_whole
        except (ValueError, InputError):
            return None, False


def _stamp(path: str | Path) -> tuple[int, int, int] | None:
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size
