"""The real service, as processes."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import httpx
import psutil
import pytest
import redis

from models import clocks
from models.accounts import credentials
from models.accounts.roles import Role
from models.events.parse import parse_events
from models.settings.schema import load_settings
from remedyclock.demo.catchers import LOOPBACK, free_port
from remedyclock.service.broker import server_program
from tests.support import world
from tests.support.desk import write_settings
from worker.monitoring import health
from worker.runtime.process import Runtime

COMMAND = [sys.executable, "-m", "remedyclock"]


def wait_until(look, seconds=90):
    """Other processes keep their own time, so here there is no clock to pass in."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.05)
    return found


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Redis:
    """Keeps nothing on disk, so a restart empties it."""

    def __init__(self, *options):
        self.port, self._options = free_port(), options
        self.url = f"redis://{LOOPBACK}:{self.port}/0"
        self.start()

    def start(self):
        options = ["--port", str(self.port), "--bind", LOOPBACK, "--save", "", *self._options]
        self.process = subprocess.Popen([server_program(), *options], stdout=subprocess.DEVNULL)
        wait_until(self._answers)

    def _answers(self):
        try:
            return redis.Redis(LOOPBACK, self.port, retry=None).ping()
        except redis.AuthenticationError:
            return True
        except redis.ConnectionError:
            return False

    def kill(self):
        self.process.kill()
        self.process.wait()


class Service:
    def __init__(self, home, environment=None, **settings):
        self.home, self.processes, self.log = home, [], home / "serve.log"
        self.environment = {**os.environ, "REMEDYCLOCK_HOME": str(home), **(environment or {})}
        usual = {"timezone": world.ZONE, "listen": f"{LOOPBACK}:{free_port()}"}
        write_settings(home, **{**usual, **settings})
        world.write_flat_terrain(home / "terrain" / "flat.tif")
        self.runtime = Runtime(load_settings(home))
        self.runtime.database.migrate()
        with self.runtime.database.write() as transaction:
            token = credentials.create_token(transaction, "tests", Role.STAFF, "tester")
        headers = {"authorization": f"Bearer {token}"}
        self.api = httpx.Client(
            base_url=self.runtime.settings.base_url, headers=headers, timeout=90
        )

    def start(self, *role, cwd=None):
        with self.log.open("ab") as log:
            command = [sys.executable, "-P", "-m", "remedyclock", "serve", *role]
            process = subprocess.Popen(
                command, env=self.environment, cwd=cwd, stdout=log, stderr=log
            )
        self.processes.append(process)
        return process

    def status(self):
        with suppress(httpx.TransportError):
            return self.api.get("/healthz").status_code

    def wait_until_healthy(self):
        wait_until(lambda: self.status() == 200)
        return self

    def post(self, *events):
        answer = self.api.post("/api/v1/events", json=events)
        assert answer.status_code == 202, answer.text
        return answer.json()

    def store(self, *events):
        """Straight into the database, as `submit` does while the service is down."""
        self.runtime.submit(parse_events(enumerate(events, 1)), "tester")

    def stored_case(self, name="N"):
        with self.runtime.database.read() as connection:
            return clocks.get(connection, f"case:{name}", self.runtime.now()).verdict

    def last_pulse(self, part):
        with self.runtime.database.read() as connection:
            return health.last_pulse(connection, part).at

    def case(self, name="N"):
        answer = self.api.get(f"/api/v1/cases/{name}")
        return answer.json() if answer.is_success else {}

    def family(self):
        roots = [
            psutil.Process(process.pid) for process in self.processes if process.poll() is None
        ]
        return [each for root in roots for each in (root, *root.children(recursive=True))]

    def part(self, name):
        """The processes of one part, parent first."""
        if sys.platform != "linux":
            pytest.skip("only Linux shows which process is which part")
        found = []
        for process in self.family():
            with suppress(psutil.Error):
                if process.name() == f"rc-{name}":
                    found.append(process)
        return found

    def kill(self):
        # All stop first, or a broker that waits to take over would start a server that is missed.
        for number in (signal.SIGSTOP, signal.SIGKILL):
            for process in self.family():
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(number)
        for process in self.processes:
            process.wait()

    def close(self):
        self.kill()
        self.api.close()
        self.runtime.database.engine.dispose()
