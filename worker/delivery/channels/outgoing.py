"""What every channel is given."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

from worker.alerts.payloads import Payload, deserialize


class OutgoingAlert(NamedTuple):
    """One alert for one destination.

    `id` is the delivery's, and is the same on every attempt. `subject` is the clock that the alert
    is about, if any, and `due_at` is that clock's deadline when the alert was raised.
    """

    id: str
    type: str
    headline: str
    body: str
    subject: str | None = None
    due_at: datetime | None = None
    still_running: bool | None = None

    @property
    def payload(self) -> Payload:
        return deserialize(self.body)

    @property
    def closed_since(self) -> bool:
        """Whether its clock ended while the alert was waiting to be sent."""
        return self.due_at is not None and self.still_running is False
