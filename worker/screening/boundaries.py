"""The worker's step that keeps the stored results for the boundary limit current.

A station takes thousands of paths, so this has a queue of its own, and runs once no pairs wait.
The comparisons that were too many for the standing watch go ahead of pairs, and end in an alert.
The scheduler asks whether it is due, so the heavy modules are imported only when there is work.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Collection, Iterator
from datetime import datetime
from typing import TYPE_CHECKING

import sqlalchemy as sa

from models.events.load import effective_events, last_event_seq
from models.screening import boundary_results, leases
from models.screening.boundary_results import Checked, Lease, Unreported
from models.settings.schema import Settings
from rules.boundary.results import StationBoundary
from rules.network.stations import Station
from worker.alerts.outbox import alerting
from worker.runtime.process import Runtime
from worker.runtime.terrain_index import IndexedTerrain
from worker.screening import due
from worker.screening.writing import end_of_turn, politely
from worker.watch.alert_batch import failure_alert, licensees_and_areas, shift_batch
from worker.watch.findings import checking_time
from worker.watch.neighborhood import load_views

if TYPE_CHECKING:
    from rules.boundary.survey import Surveyor

log = logging.getLogger(__name__)

_FAILED = "remedyclock failed while working this out. See the worker's log."


def is_due(connection: sa.Connection, settings: Settings, now: datetime) -> bool:
    if boundary_results.is_ready_to_report(connection, now):
        return True
    if not boundary_results.any_claimable(connection, now):
        return False
    if due.has_changes(connection, settings, now) or due.has_pairs_to_screen(connection, now):
        return False
    return not due.must_give_way(connection, now)


def check(runtime: Runtime) -> bool:
    """Check some of the stations that wait. Say whether to go on at once."""
    with runtime.database.read() as connection:
        if not is_due(connection, runtime.settings, runtime.now()):
            return False
        is_ready = boundary_results.is_ready_to_report(connection, runtime.now())
        names = boundary_results.next_in_line(connection, runtime.now())
    if is_ready:
        _report(runtime)
        return True
    indexed = runtime.indexed_terrain()
    with runtime.database.write() as transaction:
        # Results that rest on other terrain than was noticed might never be put right.
        if due.noticed(transaction.connection).terrain != indexed.fingerprint:
            return False
        lease = boundary_results.claim(transaction, names)
        as_of = last_event_seq(transaction.connection)

    started = time.monotonic()
    turn_ends = None
    for name, checked in _check_leased(runtime, indexed, lease, as_of):
        # The first result has had to wait for the loading.
        turn_ends = turn_ends or end_of_turn(loading_since=started)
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
    current = _states(runtime, lease.fingerprints, as_of, now)
    earlier: dict[str, Station] = {}
    for since in set(lease.compare_since.values()):
        names = [name for name, each in lease.compare_since.items() if each == since]
        earlier |= _states(runtime, names, since, now)

    sites = {name: station.position for name, station in current.items()}
    for names in by_surroundings(sites, predictor.within_km):
        states = [each[name] for each in (current, earlier) for name in names if name in each]
        either = [station.position for station in states]
        (facts,) = load_surroundings(runtime, names, either, [effective_events], as_of)
        surveyor = Surveyor(facts, now, predictor)
        for name in names:
            try:
                checked = _check_one(surveyor, name, indexed.stamps, lease.fingerprints[name])
                if checked and name in earlier:
                    unreported = _compare(surveyor, earlier[name], current[name])
                    checked = checked._replace(unreported=unreported)
            except Exception:
                log.exception("Could not check %s against the boundary limit", name)
                unknown = StationBoundary(station=name, status="unknown", text=_FAILED)
                retry_at = now + leases.RETRY_AFTER
                checked = Checked(None, unknown, [], review_at=retry_at, failed=True)
            yield name, checked
        # Or else two groups' surroundings would be in memory while the second is loaded.
        del facts, surveyor


def _states(
    runtime: Runtime, names: Collection[str], as_of: int, now: datetime
) -> dict[str, Station]:
    (facts,) = load_views(runtime, names, [effective_events], as_of)
    return {name: facts.history(name).at(now) for name in names}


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


def _compare(surveyor: Surveyor, before: Station, after: Station) -> Unreported | None:
    """For the standing watch. It costs little more, since the losses are at hand."""
    from rules.boundary.changes import modification_shift

    shift = modification_shift(surveyor, before, after)
    if shift is None:
        return None
    about = licensees_and_areas(surveyor.facts, surveyor.now, shift.station)
    return Unreported(shift=shift, about=about)


def _report(runtime: Runtime) -> None:
    batch = shift_batch(runtime.settings)
    with alerting(runtime) as outbox:
        for each in boundary_results.take_unreported(outbox.transaction):
            batch.add(each.shift, each.shift.text, each.about, field="boundary")
        for alert in batch.alerts():
            outbox.add(alert)
        if boundary_results.take_failures(outbox.transaction):
            outbox.add(failure_alert("`remedyclock boundary`"))
