"""Publishing to Celery. These tasks only wake the workers, so losing the broker loses nothing."""

from __future__ import annotations

import hashlib
import logging
import os
import ssl
import tempfile
import time
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from models.settings.schema import Settings

if TYPE_CHECKING:
    from celery import Celery

log = logging.getLogger(__name__)

EVENTS, ALERTS, SCREENING = QUEUES = ("events", "alerts", "screening")

_LONGEST_SOCKET_PATH = 100
_REST_AFTER_FAILURE_S = 2
# Any one wake-up finds all the work, so more of them would only pile up behind a stopped worker.
_LONGEST_BACKLOG = 50


def embedded_socket(home: Path) -> Path:
    """In the home, unless that path is too long for a socket or would not survive in a URL."""
    path = home / "run" / "broker.sock"
    if len(os.fsencode(path)) <= _LONGEST_SOCKET_PATH and not set(str(path)) & set("%?#"):
        return path
    digest = hashlib.sha256(os.fsencode(home)).hexdigest()[:12]
    return Path(tempfile.gettempdir(), f"remedyclock-{digest}", "broker.sock")


def make_app(settings: Settings, **transport: Any) -> Celery:
    from celery import Celery

    broker = f"redis+socket://{embedded_socket(settings.home)}"
    if settings.broker_url:
        broker = settings.broker_url.get_secret_value()
    # kombu checks no certificate unless it is told to, here or in the URL's own options.
    needs_tls_options = broker.startswith("rediss:") and "?" not in broker
    app = Celery("remedyclock", set_as_current=False, fixups=[])
    # Named for each direction, so that a CELERY_BROKER_URL meant for another program is not used.
    app.conf.update(
        broker_read_url=broker,
        broker_write_url=broker,
        broker_transport_options=transport,
        broker_use_ssl={"ssl_cert_reqs": ssl.CERT_REQUIRED} if needs_tls_options else None,
        task_ignore_result=True,
    )
    return app


def _publish(producer: Any, queue: str, task: str, arguments: tuple[str, ...]) -> None:
    """The least that Celery's message protocol 2 asks for. `send_task` takes a third longer."""
    headers = {"lang": "py", "task": task, "id": str(uuid.uuid4()), "ignore_result": True}
    # In Redis a queue is a list, which is made by pushing to it, so nothing is declared.
    producer.publish([arguments, {}, {}], routing_key=queue, serializer="json", headers=headers)


class Queue:
    """Publishing never raises and never blocks for long: the scheduler repeats what is missed."""

    def __init__(self, settings: Settings) -> None:
        self._app = make_app(settings, socket_timeout=1, socket_connect_timeout=1, max_retries=0)
        self._resting_until = 0.0
        self._working = True

    def wake_tracker(self) -> None:
        self.send(EVENTS, "track")

    def wake_senders(self, destinations: Iterable[str]) -> None:
        for name in destinations:
            self.send(ALERTS, "deliver", name)

    def wake_screener(self) -> None:
        # Only into an empty queue, so that the standing watch never waits behind a row of these.
        self.send(SCREENING, "screen", most_waiting=0)

    def nudge(self, queue: str, task: str, *arguments: str) -> None:
        """Send, unless the queue is backed up."""
        self.send(queue, task, *arguments, most_waiting=_LONGEST_BACKLOG)

    def send(self, queue: str, task: str, *arguments: str, most_waiting: int | None = None) -> None:
        if time.monotonic() < self._resting_until:
            return
        try:
            with self._app.producer_or_acquire() as producer:
                if most_waiting is None or producer.channel.client.llen(queue) <= most_waiting:
                    _publish(producer, queue, f"remedyclock.{task}", arguments)
        except Exception as error:
            # kombu and redis raise many kinds, and none of them may undo a commit.
            self._resting_until = time.monotonic() + _REST_AFTER_FAILURE_S
            if self._working:
                log.info("The broker is not answering, so work waits in the database: %s", error)
            self._working = False
        else:
            self._working = True

    def problem(self) -> str | None:
        """Why the broker does not answer, or None if it does."""
        try:
            with self._app.connection_for_write() as connection:
                connection.default_channel.client.ping()
        except Exception as error:
            return str(error)
        return None
