"""The alert that says that nothing else can: it needs no database, queue or worker."""

from __future__ import annotations

import logging
from concurrent.futures import Executor, Future
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from models.files import write_file
from models.settings.contacts import Destination
from models.times import iso
from rules.wording import count, when
from worker.alerts.outbox import SYSTEM, Alert, alerting, new_delivery_id
from worker.alerts.payloads import ServicePayload, serialize
from worker.delivery.channels import OutgoingAlert
from worker.delivery.errors import DeliveryError
from worker.delivery.sender import try_sending
from worker.monitoring.snapshot import Snapshot
from worker.runtime.logs import redact
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

_FILE_NAME = "outage.json"


class _Outage(BaseModel):
    since: datetime
    cause: str
    last_alert_at: datetime | None = None


class _Sending(NamedTuple):
    alert: OutgoingAlert
    attempt: Future[DeliveryError | None]


class LastResort:
    """Sends through `executor`, so that a destination that hangs holds up no other."""

    def __init__(self, runtime: Runtime, executor: Executor) -> None:
        self._runtime = runtime
        self._executor = executor
        self._sending: dict[str, _Sending] = {}
        # Saved where the disk allows, so that the end of an outage is told after a restart too.
        self._file = runtime.settings.home / _FILE_NAME
        self._outage: _Outage | None = None
        with suppress(OSError, ValidationError):
            self._outage = _Outage.model_validate_json(self._file.read_bytes())

    def fail(self, cause: str, last_seen: Snapshot | None) -> None:
        """Call it again and again while the outage lasts. It alerts when that is due."""
        now = self._runtime.now()
        last_seen = last_seen or Snapshot(at=now)
        outage = self._outage or _Outage(since=now, cause="")
        outage.cause = redact(cause, self._runtime.settings)
        self._outage = outage
        if not last_seen.calls_for_alert(outage.last_alert_at, now):
            self._retry_failed()
            return
        log.error("Nothing can be recorded, so the contacts are told directly: %s", outage.cause)
        outage.last_alert_at = now
        headline, body = self._compose(outage, last_seen, now)
        for destination in self._runtime.settings.destinations.values():
            alert = OutgoingAlert(new_delivery_id(), "service.failing", headline, body)
            self._send(destination, alert)
        with suppress(OSError):
            write_file(self._file, outage.model_dump_json().encode())

    def recover(self) -> None:
        """Call it whenever all is well. After an outage, that is put on record and announced."""
        outage = self._outage
        if outage is None:
            return
        lines = [
            f"Nothing could be recorded since {when(outage.since, self._runtime.zone)}.",
            "Reminders that fell due meanwhile follow. Enter again any notice that was refused.",
        ]
        with alerting(self._runtime) as outbox:
            entry = {"since": iso(outage.since), "cause": outage.cause}
            outbox.transaction.audit.append("outage.ended", SYSTEM, None, entry)
            payload = ServicePayload(cause="outage", lines=lines)
            everybody = list(outbox.settings.destinations)
            outbox.add(
                Alert("service.recovered", "remedyclock is working again", payload, to=everybody)
            )
        self._outage = None
        self._sending.clear()
        self._file.unlink(missing_ok=True)

    def _compose(self, outage: _Outage, last_seen: Snapshot, now: datetime) -> tuple[str, str]:
        zone = self._runtime.zone
        running = count(max(last_seen.running, len(last_seen.clocks)), "clock")
        headline = f"remedyclock is DOWN and sends no reminders: {running} running when last seen"
        lines = [
            *last_seen.describe_clocks(now, zone),
            f"Since {when(outage.since, zone)}: {outage.cause}",
            "Until this is mended, follow the deadlines by hand, and keep any new notice.",
        ]
        payload = ServicePayload(cause="outage", lines=lines)
        tier = self._runtime.settings.top_tier
        return headline, serialize("service.failing", headline, tier, payload, now)

    def _retry_failed(self) -> None:
        destinations = self._runtime.settings.destinations
        for name, (alert, attempt) in list(self._sending.items()):
            error = attempt.result() if attempt.done() else None
            if error and not error.permanent and name in destinations:
                self._send(destinations[name], alert)

    def _send(self, destination: Destination, alert: OutgoingAlert) -> None:
        attempt = self._executor.submit(try_sending, self._runtime, destination, [alert])
        self._sending[destination.name] = _Sending(alert, attempt)
