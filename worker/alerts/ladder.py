"""When to remind whom. It knows a deadline and a window, and nothing of the law."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from models.settings.schema import Ladder

_DAY = timedelta(days=1)
# A clock is overdue once its deadline has passed, not at the deadline itself.
INSTANT = timedelta(microseconds=1)


class Step(NamedTuple):
    """One reminder: when it is due, why, and the highest tier that gets it."""

    at: datetime
    occasion: Literal["approaching", "overdue", "unacknowledged", "unreviewed"]
    tier: int


def countdown_steps(
    ladder: Ladder, due_at: datetime, window: timedelta, now: datetime
) -> list[Step]:
    """The steps toward a deadline and past it, in order. The last is always still to come."""
    steps = list(_overdue_steps(ladder, due_at, now))
    for configured in ladder.steps:
        if configured.left < window:
            steps.append(Step(due_at - configured.left, "approaching", configured.tier))
    return sorted(steps)


def unacknowledged_steps(
    ladder: Ladder, top_tier: int, window: timedelta, since: datetime
) -> list[Step]:
    """One more tier after each wait, for as long as nobody acknowledges."""
    wait = ladder.unacknowledged_after
    if window > _DAY:
        wait = ladder.unacknowledged_after_on_long_clock
    tiers = range(2, top_tier + 1)
    return [Step(since + (tier - 1) * wait, "unacknowledged", tier) for tier in tiers]


def unreviewed_steps(ladder: Ladder, top_tier: int, since: datetime, now: datetime) -> list[Step]:
    """A wrong "no duty" hides a 24-hour clock, so it climbs as one does, and for as long."""
    if now > since + _DAY:
        return []
    climb = unacknowledged_steps(ladder, top_tier, _DAY, since)
    return [step._replace(occasion="unreviewed") for step in climb if step.at <= since + _DAY]


def step_to_send(steps: list[Step], sent_up_to: datetime | None, now: datetime) -> Step | None:
    """After downtime several are due at once. Only the most urgent goes, to all of their tiers."""
    due = [step for step in steps if step.at <= now]
    if sent_up_to is not None:
        due = [step for step in due if step.at > sent_up_to]
    if not due:
        return None
    # The time that is left matters more than that nobody has acknowledged.
    most_urgent = max(due, key=lambda step: (step.occasion != "unacknowledged", step))
    return most_urgent._replace(tier=max(step.tier for step in due))


def next_step_at(steps: list[Step], now: datetime) -> datetime | None:
    return min((step.at for step in steps if step.at > now), default=None)


def _overdue_steps(ladder: Ladder, due_at: datetime, now: datetime) -> Iterator[Step]:
    """They repeat without end, so these are just the latest one and the next."""
    first = due_at + INSTANT
    second_day = first + _DAY
    if now < first:
        moments = [first]
    elif now < second_day:
        latest = now - (now - first) % ladder.overdue_every
        moments = [latest, min(latest + ladder.overdue_every, second_day)]
    else:
        latest = now - (now - second_day) % ladder.overdue_every_after_first_day
        moments = [latest, latest + ladder.overdue_every_after_first_day]
    for moment in moments:
        yield Step(moment, "overdue", ladder.overdue_tier)
