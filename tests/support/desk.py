"""The service's steps, run in this process on a clock that the test moves."""

import json
import tempfile
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import cache
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models import clocks, database
from models.audit import entries
from models.events.parse import parse_events
from models.settings.last_good import load_for_service
from models.settings.schema import FILE_NAME, Settings
from tests.support import world
from worker.alerts import escalation
from worker.delivery import sender
from worker.monitoring import health
from worker.runtime.process import Runtime
from worker.runtime.queue import ALERTS, EVENTS
from worker.scheduler import Scheduler
from worker.screening import background, boundaries, due
from worker.tracking import invalidation, tracker
from worker.watch import standing_watch


def to_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {to_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(to_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def write_settings(home, **settings):
    home.mkdir(parents=True, exist_ok=True)
    lines = (f"{key} = {to_toml(value)}\n" for key, value in settings.items() if value is not None)
    (home / FILE_NAME).write_text("".join(lines), encoding="utf-8")


def write_events(path, events):
    path.write_text("".join(json.dumps(event) + "\n" for event in events), encoding="utf-8")
    return path


def migrate(home, database_url=None):
    migrated = Runtime(Settings(home=home, database_url=database_url)).database
    migrated.migrate()
    migrated.engine.dispose()
    return migrated.file


@cache
def empty_database():
    """Copying one is ten times as fast as migrating one."""
    with tempfile.TemporaryDirectory() as folder:
        return migrate(Path(folder)).read_bytes()


class Immediately(Executor):
    """Runs what the scheduler would give to a thread, so that a test need not wait for one."""

    def submit(self, function, /, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


class Desk:
    """There is no broker here.

    `settle` does the scheduler's and the workers' usual steps. `run_scheduler` runs the real
    scheduler, with all of its checks, and no worker.
    """

    def __init__(self, home, **settings):
        self._take(home, world.RECEIVED)
        self.terrain_file = world.write_flat_terrain(home / "terrain" / "flat.tif")
        (home / database.FILE_NAME).write_bytes(empty_database())
        self.configure(timezone=world.ZONE, **settings)

    @classmethod
    def open(cls, home, now):
        """A home that exists already."""
        desk = cls.__new__(cls)
        desk._take(home, now)
        desk.restart()
        return desk

    def _take(self, home, now):
        self.home = home
        self.now = now
        self.uptime_s = 0
        self.runtime = None
        self._settings = {}

    def configure(self, **settings):
        """Change settings and restart."""
        self._settings |= settings
        write_settings(self.home, **self._settings)
        self.restart()

    def restart(self):
        self.close()
        self.runtime = Runtime(load_for_service(self.home), lambda: self.now)
        self.runtime.database.migrate()
        self.scheduler = Scheduler(self.runtime, Immediately(), lambda: self.uptime_s)
        invalidation.review_settings(self.runtime)

    def run_scheduler(self, *, workers=True, **span):
        """Let this much time pass, and then run each of the scheduler's jobs once."""
        self.now += timedelta(**span)
        self.uptime_s += timedelta(**span).total_seconds()
        for job in self.scheduler.jobs():
            job()
            if workers:
                self._work()

    def _work(self):
        with suppress(DBAPIError):
            invalidation.review_terrain(self.runtime)
            while tracker.track(self.runtime):
                pass
            self._deliver()
            for worker in (EVENTS, ALERTS):
                health.pulse(self.runtime, worker)

    def troubles(self):
        return health.troubles(self.runtime)

    @contextmanager
    def read_only(self):
        """The database itself refuses each write, as on a failover."""
        engine = self.runtime.database.engine
        statement = "SET default_transaction_read_only = on"
        if self.runtime.database.file:
            statement = "PRAGMA query_only = ON"

        def refuse_writes(connection, _):
            connection.execute(statement)

        engine.dispose()
        sa.event.listen(engine, "connect", refuse_writes)
        try:
            yield
        finally:
            sa.event.remove(engine, "connect", refuse_writes)
            engine.dispose()

    def close(self):
        if self.runtime:
            self.runtime.database.engine.dispose()

    def store(self, *events, actor="tester"):
        return self.runtime.submit(parse_events(enumerate(events, 1)), actor)

    def submit(self, *events):
        receipt = self.store(*events)
        self.settle()
        return receipt

    def advance(self, **span):
        self.now += timedelta(**span)
        self.settle()

    def decide(self):
        while escalation.escalate(self.runtime, awake_since=self.now):
            pass
        invalidation.review_due_clocks(self.runtime)
        while tracker.track(self.runtime):
            pass

    def settle(self):
        self.decide()
        standing_watch.watch(self.runtime)
        self._deliver()

    def screen(self):
        """Let changes settle, which takes some seconds, and bring stored screening up to date."""
        invalidation.review_terrain(self.runtime)
        self.now += due.BULK_WITHIN
        self.settle()
        while background.screen(self.runtime):
            pass

    def check_boundaries(self):
        """The same, and then the stored results for the boundary limit."""
        self.screen()
        while boundaries.check(self.runtime):
            pass

    def _deliver(self):
        while any([sender.deliver(self.runtime, name) for name in self._ready()]):  # noqa: C419
            pass

    def _ready(self):
        with self.runtime.database.read() as connection:
            return sender.ready_destinations(connection, self.now)

    def case(self, name="N", kind="case"):
        with self.runtime.database.read() as connection:
            return clocks.get(connection, f"{kind}:{name}", self.now).to_dict()

    def entries(self, **which):
        return [
            entries.Entry.from_row(row)
            for row in entries.stream(self.runtime.database, entries.Filter(**which))
        ]

    def sql(self, statement, **values):
        with self.runtime.database.write() as transaction:
            result = transaction.connection.execute(sa.text(statement), values)
            return result.all() if result.returns_rows else None
