import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy.exc import DBAPIError

from models import state, tables
from models.audit.checkpoints import make_checkpoint
from models.audit.verification import verify_database
from models.database import SCHEMA_VERSION, select_in
from models.errors import InputError
from models.settings.schema import Settings
from models.tables import alerts
from tests.support import world as w
from tests.support.live import COMMAND
from worker.runtime.process import Runtime

pytestmark = pytest.mark.on_both_databases


def test_the_migrations_build_the_tables_that_the_code_expects(desk):
    with desk.runtime.database.read() as connection:
        context = MigrationContext.configure(connection)
        assert compare_metadata(context, tables.metadata) == []
        assert context.get_current_revision() == SCHEMA_VERSION


def test_processes_that_start_together_migrate_once(home, database_url, request):
    unmigrated = database_url and request.getfixturevalue("postgres").create_database()

    def start(_):
        runtime = Runtime(Settings(home=home, database_url=unmigrated))
        runtime.database.migrate()
        runtime.database.engine.dispose()
        return runtime.signer.public_key

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(start, range(4)))) == 1


def test_a_database_from_a_newer_version_is_left_alone(desk):
    desk.sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(InputError, match="newer remedyclock"):
        desk.runtime.database.migrate()


def test_a_time_with_an_offset_comes_back_as_the_same_instant(desk):
    desk.now = datetime.fromisoformat("2026-06-01T01:02:03.000004-07:00")
    with desk.runtime.database.write() as transaction:
        state.put(transaction, "key")
        assert state.get(transaction.connection, "key").at == desk.now


@pytest.mark.parametrize("table", ["audit", "events", "checkpoints"])
def test_the_database_refuses_to_change_the_record(desk, database_url, table):
    desk.submit(w.notice())
    make_checkpoint(desk.runtime.database, desk.runtime.signer)
    column = "line" if table == "audit" else "body"
    sly = (
        f"TRUNCATE {table}"
        if database_url
        else f"INSERT OR REPLACE INTO {table} SELECT * FROM {table}"
    )
    for statement in (f"UPDATE {table} SET {column} = ''", f"DELETE FROM {table}", sly):
        with pytest.raises(DBAPIError, match="append-only"):
            desk.sql(statement)


def test_concurrent_writers_never_fork_the_chain(desk):
    with ThreadPoolExecutor(8) as pool:
        receipts = list(pool.map(desk.store, [w.notice(f"N{number}") for number in range(60)] * 2))
    assert sum(receipt.accepted for receipt in receipts) == 60
    assert verify_database(desk.runtime.database, desk.runtime.signer).entries == 60


def test_concurrent_writers_succeed_whatever_isolation_postgresql_defaults_to(desk, database_url):
    if database_url is None:
        pytest.skip("SQLite has one level")
    name = database_url.rpartition("/")[2]
    desk.sql(f"ALTER DATABASE {name} SET default_transaction_isolation = 'repeatable read'")
    desk.restart()
    with ThreadPoolExecutor(8) as pool:
        receipts = list(pool.map(desk.store, [w.notice(f"N{number}") for number in range(20)]))
    assert sum(receipt.accepted for receipt in receipts) == 20


def test_postgresql_keeps_no_plan_for_a_long_list(desk, database_url):
    if database_url is None:
        pytest.skip("SQLite's plans do not depend on a table's size")
    with desk.runtime.database.read() as connection:
        for _ in range(10):
            for length in (2, 100):
                select_in(connection, alerts.select(), alerts.c.seq, range(length))
        lengths = "SELECT cardinality(parameter_types) FROM pg_prepared_statements"
        prepared = connection.exec_driver_sql(f"{lengths} WHERE statement ~ 'alerts.seq IN'")
        assert prepared.scalars().all() == [2]


def test_only_a_lease_is_committed_without_waiting_for_the_disk(desk, database_url):
    setting = "SHOW synchronous_commit" if database_url else "PRAGMA synchronous"

    def waits(**options):
        with desk.runtime.database.write(**options) as transaction:
            return transaction.connection.exec_driver_sql(setting).scalar() in ("on", 2)

    assert [waits(), waits(durable=False), waits()] == [True, False, True]


def test_a_command_leaves_the_whole_record_in_one_file(home):
    subprocess.run([*COMMAND, "token", "create", "first", "--role", "staff"], check=True)
    assert [path.name for path in home.glob("remedyclock.db*")] == ["remedyclock.db"]


def test_rows_that_are_inserted_together_keep_every_character(desk):
    texts = ["a\tb", "a\nb\r\n", "\\", "\\N", "\\.", "", "é😀", '"', None]
    rows = [{"name": f"d{number}", "detail": text} for number, text in enumerate(texts)]
    with desk.runtime.database.write() as transaction:
        transaction.insert(tables.destinations, rows)
    stored = desk.sql("SELECT detail, failures FROM destinations WHERE name < 'e' ORDER BY name")
    assert list(map(tuple, stored)) == [(text, 0) for text in texts]


def test_rows_that_are_inserted_together_are_refused_together(desk):
    with pytest.raises(DBAPIError), desk.runtime.database.write() as transaction:
        transaction.insert(tables.destinations, [{"name": name} for name in "aba"])
    assert desk.sql("SELECT name FROM destinations WHERE name = 'b'") == []


def test_a_writer_asks_again_until_sqlites_lock_is_free(desk, database_url):
    if database_url:
        pytest.skip("PostgreSQL queues its writers")
    database = desk.runtime.database
    refusals = []
    with closing(sqlite3.connect(database.file, isolation_level=None)) as holder:
        holder.execute("BEGIN IMMEDIATE")

        @sa.event.listens_for(database.engine, "handle_error")
        def give_way_at_the_third_refusal(context):
            refusals.append(str(context.original_exception))
            if len(refusals) == 3:
                holder.execute("COMMIT")

        with database.write() as transaction:
            usual_wait_ms = transaction.connection.exec_driver_sql("PRAGMA busy_timeout").scalar()
    assert (refusals, usual_wait_ms) == (["database is locked"] * 3, 60_000)
