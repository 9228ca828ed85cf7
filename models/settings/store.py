"""The stored settings in the database, and keeping the home's copy in step with them."""

from __future__ import annotations

import fcntl
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from models.audit.checkpoints import has_entry
from models.database import Database, Transaction
from models.errors import InputError, Problem
from models.settings.live import LiveSettings, label
from models.settings.stored_copy import COPY_FILE, StoredItem, StoredItems, read_copy, write_copy
from models.tables import stored_settings

_SYSTEM = "remedyclock"


def load(connection: sa.Connection) -> StoredItems:
    rows = connection.execute(stored_settings.select())
    return {row.name: StoredItem.model_validate_json(row.body) for row in rows}


def put(transaction: Transaction, name: str, item: StoredItem) -> None:
    transaction.connection.execute(stored_settings.delete().filter_by(name=name))
    transaction.insert(stored_settings, [{"name": name, "body": item.model_dump_json()}])


@contextmanager
def changing(database: Database, live: LiveSettings) -> Iterator[Transaction]:
    """A transaction in which `live` is up to date. When it ends, every process sees the change."""
    with _locked(live):
        _synchronize(database, live)
        with database.write() as transaction:
            yield transaction
        try:
            _synchronize(database, live)
        except OSError as error:
            cause = (
                f"cannot be written ({error.strerror}), so the change is stored but not in force"
            )
            raise InputError(Problem(cause, file=COPY_FILE)) from None


def synchronize(database: Database, live: LiveSettings) -> None:
    """Make the database and the copy agree. It only reads, while they do."""
    with database.read() as connection:
        stored = load(connection)
    if stored == live.items == (read_copy(live.fixed.home) or {}):
        return
    with _locked(live):
        _synchronize(database, live)


def _synchronize(database: Database, live: LiveSettings) -> None:
    """The database wins, except where it has lost the change that the copy knows of."""
    with database.read() as connection:
        stored = load(connection)
        forgotten = {}
        for name, item in live.items.items():
            differs = not _says_the_same(stored.get(name), item)
            if differs and not has_entry(connection, item.seq, item.hash):
                forgotten[name] = item
    if forgotten:
        with database.write() as transaction:
            for name, item in forgotten.items():
                stored[name] = _recover(transaction, name, item)
    if stored != (read_copy(live.fixed.home) or {}):
        write_copy(live.fixed.home, stored)


def _says_the_same(stored: StoredItem | None, item: StoredItem) -> bool:
    return stored is not None and (stored.value, stored.secrets) == (item.value, item.secrets)


def _recover(transaction: Transaction, name: str, item: StoredItem) -> StoredItem:
    transaction.audit.append("settings.recovered", _SYSTEM, None, {"setting": label(name)})
    recovered = item.model_copy(update=transaction.audit.head._asdict())
    put(transaction, name, recovered)
    return recovered


def encrypt_again(database: Database, live: LiveSettings, names: Collection[str]) -> None:
    """Put these items' secrets under today's keys, as far as they can still be read."""
    with changing(database, live) as transaction:
        for name, item in load(transaction.connection).items():
            if name not in names or item.secrets is None:
                continue
            if plain := live.decrypt(item.secrets):
                sealed = live.keyring.seal(plain)
                put(transaction, name, item.model_copy(update={"secrets": sealed}))


@contextmanager
def _locked(live: LiveSettings) -> Iterator[None]:
    """Keeps a slow process from writing an older copy over a newer one."""
    home = live.fixed.home
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (home / ".stored-settings.lock").open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield
