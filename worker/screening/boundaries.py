"""The worker's step that keeps the stored results for the boundary limit current.

A station takes thousands of paths, so this has a queue of its own, and runs once no pairs wait.
The scheduler asks whether it is due, so the heavy modules are imported only when there is work.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING

import sqlalchemy as sa

from models import boundary_results
from models.boundary_results import Checked, Lease
from models.events.load import effective_events, last_event_seq
from models.screening import leases
from models.settings.schema import Settings
from rules.boundary.results import StationBoundary
from worker.runtime.process import Runtime
from worker.runtime.terrain_index import IndexedTerrain
from worker.screening import due
from worker.screening.writing import politely
from worker.watch.findings import checking_time
from worker.watch.neighborhood import load_views

if TYPE_CHECKING:
    from rules.boundary.survey import Surveyor

log = logging.getLogger(__name__)

# The rest of a lease is given back after this, since the standing watch shares the process.
_TURN_S = 3
_FAILED = "remedyclock failed while working this out. See the worker's log."


def is_due(connection: sa.Connection, settings: Settings, now: datetime) -> bool:
    if not boundary_results.any_claimable(connection, now):
        return False
    if due.has_changes(connection, settings, now) or leases.any_claimable(connection, now):
        return False
    return not due.must_give_way(connection, now)


def check(runtime: Runtime) -> bool:
    """Check some of the stations that wait. Say whether to go on at once."""
    with runtime.database.read() as connection:
        if not is_due(connection, runtime.settings, runtime.now()):
            return False
        names = boundary_results.next_in_line(connection, runtime.now())
    indexed = runtime.indexed_terrain()
    with runtime.database.write() as transaction:
        # Results that rest on other terrain than was noticed might never be put right.
        if due.noticed(transaction.connection).terrain != indexed.fingerprint:
            return False
        lease = boundary_results.claim(transaction, names)
        as_of = last_event_seq(transaction.connection)

    turn_ends = time.monotonic() + _TURN_S
    for name, checked in _check_leased(runtime, indexed, lease, as_of):
        with politely(runtime.database) as transaction:
            boundary_results.finish(transaction, lease, name, checked)
            must_stop = due.must_give_way(transaction.connection, transaction.now)
        if must_stop or time.monotonic() > turn_ends:
            break
    with runtime.database.write() as transaction:
        boundary_results.release(transaction, lease)
    return True


def _check_leased(
    runtime: Runtime, indexed: IndexedTerrain, lease: Lease, as_of: int
) -> Iterator[tuple[str, Checked | None]]:
    from rules.boundary.fields import Predictor
    from rules.boundary.survey import Surveyor
    from worker.watch.surroundings import by_surroundings, load_surroundings

    now = checking_time(runtime)
    settings = runtime.settings
    predictor = Predictor(indexed.terrain, settings.screen_within_km, settings.clutter_db)
    (own,) = load_views(runtime, lease.fingerprints, [effective_events], as_of)
    sites = {name: own.history(name).at(now).position for name in lease.fingerprints}
    for names in by_surroundings(sites, predictor.within_km):
        (facts,) = load_surroundings(runtime, names, [sites[names[0]]], [effective_events], as_of)
        surveyor = Surveyor(facts, now, predictor)
        for name in names:
            try:
                checked = _check_one(surveyor, name, indexed.stamps, lease.fingerprints[name])
            except Exception:
                log.exception("Could not check %s against the boundary limit", name)
                unknown = StationBoundary(station=name, status="unknown", text=_FAILED)
                checked = Checked(None, unknown, [], review_at=now + leases.RETRY_AFTER)
            yield name, checked


def _check_one(
    surveyor: Surveyor, name: str, stamps: dict[str, str], stored_fingerprint: str | None
) -> Checked | None:
    from rules.boundary.fingerprints import fingerprint_of
    from rules.boundary.report import conclude, stretches

    station = surveyor.facts.history(name).at(surveyor.now)
    if not surveyor.is_checked(station):
        return None
    review_at = surveyor.holdings.next_expiry(station)
    fingerprint = fingerprint_of(surveyor, station, stamps)
    if fingerprint == stored_fingerprint:
        return Checked(fingerprint, None, [], review_at)
    survey = surveyor.survey(station)
    result = conclude(survey, surveyor.predictor.within_km)
    return Checked(fingerprint, result, stretches(survey), review_at)
