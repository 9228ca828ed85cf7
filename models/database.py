"""The one place that owns connections and transactions, on SQLite and PostgreSQL alike."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models.audit.chain import Appender
from models.errors import InputError
from models.settings.schema import Settings

Item = TypeVar("Item")
Row = sa.Row[*tuple[Any, ...]]
Select = sa.Select[*tuple[Any, ...]]

FILE_NAME = "remedyclock.db"
SCHEMA_VERSION = "0002"

_WAIT_FOR_LOCK_S = 60
_WRITE_LOCK = 271_221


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
        self.connection, self.now = connection, now
        self.audit = Appender(connection, now)

    def insert(self, table: sa.Table, rows: Iterable[Mapping[str, Any]]) -> None:
        for batch in batches(rows):
            self.connection.execute(table.insert(), batch)

    def update(self, key: sa.Column[Any], rows: Mapping[Any, Mapping[str, Any]]) -> None:
        """Set columns in the rows that have these keys."""
        alike: dict[tuple[str, ...], list[dict[str, Any]]] = {}
        for value, row in rows.items():
            alike.setdefault(tuple(row), []).append({**row, "_key": value})
        for group in alike.values():
            self.connection.execute(key.table.update().where(key == sa.bindparam("_key")), group)

    def select_in(
        self, query: Select, column: sa.ColumnElement[Any], values: Iterable[Any]
    ) -> Sequence[Row]:
        return select_in(self.connection, query, column, values)


def select_in(
    connection: sa.Connection, query: Select, column: sa.ColumnElement[Any], values: Iterable[Any]
) -> Sequence[Row]:
    found = (connection.execute(query.where(column.in_(batch))).all() for batch in batches(values))
    return [row for rows in found for row in rows]


class Database:
    def __init__(self, settings: Settings, now: Callable[[], datetime]) -> None:
        self.now = now
        url = _url(settings)
        self.file = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self.engine = _sqlite(url) if self.file else _postgresql(url)

    def read(self) -> sa.Connection:
        return self.engine.connect()

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        """Writers take turns, so the audit chain cannot fork and nothing read here can change."""
        with self.engine.connect() as connection:
            if self.file:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(f"BEGIN; SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
            transaction = Transaction(connection, self.now())
            yield transaction
            transaction.audit.flush()
            connection.commit()

    def migrate(self) -> None:
        """Create the tables, or bring them up to this version."""
        if self.file:
            # The database holds password hashes and neighbors' confidential data.
            self.file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not self.file.exists():
                self.file.touch(mode=0o600)
        if self._version() == SCHEMA_VERSION:
            return
        from alembic import command, config, util

        with self.write() as transaction:
            alembic = config.Config(attributes={"connection": transaction.connection})
            alembic.set_main_option("script_location", "models:migrations")
            try:
                command.upgrade(alembic, "head")
            except util.CommandError:
                raise InputError(
                    "the database was written by a newer remedyclock; upgrade this one"
                ) from None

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


def _sqlite(url: sa.URL) -> sa.Engine:
    options = {"timeout": _WAIT_FOR_LOCK_S, "isolation_level": None}
    engine = sa.create_engine(url, connect_args=options, max_overflow=-1, hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA cache_size = -16000")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    try:
        connection.execute("PRAGMA journal_mode = WAL")
    except sqlite3.OperationalError as error:
        # SQLite does not wait here. Busy means that another process is making the same switch.
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise


def _postgresql(url: sa.URL) -> sa.Engine:
    # A frozen process must not hold the write lock for ever, nor a lost server hang its clients.
    limits = f"-c idle_in_transaction_session_timeout=60s -c lock_timeout={_WAIT_FOR_LOCK_S}s"
    # Every query here has an index. A plan made while a table was empty would otherwise go on
    # scanning it, under the write lock, as a burst fills it.
    planning = "-c jit=off -c enable_seqscan=off"
    options = {
        "connect_timeout": 5,
        "tcp_user_timeout": 15_000,
        "keepalives_idle": 10,
        "client_encoding": "utf8",
        "options": f"{limits} {planning} {url.query.get('options', '')}",
    }
    # As on SQLite, only `write` opens a transaction, so a read costs no extra round trips.
    return sa.create_engine(
        url,
        connect_args=options,
        isolation_level="AUTOCOMMIT",
        pool_pre_ping=True,
        hide_parameters=True,
    )
