"""How fast to send: backing off after a failure, and folding a flood of mail into a summary."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from models.database import Row
from worker.delivery.channels import DeliveryError

GIVE_UP_AFTER = timedelta(days=3)
_SHORTEST_DELAY, _LONGEST_DELAY = timedelta(seconds=1), timedelta(minutes=15)
_LONGEST_WHEN_OVERDUE, _LONGEST_RETRY_AFTER = timedelta(minutes=5), timedelta(hours=1)

FLOOD, FLOOD_WINDOW = 10, timedelta(minutes=1)
LULL, LONGEST_HOLD = timedelta(seconds=2), timedelta(seconds=10)


def retry_at(
    error: DeliveryError, attempts: int, queued_at: datetime, due_at: datetime | None, now: datetime
) -> datetime | None:
    if error.permanent or now - queued_at >= GIVE_UP_AFTER:
        return None
    backoff = min(_SHORTEST_DELAY * 2 ** min(attempts - 1, 20), _LONGEST_DELAY)
    return now + _within_time_left(max(backoff, _asked(error)), due_at, now)


def rest_until(
    error: DeliveryError | None, due_at: datetime | None, now: datetime
) -> datetime | None:
    """A destination that has just failed is not sent its whole backlog at once."""
    if error is None or error.permanent:
        return None
    # Short, because the next alert for it may have less time left than this one.
    return now + _within_time_left(min(_asked(error), FLOOD_WINDOW), due_at, now)


def _asked(error: DeliveryError) -> timedelta:
    return min(error.retry_after or _SHORTEST_DELAY, _LONGEST_RETRY_AFTER)


def _within_time_left(delay: timedelta, due_at: datetime | None, now: datetime) -> timedelta:
    if due_at is not None:
        delay = min(delay, (due_at - now) / 2 if due_at > now else _LONGEST_WHEN_OVERDUE)
    return max(delay, _SHORTEST_DELAY)


class Plan(NamedTuple):
    """The messages to send now, and the destination's new count of recent mail."""

    messages: list[Sequence[Row]]
    burst: dict[str, Any]


def plan_mail(rows: Sequence[Row], destination: Row | None, now: datetime) -> Plan:
    """The digest carries the checkpoint, so it always goes whole."""
    whole: list[Sequence[Row]] = [[row] for row in rows if row.type == "digest.daily"]
    rows = [row for row in rows if row.type != "digest.daily"]
    since = destination.burst_since if destination else None
    recent = destination.burst if destination and since and now - since < FLOOD_WINDOW else 0
    if recent + len(rows) <= FLOOD or not rows:
        # One at a time, so that each is counted once however many are waiting.
        messages: list[Sequence[Row]] = [rows[:1]] if rows else []
    else:
        queued = [row.queued_at for row in rows]
        over = len(rows) > FLOOD / 2 and now - max(queued) >= LULL
        messages = [rows] if over or now - min(queued) >= LONGEST_HOLD else []
    first_tries = sum(not row.attempts for message in messages for row in message)
    return Plan(
        messages + whole, {"burst": recent + first_tries, "burst_since": since if recent else now}
    )
