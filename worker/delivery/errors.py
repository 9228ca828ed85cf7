"""The one error that every channel raises."""

from __future__ import annotations

from datetime import timedelta


class DeliveryError(Exception):
    """An alert was not accepted. It is tried again unless the error is `permanent`."""

    def __init__(
        self, detail: str, *, permanent: bool = False, retry_after: timedelta | None = None
    ) -> None:
        super().__init__(detail)
        self.permanent = permanent
        self.retry_after = retry_after
