"""The one place that owns connections and transactions, on SQLite and PostgreSQL alike."""

from __future__ import annotations

import shutil
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models import engines
from models.audit.chain import Appender
from models.errors import InputError
from models.settings.schema import Settings

Item = TypeVar("Item")
Row = sa.Row[*tuple[Any, ...]]
Select = sa.Select[*tuple[Any, ...]]

FILE_NAME = "remedyclock.db"
SCHEMA_VERSION = "0007"

_LEAST_FREE_BYTES = 256 * 2**10


def batches(items: Iterable[Item], size: int = 2_000) -> Iterator[list[Item]]:
    """By default, as many as one SQL `IN` list can safely hold."""
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def describe_failure(error: DBAPIError) -> str:
    """The driver's first line, which has neither the statement nor the password."""
    return str(error.orig).strip().partition("\n")[0]


class Transaction:
    """Changes and their audit entries, which commit together or not at all."""

    def __init__(self, connection: sa.Connection, now: datetime) -> None:
        self.connection = connection
        self.now = now
        self.audit = Appender(connection, now)

    def insert(self, table: sa.Table, rows: Iterable[Mapping[str, Any]]) -> None:
        for batch in batches(rows):
            self.connection.execute(engines.plain_insert(table), batch)

    def update(self, key: sa.Column[Any], rows: Mapping[Any, Mapping[str, Any]]) -> None:
        """Set columns in the rows that have these keys."""
        # Rows that set the same columns go in one statement.
        by_columns: dict[tuple[str, ...], list[dict[str, Any]]] = {}
        for value, row in rows.items():
            by_columns.setdefault(tuple(row), []).append({**row, "_key": value})
        for group in by_columns.values():
            self.connection.execute(_update_by(key), group)

    def select_in(
        self, query: Select, column: sa.ColumnElement[Any], values: Iterable[Any]
    ) -> Sequence[Row]:
        return select_in(self.connection, query, column, values)


def select_in(
    connection: sa.Connection, query: Select, column: sa.ColumnElement[Any], values: Iterable[Any]
) -> Sequence[Row]:
    """The rows whose column has one of these values, however many those are."""
    rows: list[Row] = []
    for batch in batches(values):
        rows += connection.execute(_where_in(query, column), {"_values": batch}).all()
    return rows


# Building a statement takes longer than running it. So these are kept, and so are the queries
# that every notice needs, as constants of their modules.


@cache
def _update_by(key: sa.Column[Any]) -> sa.Update:
    return key.table.update().where(key == sa.bindparam("_key"))


@lru_cache(maxsize=64)
def _where_in(query: Select, column: sa.ColumnElement[Any]) -> Select:
    return query.where(column.in_(sa.bindparam("_values", expanding=True)))


class Database:
    """`file` is None on PostgreSQL."""

    def __init__(self, settings: Settings, now: Callable[[], datetime]) -> None:
        self.now = now
        url = _url(settings)
        self.file: Path | None = None
        if url.get_backend_name() == "sqlite":
            self.file = Path(url.database or "")
            self.engine = engines.sqlite(self.file)
        else:
            self.engine = engines.postgresql(url)
        # Closing folds SQLite's log into its file, so that a copy of that file alone is whole.
        weakref.finalize(self, self.engine.dispose)

    def read(self) -> sa.Connection:
        return self.engine.connect()

    @contextmanager
    def write(self, *, durable: bool = True) -> Iterator[Transaction]:
        """Writers take turns, so the audit chain cannot fork and nothing read here can change.

        A commit waits for the disk, unless `durable` is false. That is only for taking a lease,
        which a power cut would end anyway.
        """
        with self.engine.connect() as connection:
            engines.begin_writing(connection, durable=durable)
            transaction = Transaction(connection, self.now())
            yield transaction
            transaction.audit.flush()
            connection.commit()

    def why_unwritable(self) -> str | None:
        """Try a small write, without waiting long for another writer. None if it works."""
        try:
            with self.engine.connect() as connection:
                engines.try_writing(connection)
        except DBAPIError as error:
            return describe_failure(error)
        return self.why_full()

    def why_full(self) -> str | None:
        """SQLite goes on with small writes, in space that it has already, after large ones fail."""
        with suppress(OSError):
            if self.file and shutil.disk_usage(self.file.parent).free < _LEAST_FREE_BYTES:
                return "the disk is full"
        return None

    def migrate(self) -> None:
        """Create the tables, or bring them up to this version."""
        if self.file:
            self._create_file(self.file)
        if self._version() == SCHEMA_VERSION:
            return
        # Alembic is slow to import, and most starts do not need it.
        from alembic import command, config, util

        with self.write() as transaction:
            alembic = config.Config(attributes={"connection": transaction.connection})
            alembic.set_main_option("script_location", "models:migrations")
            try:
                command.upgrade(alembic, "head")
            except util.CommandError:
                cause = "the database was written by a newer remedyclock; upgrade this one"
                raise InputError(cause) from None

    def _create_file(self, file: Path) -> None:
        if file.exists():
            return
        # If the file was only moved, its log holds its last commits. SQLite would delete that.
        with suppress(FileNotFoundError):
            Path(f"{file}-wal").rename(f"{file}-wal.{self.now():%Y%m%dT%H%M%S}")
        # A process that still has the old file open would share this with the new one.
        Path(f"{file}-shm").unlink(missing_ok=True)
        # The database holds password hashes and neighbors' confidential data.
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file.touch(mode=0o600)

    def _version(self) -> str | None:
        with self.read() as connection:
            if not sa.inspect(connection).has_table("alembic_version"):
                return None
            return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _url(settings: Settings) -> sa.URL:
    if settings.database_url is None:
        return sa.URL.create("sqlite", database=str(settings.home / FILE_NAME))
    url = sa.make_url(settings.database_url.get_secret_value())
    if url.get_backend_name() == "sqlite":
        return url.set(database=str(settings.home / (url.database or FILE_NAME)))
    return url.set(drivername="postgresql+psycopg")
