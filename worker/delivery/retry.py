"""When a delivery that failed is tried again, and when it is given up."""

from __future__ import annotations

from datetime import datetime, timedelta

from worker.delivery.errors import DeliveryError

GIVE_UP_AFTER = timedelta(days=3)
LONGEST_RETRY_AFTER = timedelta(hours=1)
LONGEST_PAUSE = timedelta(minutes=1)

_SHORTEST_DELAY = timedelta(seconds=1)
_LONGEST_BACKOFF = timedelta(minutes=15)
_LONGEST_WHEN_OVERDUE = timedelta(minutes=5)


def retry_at(
    error: DeliveryError, attempts: int, queued_at: datetime, due_at: datetime | None, now: datetime
) -> datetime | None:
    """When to try one delivery again, or None to give it up. Each wait is twice the last."""
    if error.permanent or now - queued_at >= GIVE_UP_AFTER:
        return None
    doublings = min(attempts - 1, 20)
    backoff = min(_SHORTEST_DELAY * 2**doublings, _LONGEST_BACKOFF)
    delay = max(backoff, _requested_delay(error))
    return now + _within_time_left(delay, due_at, now)


def pause_until(
    error: DeliveryError | None, due_at: datetime | None, now: datetime
) -> datetime | None:
    """A destination that has just failed is left alone briefly, not sent its whole backlog."""
    if error is None or error.permanent:
        return None
    # Short, because the next alert for it may have less time left than this one.
    delay = min(_requested_delay(error), LONGEST_PAUSE)
    return now + _within_time_left(delay, due_at, now)


def _requested_delay(error: DeliveryError) -> timedelta:
    return min(error.retry_after or _SHORTEST_DELAY, LONGEST_RETRY_AFTER)


def _within_time_left(delay: timedelta, due_at: datetime | None, now: datetime) -> timedelta:
    """Never more than half of the time that is left, so that there is always another try."""
    if due_at is not None:
        longest = (due_at - now) / 2 if due_at > now else _LONGEST_WHEN_OVERDUE
        delay = min(delay, longest)
    return max(delay, _SHORTEST_DELAY)
