"""Whether stored screening has work, and may do it now. The scheduler asks, so this stays light."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

import rules
from models import state
from models.clocks import IS_STALE
from models.database import Transaction
from models.screening import boundary_results, capacity, leases
from models.settings.schema import Settings
from models.tables import clocks, events, screened_stations
from worker.runtime.terrain_index import REVIEWED
from worker.watch import standing_watch

# Changes are left to settle, so that a station which changes several times is screened once.
LULL = timedelta(seconds=2)
# A steady trickle of events must not put that off for ever.
LONGEST_SETTLING = timedelta(seconds=30)
# So many events in so short a time are an import or a burst, which screening must not slow.
BULK_EVENTS = 25
BULK_WITHIN = timedelta(seconds=5)
# A clock that stays stale for longer than this is not waiting for the processor.
LONGEST_WAIT_FOR_CLOCKS = timedelta(minutes=5)

_NOTICED = "screening_noticed"
_NETWORK_KINDS = ("station", "licensee", "area", "pattern", "agreement", "event")
_MAY_TOUCH_A_PAIR = sa.or_(
    events.c.supersedes.is_not(None), *(events.c.type.startswith(kind) for kind in _NETWORK_KINDS)
)


class Inputs(NamedTuple):
    """All that screening depends on, but for the time. `terrain` is the files' fingerprint."""

    last_event: int = 0
    basis: list[Any] | None = None
    terrain: str | None = None


def basis(settings: Settings) -> list[Any]:
    """When any of these changes, every station is screened again."""
    return [rules.VERSION, settings.timezone, settings.screen_within_km, settings.clutter_db]


def current_terrain(connection: sa.Connection) -> str | None:
    """The fingerprint of the terrain, as the worker that decides clocks last saw it."""
    fingerprint: str | None = state.get(connection, REVIEWED).value
    return fingerprint


def noticed(connection: sa.Connection) -> Inputs:
    """The inputs whose changes have all been marked on the stations that they touch."""
    return Inputs(*state.get(connection, _NOTICED).value or ())


def store_noticed(transaction: Transaction, inputs: Inputs) -> None:
    state.put(transaction, _NOTICED, list(inputs))


def is_due(connection: sa.Connection, settings: Settings, now: datetime) -> bool:
    has_work = has_changes(connection, settings, now) or has_pairs_to_screen(connection, now)
    return has_work and not must_give_way(connection, now)


def has_pairs_to_screen(connection: sa.Connection, now: datetime) -> bool:
    """Pairs can take hours and raise no alert, so they wait for the work that the watch left."""
    if not leases.any_claimable(connection, now):
        return False
    if boundary_results.has_work_for_watch(connection, now):
        return False
    return not capacity.is_paused(connection)


def has_changes(connection: sa.Connection, settings: Settings, now: datetime) -> bool:
    """Whether there are changes that are ready to be marked."""
    seen = noticed(connection)
    if has_new_surroundings(connection, settings, seen):
        return True
    if connection.execute(due_for_review(now).limit(1)).first():
        return True
    unseen = sa.select(events.c.seq).where(events.c.seq > seen.last_event).limit(1)
    first_age = _age(connection, unseen.order_by(events.c.seq), now)
    if first_age is None:
        return False
    last_age = _age(connection, unseen.order_by(events.c.seq.desc()), now) or timedelta(0)
    return last_age >= LULL or first_age >= LONGEST_SETTLING


def has_new_surroundings(connection: sa.Connection, settings: Settings, seen: Inputs) -> bool:
    """Whether the rules, the settings or the terrain are not those that were noticed."""
    return seen.basis != basis(settings) or seen.terrain != current_terrain(connection)


def first_unnoticed_change(
    connection: sa.Connection, seen: Inputs, now: datetime
) -> datetime | None:
    """When the oldest event or moment came that may touch a pair, and is not marked yet."""
    query = sa.select(events.c.seq).where(events.c.seq > seen.last_event, _MAY_TOUCH_A_PAIR)
    recorded_at = standing_watch.recorded_at(connection, query.order_by(events.c.seq).limit(1))
    review_at = screened_stations.c.review_at
    passed_at = connection.execute(
        sa.select(sa.func.min(review_at)).where(review_at <= now)
    ).scalar()
    return min(filter(None, [recorded_at, passed_at]), default=None)


def due_for_review(now: datetime) -> sa.Select[str]:
    """The stations whose pairs time alone has changed."""
    return sa.select(screened_stations.c.station).where(screened_stations.c.review_at <= now)


def must_give_way(connection: sa.Connection, now: datetime) -> bool:
    """Deadlines, imports and the standing watch's alerts all come before screening."""
    return must_wait(connection, now) or standing_watch.is_due(connection, now)


def must_wait(connection: sa.Connection, now: datetime) -> bool:
    """Whether clocks are being decided, or a bulk import is under way."""
    is_recent = clocks.c.stale_since > now - LONGEST_WAIT_FOR_CLOCKS
    undecided = sa.select(clocks.c.urgency).where(IS_STALE, is_recent).order_by(clocks.c.urgency)
    if connection.execute(undecided.limit(1)).first():
        return True
    latest_first = sa.select(events.c.seq).order_by(events.c.seq.desc())
    age = _age(connection, latest_first.offset(BULK_EVENTS - 1).limit(1), now)
    return age is not None and age < BULK_WITHIN


def _age(connection: sa.Connection, seq: sa.Select[int], now: datetime) -> timedelta | None:
    at = standing_watch.recorded_at(connection, seq)
    # A time in the future means that the machine's clock was put back, and is not waited for.
    return None if at is None else abs(now - at)
