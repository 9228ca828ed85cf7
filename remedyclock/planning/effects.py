"""Which clocks some events would start, stop, lengthen or shorten. Nothing is stored."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterator
from datetime import UTC, datetime, tzinfo
from enum import IntEnum
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models import listing, subjects
from models.database import batches, select_in
from models.events import store
from models.events.gather import Reader, gather_for_clocks
from models.events.load import affected_subjects, corrections_of
from models.events.parse import LocatedEvent
from models.events.schemas import Event
from models.events.to_facts import happened_at
from models.events.unstored import UnstoredEvents
from models.tables import clocks, dependencies
from rules.clocks import KINDS
from rules.verdicts import Verdict
from rules.wording import count, when
from worker.alerts.headlines import summarize
from worker.runtime.process import Runtime
from worker.tracking.deciding import derive

log = logging.getLogger(__name__)

# Deciding a clock takes milliseconds, and a large import must not wait for them all.
MOST_TRIED = 1_000
MOST_NEW_TRIED = 100

_BATCH = 100
_NEVER = datetime.max.replace(tzinfo=UTC)


class Change(IntEnum):
    """What would happen to a clock, in the order in which a reader should see it."""

    STOP = 1
    LENGTHEN = 2
    # It becomes a neighbor's, of which people are not reminded.
    HAND_OVER = 3
    # It was not tried, so it might stop or get longer.
    UNKNOWN = 4
    RESTART = 5
    SHORTEN = 6
    NEW = 7


class Effect(NamedTuple):
    change: Change
    text: str

    @property
    def may_give_relief(self) -> bool:
        return self.change <= Change.UNKNOWN


class Trial:
    """The record as it is, and as it would be with the proposed events."""

    def __init__(self, runtime: Runtime, connection: sa.Connection, proposed: list[Event]) -> None:
        self._runtime = runtime
        self._connection = connection
        self.at = max([runtime.now(), *(happened_at(event, runtime.zone) for event in proposed)])
        self.changed = affected_subjects(connection, proposed)
        self.before = runtime.event_loader.reader(connection)
        waiting = corrections_of(connection, [event.id for event in proposed])
        self.after = UnstoredEvents(proposed, self.before, waiting).read

    def affected_clocks(self) -> set[str]:
        query = sa.select(dependencies.c.clock)
        dependents = select_in(self._connection, query, dependencies.c.subject, self.changed)
        named = {subject for subject in self.changed if subjects.split(subject)[0] in KINDS}
        return named.union(row.clock for row in dependents)

    def compare(self, tried: list[str]) -> Iterator[tuple[str, Verdict | None, Verdict | None]]:
        """Each of these clocks, with its verdict before and after."""
        old = self._verdicts(self.before, tried)
        new = self._verdicts(self.after, tried)
        for subject in tried:
            yield subject, old[subject], new[subject]

    def _verdicts(self, read: Reader, tried: list[str]) -> dict[str, Verdict | None]:
        terrain = self._runtime.terrain()
        verdicts = {}
        for clock_events in gather_for_clocks(read, tried):
            verdict, _ = derive(clock_events, terrain, self.at, self._runtime.zone)
            verdicts[clock_events.subject] = verdict
        return verdicts


def find_effects(
    runtime: Runtime,
    offered: Collection[LocatedEvent],
    progress: Callable[[int, int], None] | None = None,
) -> list[Effect]:
    """Check these events as `submit` would, and say what they would do to each deadline."""
    with runtime.database.read() as connection:
        proposed = [each.event for each in store.check(connection, offered, None, runtime.zone)]
        if not proposed:
            return []
        trial = Trial(runtime, connection, proposed)
        affected = trial.affected_clocks()
        tracked = _most_urgent_first(connection, affected)
        new = sorted(affected.difference(tracked))
        tried = tracked[:MOST_TRIED] + _undecided(connection, affected) + new[:MOST_NEW_TRIED]

        effects = []
        done = 0
        for batch in batches(tried, _BATCH):
            effects += _try(trial, batch, runtime.zone)
            done += len(batch)
            if progress:
                progress(done, len(tried))
    effects.sort()
    return _untried(len(tracked) - MOST_TRIED, len(new) - MOST_NEW_TRIED, effects)


def effects_of_time_zone(runtime: Runtime, zone: tzinfo) -> list[Effect]:
    """What reading the record in this zone would do to the running clocks."""
    now = runtime.now()
    terrain = runtime.terrain()
    running = listing.Selection(status="running")
    with runtime.database.read() as connection:
        total = listing.count(connection, running, now)
        tried = [
            clock.subject for clock in listing.page(connection, running, now, MOST_TRIED).clocks
        ]
        loaded = runtime.event_loader.load_for_clocks(connection, tried)
    effects = []
    for clock_events in loaded:
        before, _ = derive(clock_events, terrain, now, runtime.zone)
        after, _ = derive(clock_events, terrain, now, zone)
        if effect := _effect(before, after, runtime.zone):
            effects.append(effect)
    return _untried(total - MOST_TRIED, 0, sorted(effects))


def _try(trial: Trial, batch: list[str], zone: tzinfo) -> list[Effect]:
    try:
        found = [_effect(before, after, zone) for _, before, after in trial.compare(batch)]
    except DBAPIError:
        raise
    except Exception:
        # The events may be the very correction of what the rules fail on, so they must get through.
        log.exception("Could not work out the effect on %s", batch[0])
        text = f"The effect on {count(len(batch), 'clock')} could not be worked out."
        return [Effect(Change.UNKNOWN, text)]
    return [effect for effect in found if effect]


def _most_urgent_first(connection: sa.Connection, affected: set[str]) -> list[str]:
    """Those of these clocks that are on record, led by the running ones that are due soonest."""
    query = sa.select(clocks.c.subject, clocks.c.running, clocks.c.due_at)
    rows = select_in(connection, query, clocks.c.subject, affected)
    in_order = sorted(rows, key=lambda row: (not row.running, row.due_at or _NEVER, row.subject))
    return [row.subject for row in in_order]


def _undecided(connection: sa.Connection, besides: set[str]) -> list[str]:
    """Until a worker has decided a clock, nothing says which events it depends on."""
    query = sa.select(clocks.c.subject).where(
        clocks.c.urgency.is_not(None), clocks.c.verdict.is_(None)
    )
    waiting = connection.execute(query.order_by(clocks.c.subject).limit(MOST_NEW_TRIED)).scalars()
    return [subject for subject in waiting if subject not in besides]


def _untried(tracked: int, new: int, effects: list[Effect]) -> list[Effect]:
    """The effects, with a line for the clocks that were too many to try."""
    if tracked > 0:
        text = (
            f"May also change {count(tracked, 'clock')}, ended or due later, too many to try now. "
            "An alert will name each one that stops or gets longer."
        )
        effects = sorted([*effects, Effect(Change.UNKNOWN, text)])
    if new > 0:
        effects = [*effects, Effect(Change.NEW, f"Starts up to {count(new, 'more clock')}.")]
    return effects


def _effect(before: Verdict | None, after: Verdict | None, zone: tzinfo) -> Effect | None:
    verdict = after or before
    if verdict is None:
        return None
    name = f"{verdict.noun} {verdict.name}"
    outcome = _outcome(after, zone)
    old = _deadline(before)
    new = _deadline(after)
    if before is None and new is None:
        return Effect(Change.NEW, f"Starts no clock for {name}: {outcome}.")
    if before is None:
        return Effect(Change.NEW, f"Starts the clock of {name}: {outcome}.")
    if old and new and after and before.may_be_ours and not after.may_be_ours:
        return Effect(Change.HAND_OVER, f"Ends our reminders of {name}: {outcome}.")
    if old == new:
        return None
    if old is None:
        was = f"Without this: {before.status_text}."
        return Effect(Change.RESTART, f"Starts the clock of {name}: {outcome}. {was}")
    was = f"Without this, it is due {when(old, zone)}."
    if new is None:
        return Effect(Change.STOP, f"Stops the clock of {name}: {outcome}. {was}")
    if new > old:
        return Effect(Change.LENGTHEN, f"Lengthens the clock of {name}: {outcome}. {was}")
    return Effect(Change.SHORTEN, f"Shortens the clock of {name}: {outcome}. {was}")


def _deadline(verdict: Verdict | None) -> datetime | None:
    if verdict is None or not verdict.running:
        return None
    return verdict.due_at


def _outcome(verdict: Verdict | None, zone: tzinfo) -> str:
    if verdict is None:
        return "it no longer counts"
    return describe_standing(verdict, zone)


def describe_standing(verdict: Verdict, zone: tzinfo) -> str:
    """A tried verdict raises no alert, so its own words must say if it is overdue."""
    if verdict.status == "overdue":
        return f"OVERDUE, {summarize(verdict, zone)}"
    return summarize(verdict, zone)
