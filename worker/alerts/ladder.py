"""When to remind whom. It knows a deadline and a window, and nothing of the law."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from models.settings.schema import Ladder

_DAY = timedelta(days=1)
# A clock is overdue once its deadline has passed, not at the deadline itself.
INSTANT = timedelta(microseconds=1)


class Rung(NamedTuple):
    at: datetime
    occasion: Literal["approaching", "overdue", "unacknowledged"]
    tier: int


class Climb(NamedTuple):
    """What to send now, if anything, and when to look again."""

    rung: Rung | None
    next_at: datetime


def climb(
    ladder: Ladder,
    top_tier: int,
    due_at: datetime,
    window: timedelta,
    unacknowledged_since: datetime | None,
    climbed_to: datetime | None,
    now: datetime,
) -> Climb:
    """Of the rungs reached since `climbed_to`, only the most urgent is sent."""
    countdown = [*_approaching(ladder, due_at, window), *_overdue(ladder, due_at, now)]
    silence = list(_unacknowledged(ladder, top_tier, window, unacknowledged_since))

    def reached(rungs: list[Rung]) -> list[Rung]:
        return sorted(r for r in rungs if r.at <= now and (climbed_to is None or r.at > climbed_to))

    missed = reached(silence) + reached(countdown)
    rung = missed[-1]._replace(tier=max(each.tier for each in missed)) if missed else None
    return Climb(rung, min(each.at for each in countdown + silence if each.at > now))


def _approaching(ladder: Ladder, due_at: datetime, window: timedelta) -> Iterator[Rung]:
    for step in ladder.steps:
        if step.left < window:
            yield Rung(due_at - step.left, "approaching", step.tier)


def _overdue(ladder: Ladder, due_at: datetime, now: datetime) -> Iterator[Rung]:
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
        yield Rung(moment, "overdue", ladder.overdue_tier)


def _unacknowledged(
    ladder: Ladder, top_tier: int, window: timedelta, since: datetime | None
) -> Iterator[Rung]:
    wait = (
        ladder.unacknowledged_after if window <= _DAY else ladder.unacknowledged_after_on_long_clock
    )
    if since is not None:
        for tier in range(2, top_tier + 1):
            yield Rung(since + (tier - 1) * wait, "unacknowledged", tier)
