"""Keeping every clock's decision current: claim a batch, decide it unlocked, commit it."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models import state
from models.clocks import IS_STALE, Urgency
from models.database import Row, Transaction
from models.events.load import changed_subjects
from models.tables import clocks, dependencies
from worker.alerts.outbox import Outbox, alerting
from worker.runtime.process import Runtime
from worker.runtime.terrain_index import REVIEWED
from worker.tracking.deciding import Decision, decide_clock, give_up
from worker.tracking.elevations import KeptElevations
from worker.tracking.measuring import measure_ahead
from worker.tracking.recording import record_decision

log = logging.getLogger(__name__)

BATCH = 100
# Deciding is too slow to do under the write lock. A lease keeps other workers off a batch
# meanwhile, and runs out if its worker dies.
LEASE = timedelta(seconds=10)
# The first try is with its batch and the rest alone, so only the clock at fault runs out of them.
MOST_ATTEMPTS = 3

_TIME_FOR_BATCH = timedelta(seconds=2)
_RELEASED = {"attempts": 0, "leased_until": None}

_CLOCKS = clocks.select()
_IS_FREE = clocks.c.leased_until.is_(None) | (clocks.c.leased_until <= sa.bindparam("now"))
# The stale clocks that no worker holds, most urgent first.
_CLAIMABLE = (
    sa.select(clocks.c.subject, clocks.c.attempts, clocks.c.urgency)
    .where(IS_STALE, _IS_FREE)
    .order_by(clocks.c.urgency, clocks.c.stale_since)
    .limit(sa.bindparam("most"))
)
# The attempt is counted before it is made, so that one that kills the process counts too.
_TAKE_LEASE = (
    clocks.update()
    .values(attempts=clocks.c.attempts + 1)
    .where(clocks.c.subject.in_(sa.bindparam("chosen", expanding=True)))
    .returning(clocks)
)


class Claim(NamedTuple):
    """A leased batch. `as_of` is the last audit entry that its decisions may know of."""

    rows: Sequence[Row]
    as_of: int
    at: datetime


class _Result(NamedTuple):
    decision: Decision
    elevations: str | None


def track(runtime: Runtime) -> bool:
    """Decide one batch of stale clocks, and say whether there were any."""
    claim = _claim(runtime)
    if claim is None:
        return False
    results = _decide(runtime, claim, claim.rows)
    with alerting(runtime) as outbox:
        _commit(outbox, claim, results)
    return True


def has_work(connection: sa.Connection, now: datetime) -> bool:
    """Whether `track` would find anything. This takes no lock."""
    return connection.execute(_CLAIMABLE, {"now": now, "most": 1}).first() is not None


def _claim(runtime: Runtime) -> Claim | None:
    with runtime.database.write(durable=False) as transaction:
        now = transaction.now
        waiting = transaction.connection.execute(_CLAIMABLE, {"now": now, "most": BATCH}).all()
        if not waiting:
            return None
        lease = {"chosen": _choose(waiting), "leased_until": now + LEASE}
        rows = transaction.connection.execute(_TAKE_LEASE, lease).all()
        return Claim(rows, transaction.audit.head.seq, now)


def _choose(waiting: Sequence[Row]) -> list[str]:
    first = waiting[0]
    if first.attempts:
        return [first.subject]
    # A batch commits as one, so a new notice must not share it with less urgent clocks.
    return [row.subject for row in waiting if row.urgency == first.urgency and not row.attempts]


def _decide(runtime: Runtime, claim: Claim, rows: Sequence[Row]) -> dict[str, _Result]:
    """If the batch fails, each clock is tried alone. One that fails alone gets a stand-in."""
    first = rows[0]
    if first.attempts > MOST_ATTEMPTS:
        return _stand_in(first, claim)
    try:
        return _decide_together(runtime, claim, rows)
    except DBAPIError:
        raise
    except Exception:
        if len(rows) == 1:
            log.exception("Could not decide %s", first.subject)
            return _stand_in(first, claim)
    results: dict[str, _Result] = {}
    for row in rows:
        results |= _decide(runtime, claim, [row])
    return results


def _stand_in(row: Row, claim: Claim) -> dict[str, _Result]:
    return {row.subject: _Result(give_up(row, claim.at), row.elevations)}


def _decide_together(runtime: Runtime, claim: Claim, rows: Sequence[Row]) -> dict[str, _Result]:
    settings = runtime.settings
    subjects = [row.subject for row in rows]
    with runtime.database.read() as connection:
        loaded = runtime.event_loader.load_for_clocks(connection, subjects, claim.as_of)
        reviewed = state.get(connection, REVIEWED).value
    on_disk = runtime.terrain_index.at_least_as_new_as(reviewed, settings.terrain_sources)
    facts = {events.subject: events.facts(settings.zone) for events in loaded}
    measure_ahead(facts, on_disk)
    results = {}
    for row, events in zip(rows, loaded, strict=True):
        terrain = KeptElevations(on_disk, row, events, settings.zone)
        decision = decide_clock(row, events, facts[row.subject], terrain, claim.at, settings.zone)
        results[row.subject] = _Result(decision, terrain.to_json())
        # Commit well within the lease. The rest are released for the next batch.
        if runtime.now() - claim.at > _TIME_FOR_BATCH:
            break
    return results


def _commit(outbox: Outbox, claim: Claim, results: dict[str, _Result]) -> None:
    transaction = outbox.transaction
    claimed = {row.subject: row for row in claim.rows}
    changes: dict[str, dict[str, Any]] = {}
    new_dependencies = {}
    # Read again, since an acknowledgement or an event may have come while the lock was not held.
    for row in transaction.select_in(_CLOCKS, clocks.c.subject, claimed):
        change = changes[row.subject] = dict(_RELEASED)
        if row.subject not in results or _has_newer_decision(row, claim, transaction.now):
            continue
        decision, elevations = results[row.subject]
        change |= record_decision(outbox, row, decision, claim.as_of, claim.at)
        if elevations != row.elevations:
            change["elevations"] = elevations
        # If it was marked stale again meanwhile, it stays so.
        if row.touches == claimed[row.subject].touches:
            change.update(urgency=None, stale_since=None)
        if row.depends_on != decision.depends_on:
            change["depends_on"] = decision.depends_on
            new_dependencies[row.subject] = _Dependencies.between(row, decision)
    for subject in _store_dependencies(transaction, new_dependencies, claim.as_of):
        changes[subject].update(urgency=Urgency.CHANGED, stale_since=transaction.now)
    transaction.update(clocks.c.subject, changes)


def _has_newer_decision(row: Row, claim: Claim, now: datetime) -> bool:
    """Whether another worker overtook this one, after its lease ran out."""
    if row.decided_at is None:
        return False
    if row.decided_as_of != claim.as_of:
        return bool(row.decided_as_of > claim.as_of)
    # A decision from the future was made by a wrong clock, and is not newer.
    return bool(claim.at < row.decided_at <= now)


class _Dependencies(NamedTuple):
    gained: set[str]
    lost: set[str]

    @classmethod
    def between(cls, row: Row, decision: Decision) -> _Dependencies:
        # A clock depends on its own subject from the moment that it starts.
        before = {row.subject, *row.depends_on}
        after = set(decision.depends_on)
        return cls(gained=after - before, lost=before - after)


def _store_dependencies(
    transaction: Transaction, by_clock: dict[str, _Dependencies], as_of: int
) -> list[str]:
    """Return the clocks that missed an event, because it came before they depended on it."""
    if not by_clock:
        return []
    gained = []
    lost = []
    for clock, change in by_clock.items():
        gained += [{"subject": subject, "clock": clock} for subject in change.gained]
        lost += [{"old_subject": subject, "old_clock": clock} for subject in change.lost]
    transaction.insert(dependencies, gained)
    if lost:
        delete = dependencies.delete().where(
            dependencies.c.subject == sa.bindparam("old_subject"),
            dependencies.c.clock == sa.bindparam("old_clock"),
        )
        transaction.connection.execute(delete, lost)
    missed = changed_subjects(transaction.connection, as_of)
    return [clock for clock, change in by_clock.items() if missed & change.gained]
