"""What differs between SQLite and PostgreSQL: connecting, and taking the write lock."""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import OperationalError

_WAIT_FOR_LOCK_S = 60
_WRITE_LOCK = 271_221

# Each statement must see what the writer before it committed, whatever the server's default is.
# The limits keep a frozen process from holding the lock for ever. They are set for each
# transaction, because behind a pooler the next one may have another session.
_BEGIN_ON_POSTGRESQL = (
    "BEGIN ISOLATION LEVEL READ COMMITTED;"
    "SET LOCAL idle_in_transaction_session_timeout = '60s';"
    f"SET LOCAL lock_timeout = '{_WAIT_FOR_LOCK_S}s';"
    f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})"
)
_MOST_PARAMETERS_PREPARED = 30
_READ_ONLY_SQLSTATE = "25006"
_SMALL_WRITE = "UPDATE alembic_version SET version_num = version_num"


@cache
def plain_insert(table: sa.Table) -> sa.Insert:
    """For rows of nothing but values, which PostgreSQL can then take by COPY."""
    return table.insert().execution_options(plain_insert=True)


def begin_writing(connection: sa.Connection, *, durable: bool) -> None:
    """Wait for the one write lock. Nothing else opens a transaction, which keeps reads cheap."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        _begin_on_sqlite(connection)
    elif durable:
        connection.exec_driver_sql(_BEGIN_ON_POSTGRESQL)
    else:
        connection.exec_driver_sql(f"{_BEGIN_ON_POSTGRESQL}; SET LOCAL synchronous_commit = off")


def _begin_on_sqlite(connection: sa.Connection) -> None:
    """Ask for the lock in many short waits.

    Within one wait SQLite asks less and less often, so a flood of newcomers would always win.
    """
    give_up_at = time.monotonic() + _WAIT_FOR_LOCK_S
    with _waiting_at_most(connection, milliseconds=20):
        while True:
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                return
            except OperationalError as error:
                if not _is_busy(error.orig) or time.monotonic() > give_up_at:
                    raise


@contextmanager
def _waiting_at_most(connection: sa.Connection, milliseconds: int) -> Iterator[None]:
    # Straight to the driver, which is quicker. This setting touches no file, so it cannot fail.
    cursor = connection.connection.cursor()
    cursor.execute(f"PRAGMA busy_timeout = {milliseconds}")
    try:
        yield
    finally:
        # Ctrl-C during a statement closes the connection.
        if not connection.invalidated:
            cursor.execute(f"PRAGMA busy_timeout = {_WAIT_FOR_LOCK_S * 1000}")


def try_writing(connection: sa.Connection) -> None:
    """Raise if the database refuses a write. Another writer at work is no refusal."""
    if connection.dialect.name != "sqlite":
        connection.exec_driver_sql(_SMALL_WRITE)
        return
    try:
        with _waiting_at_most(connection, milliseconds=250):
            # SQLite skips an update that changes nothing, but always writes its header.
            connection.exec_driver_sql("PRAGMA user_version = 0")
            connection.exec_driver_sql(_SMALL_WRITE)
    except OperationalError as error:
        if not _is_busy(error.orig):
            raise


def sqlite(file: Path) -> sa.Engine:
    def connect() -> sqlite3.Connection:
        # mode=rw, so that a file that has been deleted is not quietly made anew.
        connection = sqlite3.connect(
            f"{file.absolute().as_uri()}?mode=rw",
            uri=True,
            timeout=_WAIT_FOR_LOCK_S,
            isolation_level=None,
            check_same_thread=False,
        )
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA cache_size = -16000")
        return connection

    url = sa.URL.create("sqlite", database=str(file))
    return sa.create_engine(url, creator=connect, max_overflow=-1, hide_parameters=True)


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    try:
        connection.execute("PRAGMA journal_mode = WAL")
    except sqlite3.OperationalError as error:
        # SQLite does not wait here. Busy means that another process is making the same switch.
        if not _is_busy(error):
            raise


def _is_busy(error: BaseException | None) -> bool:
    # The low byte is the main code, and the rest says which kind of busy.
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY


def postgresql(url: sa.URL) -> sa.Engine:
    # So that a server that has gone away does not hang its clients.
    options = {
        "connect_timeout": 5,
        "tcp_user_timeout": 15_000,
        "keepalives_idle": 10,
        "client_encoding": "utf8",
    }
    engine = sa.create_engine(
        url,
        connect_args=options,
        isolation_level="AUTOCOMMIT",
        pool_pre_ping=True,
        hide_parameters=True,
    )
    sa.event.listen(engine, "connect", _set_up_session, insert=True)
    sa.event.listen(engine, "do_execute", _plan_long_lists_afresh)
    sa.event.listen(engine, "do_executemany", _copy_many_rows)
    sa.event.listen(engine, "handle_error", _reconnect_if_read_only)
    return engine


def _set_up_session(connection: Any, _: object) -> None:
    connection.autocommit = True
    # A pooler such as PgBouncer makes up the process id that it gives its clients.
    (server_pid,) = connection.execute("SELECT pg_backend_pid()").fetchone()
    if server_pid != connection.info.backend_pid:
        # Sessions are shared there, so nothing may be left in one.
        connection.prepare_threshold = None
        return
    # Every query here has an index. A plan that was prepared while a table was empty would
    # otherwise go on scanning it, under the write lock, as a burst fills it.
    connection.execute("SET jit = off; SET enable_seqscan = off")


def _plan_long_lists_afresh(cursor: Any, statement: str, parameters: Any, _: object) -> bool:
    """Say whether the statement was run here, unprepared.

    A prepared one keeps its plan. If that was made for a table of a few rows, it may compare every
    row with every value of an `IN` list, which takes seconds once a burst has filled the table.
    """
    if len(parameters) <= _MOST_PARAMETERS_PREPARED:
        return False
    cursor.execute(statement, parameters, prepare=False)
    return True


def _copy_many_rows(cursor: Any, _: str, rows: Sequence[dict[str, Any]], context: Any) -> bool:
    """Say whether the rows were inserted here. COPY takes a fraction of the time of an INSERT."""
    if not context.execution_options.get("plain_insert"):
        return False
    quote = context.identifier_preparer.quote
    table = quote(context.compiled.statement.table.name)
    columns = ", ".join(map(quote, rows[0]))
    with cursor.copy(f"COPY {table} ({columns}) FROM STDIN") as copy:
        for row in rows:
            copy.write_row(tuple(row.values()))
    return True


def _reconnect_if_read_only(context: sa.engine.ExceptionContext) -> None:
    """After a failover, open connections still lead to the old primary."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY_SQLSTATE:
        context.is_disconnect = True
