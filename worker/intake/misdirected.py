"""Messages that Celery would drop with a log line: a wrong task name, or a wrong serializer."""

from __future__ import annotations

from typing import Any

from celery.worker.consumer import Consumer
from kombu.exceptions import ContentDisallowed

from models import limits
from worker.runtime.queue import EVENTS


class ReportingConsumer(Consumer):  # type: ignore[misc]
    """Turns each into a `refuse` task before it is dropped.

    This runs in the process that forks the others, which must not open the database itself.
    """

    def on_unknown_task(self, body: Any, message: Any, exc: Exception) -> None:
        self._report(message, f"the task {exc} is not known; send 'remedyclock.submit'")
        super().on_unknown_task(body, message, exc)

    def on_invalid_task(self, body: Any, message: Any, exc: Exception) -> None:
        self._report(message, _why_unreadable(message, exc))
        super().on_invalid_task(body, message, exc)

    def on_decode_error(self, message: Any, exc: Exception) -> None:
        self._report(message, _why_unreadable(message, exc))
        super().on_decode_error(message, exc)

    def on_unknown_message(self, body: Any, message: Any) -> None:
        self._report(message, "the message is not a Celery task")
        super().on_unknown_message(body, message)

    def _report(self, message: Any, cause: str) -> None:
        # The body is only quoted, never decoded: it may be a pickle.
        content = message.body[: limits.TEXT_LENGTH]
        if isinstance(content, bytes):
            content = ascii(content).removeprefix("b")
        self.app.send_task("remedyclock.refuse", [cause, content], queue=EVENTS)


def _why_unreadable(message: Any, error: Exception) -> str:
    if isinstance(error, ContentDisallowed):
        return f"it was sent as {message.content_type}; use the json serializer"
    return "the task cannot be read"
