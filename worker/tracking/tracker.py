"""Keeping every clock's decision current: claim a batch, decide it unlocked, commit it."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa
from pydantic_core import to_json
from sqlalchemy.exc import DBAPIError

import rules
from models.clocks import IS_STALE, Urgency, parse_verdict
from models.database import Row, Transaction
from models.events.load import changed_subjects
from models.tables import clocks, dependencies
from rules.verdicts import Verdict
from worker.alerts.escalation import Escalation
from worker.alerts.outbox import SYSTEM, Outbox, alerting
from worker.runtime.process import Runtime
from worker.tracking.deciding import Decision, decide_clock, give_up

log = logging.getLogger(__name__)

BATCH = 100
LEASE = timedelta(seconds=10)
# The first try is with its batch and the rest alone, so only the clock at fault runs out of them.
MOST_ATTEMPTS = 3
_TIME_FOR_BATCH = timedelta(seconds=2)
_RELEASED = {"attempts": 0, "leased_until": None}
_BRIEF = {"status", "window", "due_at", "provisional", "owed_by", "flags"}


class Claim(NamedTuple):
    """`as_of` is the last audit entry that these decisions may know of."""

    rows: Sequence[Row]
    as_of: int
    at: datetime


def track(runtime: Runtime) -> bool:
    """Decide one batch of stale clocks, and say whether there were any."""
    claim = _claim(runtime)
    if claim is None:
        return False
    decisions = _decide(runtime, claim, claim.rows)
    with alerting(runtime) as outbox:
        _commit(outbox, claim, decisions)
    return True


def claimable(now: datetime) -> sa.Select[str, int]:
    free = clocks.c.leased_until.is_(None) | (clocks.c.leased_until <= now)
    query = sa.select(clocks.c.subject, clocks.c.attempts).where(IS_STALE, free)
    return query.order_by(clocks.c.urgency, clocks.c.stale_since)


def _claim(runtime: Runtime) -> Claim | None:
    with runtime.database.write() as transaction:
        waiting = transaction.connection.execute(claimable(transaction.now).limit(BATCH)).all()
        if not waiting:
            return None
        chosen = (
            waiting[:1] if waiting[0].attempts else [row for row in waiting if not row.attempts]
        )
        lease = (
            clocks.update()
            .where(clocks.c.subject.in_([row.subject for row in chosen]))
            .values(attempts=clocks.c.attempts + 1, leased_until=transaction.now + LEASE)
        )
        rows = transaction.connection.execute(lease.returning(clocks)).all()
        return Claim(
            sorted(rows, key=lambda row: row.urgency), transaction.audit.head.seq, transaction.now
        )


def _decide(runtime: Runtime, claim: Claim, rows: Sequence[Row]) -> dict[str, Decision]:
    if rows[0].attempts <= MOST_ATTEMPTS:
        try:
            return _decide_together(runtime, claim, rows)
        except DBAPIError:
            raise
        except Exception:
            if len(rows) > 1:
                return {
                    key: made
                    for row in rows
                    for key, made in _decide(runtime, claim, [row]).items()
                }
            log.exception("Could not decide %s", rows[0].subject)
    return {rows[0].subject: give_up(rows[0], claim.at)}


def _decide_together(runtime: Runtime, claim: Claim, rows: Sequence[Row]) -> dict[str, Decision]:
    with runtime.database.read() as connection:
        batch_events = runtime.event_loader.load_for_clocks(
            connection, [row.subject for row in rows], claim.as_of
        )
    terrain, decisions = runtime.terrain(), {}
    for row, clock_events in zip(rows, batch_events, strict=True):
        decisions[row.subject] = decide_clock(row, clock_events, terrain, claim.at, runtime.zone)
        if runtime.now() - claim.at > _TIME_FOR_BATCH:
            break
    return decisions


def _commit(outbox: Outbox, claim: Claim, decisions: dict[str, Decision]) -> None:
    transaction = outbox.transaction
    touches = {row.subject: row.touches for row in claim.rows}
    changes: dict[str, dict[str, Any]] = {}
    relinked: dict[str, tuple[set[str], set[str]]] = {}
    for row in transaction.select_in(clocks.select(), clocks.c.subject, touches):
        decision = decisions.get(row.subject)
        # Another worker may have outrun this one, after its lease ran out.
        outrun = row.decided_at and (row.decided_as_of, row.decided_at) > (claim.as_of, claim.at)
        if decision is None or outrun:
            changes[row.subject] = dict(_RELEASED)
            continue
        changes[row.subject] = _apply(outbox, claim, row, decision)
        if row.touches == touches[row.subject]:
            changes[row.subject].update(urgency=None, stale_since=None)
        if row.depends_on != decision.depends_on:
            relinked[row.subject] = {row.subject, *row.depends_on}, set(decision.depends_on)
            changes[row.subject]["depends_on"] = decision.depends_on
    for subject in _relink(transaction, relinked, claim.as_of):
        changes[subject].update(urgency=Urgency.CHANGED, stale_since=transaction.now)
    transaction.update(clocks.c.subject, changes)


def _apply(outbox: Outbox, claim: Claim, row: Row, decision: Decision) -> dict[str, Any]:
    verdict = decision.verdict
    text = verdict.model_dump_json()
    changes = {
        "decided_at": claim.at,
        "decided_as_of": claim.as_of,
        "review_at": decision.review_at,
    }
    escalation = Escalation(outbox, row, verdict, decision.depends_on)
    if text != row.verdict:
        previous = parse_verdict(row.kind, row.verdict) if row.verdict else None
        entry = _entry(outbox, claim, row, decision, previous)
        outbox.transaction.audit.append("decision.made", SYSTEM, row.subject, entry)
        escalation.announce(previous)
        listed = ("status", "running", "provisional", "ours", "due_at", "received_at")
        changes |= {"verdict": text, **{column: getattr(verdict, column) for column in listed}}
    escalation.remind()
    return {**changes, **escalation.state, **_RELEASED}


def _entry(
    outbox: Outbox, claim: Claim, row: Row, decision: Decision, previous: Verdict | None
) -> str:
    since = row.decided_as_of
    added = [
        each.event.id for each in decision.inputs if each.seq > since and not each.superseded_by
    ]
    corrections = [
        each.superseded_by for each in decision.inputs if (each.superseded_seq or 0) > since
    ]
    entry = {
        "verdict": decision.verdict,
        "previous": previous and previous.model_dump(mode="json", include=_BRIEF),
        "caused_by": list(dict.fromkeys([*added, *corrections])) if previous else [],
        "inputs": [each.event.id for each in decision.inputs if not each.superseded_by],
        "derived": decision.derived,
        "as_of": claim.as_of,
        "decided_at": claim.at,
        "timezone": outbox.settings.timezone,
        "rules_version": rules.VERSION,
    }
    return to_json(entry).decode()


def _relink(
    transaction: Transaction, relinked: dict[str, tuple[set[str], set[str]]], as_of: int
) -> list[str]:
    """Store new dependencies, and name the clocks that missed an event on one since `as_of`."""
    if not relinked:
        return []
    gained = [
        {"subject": s, "clock": clock} for clock, (old, new) in relinked.items() for s in new - old
    ]
    lost = [{"s": s, "c": clock} for clock, (old, new) in relinked.items() for s in old - new]
    transaction.insert(dependencies, gained)
    if lost:
        which = (dependencies.c.subject == sa.bindparam("s")) & (
            dependencies.c.clock == sa.bindparam("c")
        )
        transaction.connection.execute(dependencies.delete().where(which), lost)
    missed = changed_subjects(transaction.connection, as_of)
    return [clock for clock, (old, new) in relinked.items() if not missed.isdisjoint(new - old)]
