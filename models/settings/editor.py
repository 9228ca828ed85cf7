"""Changing the stored settings and contacts: each change is checked, encrypted and audited."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, get_args
from urllib.parse import urlsplit

from pydantic import BaseModel, SecretStr

from models.database import Database, Transaction
from models.errors import ConflictError, InputError, NotFoundError, Problem
from models.settings import store
from models.settings.contacts import Channel, Contact, Imap, Smtp
from models.settings.live import CONTACT_PREFIX, LiveSettings, label
from models.settings.schema import FILE_NAME, Settings, find_zone
from models.settings.stored_copy import StoredItem
from models.tables import clocks
from rules.wording import listing

MOST_CONTACTS = 200

_LONGEST_ADDRESS = 500
_LONGEST_CONTACT = 20_000
_SECRET_FIELDS = ("password", "oauth", "webhook", "secret", "previous_secret", "apprise")


class LastContactError(ConflictError):
    """Removing this contact would leave nobody to alert, and that has not been confirmed."""


class Editor:
    """One person's changes, each in a transaction of its own."""

    def __init__(self, database: Database, live: LiveSettings, actor: str) -> None:
        self._database = database
        self._live = live
        self._actor = actor

    def set_timezone(self, name: str) -> None:
        zone = check_zone(name)
        with self._changing("timezone") as transaction:
            self._set(transaction, "timezone", zone, zone)

    def set_public_url(self, url: str) -> None:
        address = _check_public_url(url.strip())
        with self._changing("public_url") as transaction:
            self._set(transaction, "public_url", address, address)

    def set_server(self, name: Literal["smtp", "imap"], server: Smtp | Imap) -> None:
        with self._changing(name) as transaction:
            self._set(transaction, name, server, describe_server(server))

    def remove_server(self, name: Literal["smtp", "imap"]) -> None:
        with self._changing(name) as transaction:
            self._require(name)
            mailed = [each.name for each in self._live.current.contacts if each.email]
            if name == "smtp" and mailed:
                raise ConflictError(f"the mail server is needed to reach {listing(mailed)}")
            self._write(transaction, name, None, "settings.removed", {"setting": label(name)})

    def save_contact(self, contact: Contact, replacing: str | None = None) -> None:
        """Add a contact, or change the one named `replacing`, perhaps to another name."""
        name = CONTACT_PREFIX + contact.name
        old_name = CONTACT_PREFIX + (replacing or contact.name)
        entry = {"contact": contact.name, "description": describe_contact(contact)}
        with self._changing(old_name) as transaction:
            if replacing:
                self._require(old_name)
            self._check_fits(contact, replacing)
            kind = "contact.changed" if replacing else "contact.added"
            if name != old_name:
                entry["description"] += f"; renamed from {replacing}"
            self._write(transaction, name, contact, kind, entry)
            if name != old_name:
                self._put(transaction, old_name, None)
                self._pass_on_clocks(transaction, replacing or "", contact)

    def remove_contact(self, contact_name: str, *, even_if_last: bool = False) -> None:
        name = CONTACT_PREFIX + contact_name
        with self._changing(name) as transaction:
            self._require(name)
            names = {each.name for each in self._live.current.contacts}
            if names == {contact_name} and not even_if_last:
                cause = f"{contact_name} is the last contact, so NOBODY WOULD BE ALERTED"
                raise LastContactError(cause)
            self._write(transaction, name, None, "contact.removed", {"contact": contact_name})

    @contextmanager
    def _changing(self, name: str) -> Iterator[Transaction]:
        if self._live.is_fixed(name):
            where = f"{FILE_NAME} or the environment"
            raise ConflictError(f"{label(name)} is set in {where}, and can be changed only there")
        with store.changing(self._database, self._live) as transaction:
            yield transaction

    def _require(self, name: str) -> None:
        if not self._live.is_set(name):
            raise NotFoundError(f"{label(name)} is not on record")

    def _check_fits(self, contact: Contact, replacing: str | None) -> None:
        settings = self._live.current
        others = [each.name for each in settings.contacts if each.name != replacing]
        # An owner is matched to a contact whatever its case, so two may not differ only in that.
        if contact.name.casefold() in map(str.casefold, others):
            raise ConflictError(Problem(f"a contact named {contact.name} exists", "name"))
        if len(others) - len(self._live.fixed.contacts) >= MOST_CONTACTS:
            raise InputError(f"at most {MOST_CONTACTS} contacts can be stored")
        if len(json.dumps(reveal(contact))) > _LONGEST_CONTACT:
            raise InputError(f"a contact may hold at most {_LONGEST_CONTACT:,} characters in all")
        if contact.email and settings.smtp is None:
            raise InputError(Problem("needs a mail server; set that up first", "email"))

    def _pass_on_clocks(self, transaction: Transaction, old_name: str, contact: Contact) -> None:
        """A contact that is renamed goes on owning its clocks, and so getting their alerts."""
        if contact.answers_to(old_name):
            return
        owned = clocks.update().where(clocks.c.owner == old_name).values(owner=contact.name)
        passed_on = transaction.connection.execute(owned.returning(clocks.c.subject)).scalars()
        for subject in sorted(passed_on):
            entry = {"owner": contact.name}
            transaction.audit.append("clock.assigned", self._actor, subject, entry)

    def _set(self, transaction: Transaction, name: str, value: object, description: str) -> None:
        entry = {"setting": label(name), "description": description}
        self._write(transaction, name, value, "settings.changed", entry)

    def _write(
        self,
        transaction: Transaction,
        name: str,
        value: object,
        kind: str,
        entry: Mapping[str, str],
    ) -> None:
        transaction.audit.append(kind, self._actor, None, entry)
        self._put(transaction, name, value)

    def _put(self, transaction: Transaction, name: str, value: object) -> None:
        """Store the item under the audit entry that was just made."""
        plain = reveal(value)
        secrets = {}
        if isinstance(plain, dict):
            secrets = {field: plain.pop(field) for field in _SECRET_FIELDS if field in plain}
        sealed = self._live.keyring.seal(secrets) if secrets else None
        head = transaction.audit.head
        item = StoredItem(value=plain, secrets=sealed, seq=head.seq, hash=head.hash)
        store.put(transaction, name, item)


def most_destinations(fixed: Settings) -> int:
    """How many there can ever be. A pool of this size starts its threads only as it needs them."""
    return len(fixed.destinations) + MOST_CONTACTS * len(get_args(Channel))


def reveal(value: object) -> Any:
    """A setting as plain data, with its secrets in the clear."""
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    if isinstance(value, BaseModel):
        return {name: reveal(each) for name, each in value if each is not None}
    return value


def check_zone(name: str) -> str:
    try:
        return find_zone(name.strip()).key
    except InputError as error:
        raise InputError(Problem(str(error), "timezone")) from None


def _check_public_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_usable = False
    # Paths are added to its end, and it is printed in every alert.
    has_more = bool(set(url) & set("@?# ")) or not url.isprintable()
    if not is_usable or has_more or len(url) > _LONGEST_ADDRESS:
        cause = "must be a plain address, such as https://remedyclock.example.com"
        raise InputError(Problem(cause, "public_url"))
    return url.rstrip("/")


def describe_server(server: Smtp | Imap) -> str:
    """All about it but its secrets."""
    parts = [f"{server.host}, port {server.port_or_default}, security {server.security}"]
    if server.username:
        means = "OAuth" if server.oauth else "a password"
        parts.append(f"signs in as {server.username} with {means}")
    if isinstance(server, Smtp):
        parts.append(f"sends as {server.sender}")
    else:
        parts.append(f"reads {server.folder}")
        if server.licensee:
            parts.append(f"for {server.licensee}")
    return "; ".join(parts)


def describe_contact(contact: Contact) -> str:
    """All about it but its secrets, which its URLs are."""
    parts = [f"tier {contact.tier}"]
    if contact.email:
        parts.append(contact.email)
    if contact.webhook:
        parts.append("a webhook")
    if contact.apprise:
        parts.append("an Apprise service")
    if contact.licensees or contact.areas:
        parts.append(f"only about {listing([*contact.licensees, *contact.areas])}")
    if contact.digest is not None:
        parts.append("with the digest" if contact.digest else "without the digest")
    if contact.user:
        parts.append(f"stands for the user {contact.user}")
    return "; ".join(parts)
