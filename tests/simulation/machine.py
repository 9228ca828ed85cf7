"""The service in one process: its real steps and database, on a clock that the simulation moves.

Only what lies outside is stood in for: the broker, the mail and webhook servers, and the monitor.
"""

from collections import deque
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models import database
from models.events.parse import parse_events
from models.settings.last_good import load_for_service
from models.settings.schema import FILE_NAME
from tests.support import world as w
from tests.support.desk import Immediately, empty_database, write_settings
from tests.support.servers import SECRET
from worker import tasks
from worker.delivery.channels import SENDERS, OutgoingAlert
from worker.delivery.errors import DeliveryError
from worker.intake import producers
from worker.monitoring import health
from worker.runtime import http
from worker.runtime.process import Runtime
from worker.runtime.queue import ALERTS, EVENTS, Queue
from worker.scheduler import Scheduler


class Crash(BaseException):
    """The process is killed here."""


class Received(NamedTuple):
    """An alert as it reached an address. `at` is the true time."""

    at: object
    address: str
    alert: OutgoingAlert
    epoch: int


class Broker(Queue):
    def __init__(self):
        self.is_up = True
        self.messages = {EVENTS: deque(), ALERTS: deque()}

    def send(self, queue, task, *arguments, most_waiting=None):
        waiting = self.messages.get(queue)
        if self.is_up and waiting is not None and (task, arguments) not in waiting:
            waiting.append((task, arguments))


class Machine:
    def __init__(self, home, monkeypatch):
        self.home = home
        self.true_time = w.RECEIVED
        self.clock_error = timedelta(0)
        # Rises whenever the record or the clock is upset, after which a step may be raised anew.
        self.epoch = 0
        self.broker = Broker()
        self.runtime = None
        # The names of what is not working just now.
        self.broken = set()
        self.commits_until_crash = None
        self.received = []
        self.last_heartbeat = None
        self.unread_mail = []
        self.sent_to_celery = []
        # What staff have to do after a fault.
        self.must_enter_again = False
        self.must_accept_key = False
        self.settings = {
            "timezone": w.ZONE,
            "heartbeat_url": "http://127.0.0.1:1/ping",
            "smtp": {"host": "127.0.0.1", "sender": "clock@example.com"},
            "imap": {"host": "127.0.0.1", "username": "notices", "password": "not used"},
            "contacts": [
                {"name": "Engineer", "email": "engineer@example.com"},
                {"name": "Counsel", "email": "counsel@example.com", "tier": 3},
                {"name": "Tickets", "webhook": "http://127.0.0.1:1/hook", "secret": SECRET},
            ],
        }
        for channel in ("email", "webhook"):
            monkeypatch.setitem(SENDERS, channel, self._receive)
        monkeypatch.setattr(http, "client", lambda: self)
        monkeypatch.setattr(database.Database, "why_full", lambda _: self._why_full())
        self.terrain_file = w.write_flat_terrain(home / "terrain" / "flat.tif")
        (home / database.FILE_NAME).write_bytes(empty_database())
        self.save_settings()
        self.boot()

    def now(self):
        return self.true_time + self.clock_error

    def save_settings(self):
        write_settings(self.home, **self.settings)
        if "settings" in self.broken:
            (self.home / FILE_NAME).write_text("timezone = America/Chicago")

    def boot(self):
        self.close()
        self.runtime = Runtime(load_for_service(self.home), self.now)
        self.runtime.queue = self.broker
        engine = self.runtime.database.engine
        sa.event.listen(engine, "checkout", self._prepare_connection)
        sa.event.listen(engine, "commit", lambda _: self._maybe_crash())
        with self._process():
            self.runtime.database.migrate()
        self._start_scheduler()

    def close(self):
        if self.runtime:
            self.runtime.database.engine.dispose()

    def post(self, *events):
        """Say whether the events were accepted. A sender that hears nothing tries again."""
        with self._process():
            self.runtime.submit(parse_events(enumerate(events, 1)), "simulation")
            return True
        return False

    def run(self, seconds):
        """Let a little time pass, and run each part once."""
        self.true_time += timedelta(seconds=seconds)
        if "scheduler" not in self.broken:
            self._poll_mailbox()
            for job in self._jobs:
                with self._process(restart=self._start_scheduler):
                    job()
                self._run_workers()
        self._run_workers()

    def _start_scheduler(self):
        def uptime_s():
            return (self.true_time - w.RECEIVED).total_seconds()

        self._jobs = Scheduler(self.runtime, Immediately(), uptime_s).jobs()

    def _poll_mailbox(self):
        if "mailbox" in self.broken:
            return
        self.unread_mail = [event for event in self.unread_mail if not self.post(event)]
        with self._process():
            health.pulse(self.runtime, health.MAILBOX)

    def _run_workers(self):
        if self.broker.is_up and EVENTS not in self.broken and self.sent_to_celery:
            with self._process():
                producers.take_events(self.runtime, self.sent_to_celery)
                self.sent_to_celery = []
        for queue, waiting in self.broker.messages.items():
            while waiting and queue not in self.broken:
                task, arguments = waiting.popleft()
                with self._process():
                    tasks.WAKE_UPS[task](self.runtime, *arguments)

    @contextmanager
    def _process(self, restart=None):
        try:
            with suppress(DBAPIError):
                yield
        except Crash:
            if restart:
                restart()

    def _prepare_connection(self, connection, *_):
        connection.rollback()
        connection.execute("PRAGMA synchronous = OFF")
        unwritable = bool(self.broken & {"database", "disk"})
        connection.execute(f"PRAGMA query_only = {unwritable}")

    def _why_full(self):
        return "the disk is full" if "disk" in self.broken else None

    def _maybe_crash(self):
        if self.commits_until_crash is not None:
            self.commits_until_crash -= 1
            if self.commits_until_crash < 0:
                self.commits_until_crash = None
                raise Crash

    def _receive(self, runtime, contact, outgoing):
        channel = "email" if contact.email else "webhook"
        if self.broken & {channel, contact.email}:
            raise DeliveryError("the server refused it")
        for alert in outgoing:
            self.received.append(
                Received(self.true_time, contact.email or channel, alert, self.epoch)
            )

    def get(self, url):
        """The heartbeat's request."""
        self.last_heartbeat = self.true_time
        return self

    def raise_for_status(self):
        """The monitor always answers."""
