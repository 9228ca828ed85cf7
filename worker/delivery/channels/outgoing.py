"""What every channel is given, and the one error that it may raise."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import NamedTuple

from worker.alerts.payloads import (
    Payload,
    deserialize,
)


class OutgoingAlert(NamedTuple):
    """One alert for one destination. `id` is the same on every attempt."""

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


class DeliveryError(Exception):
    def __init__(
        self, detail: str, *, permanent: bool = False, retry_after: timedelta | None = None
    ) -> None:
        super().__init__(detail)
        self.permanent, self.retry_after = permanent, retry_after
