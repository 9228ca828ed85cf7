"""The demo's service: a temporary home, a real `serve`, and a client for it."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import TypeVar

import httpx

from models.accounts import credentials
from models.accounts.roles import Role
from models.settings.schema import FILE_NAME, load_settings
from remedyclock.demo.catchers import LOOPBACK, Caught, catching, free_port
from remedyclock.demo.example import TIMEZONE, write_example
from worker.runtime.process import Runtime

Found = TypeVar("Found")

_PATIENCE_S = 60
_CONTACTS = {"On-duty engineer": "noc", "Compliance desk": "compliance", "Counsel": "counsel"}


class DemoError(Exception):
    """The service did not do what the story says."""


@dataclass
class DemoService:
    """The running service, with a client for its API and all that it has sent."""

    runtime: Runtime
    caught: Caught
    api: httpx.Client
    process: subprocess.Popen[bytes]

    def post(self, name: str, shift: timedelta) -> None:
        """Send one of the example's files, with its times moved up to the present."""
        file = self.runtime.settings.home / f"{name}.jsonl"
        events = [json.loads(line) for line in file.read_text(encoding="utf-8").splitlines()]
        for event in events:
            if "at" in event:
                event["at"] = (datetime.fromisoformat(event["at"]) + shift).isoformat()
        self.api.post("/api/v1/events", json=events).raise_for_status()

    def wait_for(self, what: str, look: Callable[[], Found | None]) -> Found:
        """Call `look` until it finds something, and return that."""
        deadline = time.monotonic() + _PATIENCE_S
        while True:
            if found := look():
                return found
            if time.monotonic() > deadline or self.process.poll() is not None:
                log = (self.runtime.settings.home / "serve.log").read_text(encoding="utf-8")
                raise DemoError(f"Gave up waiting for {what}. The service's log:\n{log}")
            time.sleep(0.05)

    def is_healthy(self) -> bool:
        try:
            return self.api.get("/healthz").is_success
        except httpx.TransportError:
            return False


def ignore_user_settings() -> None:
    """Keep the user's own home, database, broker and contacts out of this process."""
    for name in list(os.environ):
        if name.upper().startswith("REMEDYCLOCK_"):
            del os.environ[name]


@contextmanager
def running_service() -> Iterator[DemoService]:
    """Start the service in a temporary home, which is removed afterward."""
    ignore_user_settings()
    with tempfile.TemporaryDirectory(prefix="remedyclock-demo-") as folder, catching() as caught:
        home = Path(folder)
        write_example(home)
        (home / FILE_NAME).write_text(_settings(caught), encoding="utf-8")
        runtime = Runtime(load_settings(home))
        runtime.database.migrate()
        with runtime.database.write() as transaction:
            token = credentials.create_token(transaction, "demo", Role.STAFF, "demo")
        client = httpx.Client(
            base_url=runtime.settings.base_url,
            headers={"authorization": f"Bearer {token}"},
            trust_env=False,
            timeout=30,
        )
        with client as api, _serving(home) as process:
            yield DemoService(runtime, caught, api, process)


@contextmanager
def _serving(home: Path) -> Iterator[subprocess.Popen[bytes]]:
    environment = {**os.environ, "REMEDYCLOCK_HOME": str(home), "no_proxy": LOOPBACK}
    with (home / "serve.log").open("wb") as log:
        # With -P, a `rules` or `models` folder in the working directory is not taken for ours.
        command = [sys.executable, "-P", "-m", "remedyclock", "serve"]
        with subprocess.Popen(command, env=environment, stdout=log, stderr=log) as process:  # noqa: S603
            try:
                yield process
            finally:
                process.terminate()


def _settings(caught: Caught) -> str:
    people = "".join(
        f'[[contacts]]\nname = "{name}"\ntier = {tier}\nemail = "{mailbox}@example.com"\n'
        for tier, (name, mailbox) in enumerate(_CONTACTS.items(), 1)
    )
    return f"""
timezone = "{TIMEZONE}"
listen = "{LOOPBACK}:{free_port()}"
[smtp]
host = "{LOOPBACK}"
port = {caught.smtp_port}
security = "none"
sender = "remedyclock@example.com"
{people}
[[contacts]]
name = "Ticketing"
webhook = "http://{LOOPBACK}:{caught.webhook_port}/hook"
secret = "{caught.secret}"
"""
