"""Folding a flood of mail for one address into a summary."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from models.database import Row

# More mail than this, within the window, is a flood.
FLOOD = 10
FLOOD_WINDOW = timedelta(minutes=1)
# A summary waits for the flood to pause, but not for long.
LULL = timedelta(seconds=2)
LONGEST_HOLD = timedelta(seconds=10)

# A summary gives only headlines. These are rare, and hold what a flood must not hide: the
# checkpoint, the clocks that were lost, or the reminders to ignore.
_NEVER_FOLDED = {
    "digest.daily",
    "service.failing",
    "service.repaired",
    "terrain.failing",
    "mailbox.failing",
    "event.unmatched",
}


class MailPlan(NamedTuple):
    """The messages to send now, as their deliveries, and the new count of recent mail."""

    messages: list[Sequence[Row]]
    burst: int
    burst_since: datetime


def plan_mail(waiting: Sequence[Row], destination: Row, now: datetime) -> MailPlan:
    recent = 0
    if destination.burst_since and now - destination.burst_since < FLOOD_WINDOW:
        recent = destination.burst

    whole = [row for row in waiting if row.type in _NEVER_FOLDED]
    others = [row for row in waiting if row.type not in _NEVER_FOLDED]
    now_sent = _next_message(others, recent, now)
    messages: list[Sequence[Row]] = [now_sent] if now_sent else []
    messages += [[row] for row in whole]

    first_tries = sum(1 for row in now_sent if not row.attempts)
    return MailPlan(messages, recent + first_tries, destination.burst_since if recent else now)


def _next_message(waiting: list[Row], recent: int, now: datetime) -> list[Row]:
    """One delivery, or all of them as a summary, or none while a summary is still filling."""
    if not waiting or recent + len(waiting) <= FLOOD:
        # One at a time, so that each is counted once however many are waiting.
        return waiting[:1]
    queued = [row.queued_at for row in waiting]
    flood_has_paused = len(waiting) > FLOOD / 2 and now - max(queued) >= LULL
    held_long_enough = now - min(queued) >= LONGEST_HOLD
    return waiting if flood_has_paused or held_long_enough else []
