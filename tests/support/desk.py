"""The service's steps, run in this process on a clock that the test moves."""

import json
import tempfile
from datetime import timedelta
from functools import cache
from pathlib import Path

import sqlalchemy as sa

from models import clocks, database
from models.audit import entries
from models.events.parse import parse_events
from models.settings.schema import FILE_NAME, Settings, load_settings
from tests.support import world
from worker.alerts import escalation
from worker.delivery import sender
from worker.runtime.process import Runtime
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
def _empty_database():
    """Copying one is ten times as fast as migrating one."""
    with tempfile.TemporaryDirectory() as folder:
        return migrate(Path(folder)).read_bytes()


class Desk:
    """There is no broker here. `settle` does what the scheduler and the workers would."""

    def __init__(self, home, **settings):
        self.home, self.now, self._settings, self.runtime = home, world.RECEIVED, {}, None
        self.terrain_file = world.write_flat_terrain(home / "terrain" / "flat.tif")
        (home / database.FILE_NAME).write_bytes(_empty_database())
        self.configure(timezone=world.ZONE, **settings)

    def configure(self, **settings):
        """Change settings and restart."""
        self.close()
        self._settings |= settings
        write_settings(self.home, **self._settings)
        self.runtime = Runtime(load_settings(self.home), lambda: self.now)
        self.runtime.database.migrate()
        invalidation.review_settings(self.runtime)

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
