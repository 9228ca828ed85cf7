"""The standing watch: after stations change, check their standards and screen them again."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models import clocks, subjects
from models.database import batches
from models.events.load import StoredEvent, effective_events, last_event_seq
from models.events.schemas import Event, EventConfirmed, StationModified
from models.events.to_facts import build_facts
from models.tables import audit, events
from rules.network.positions import Position
from worker.alerts.outbox import Alert, alerting
from worker.runtime.process import Runtime
from worker.watch import findings
from worker.watch.alert_batch import AlertBatch, failure_alert, licensees_and_areas, shift_batch
from worker.watch.neighborhood import compare_around

log = logging.getLogger(__name__)

# The watch waits for a lull in the events, so that a bulk import gives one summary.
LULL = timedelta(seconds=1)
# A steady stream of events must not put it off for ever.
LONGEST_WAIT = timedelta(minutes=5)


def is_due(connection: sa.Connection, now: datetime) -> bool:
    """Whether there is anything that the watch has not seen, and it is time to look at it."""
    progress = findings.progress(connection)
    if progress.rules_have_changed:
        return not clocks.any_stale(connection)
    unwatched = events.c.seq > progress.last_event
    first = recorded_at(connection, sa.select(sa.func.min(events.c.seq)).where(unwatched))
    last = recorded_at(connection, sa.select(sa.func.max(events.c.seq)).where(unwatched))
    if first is None or last is None:
        return False
    # A time in the future means that the machine's clock was put back. Waiting for it to catch up
    # could take days, so the distance counts in either direction.
    if abs(now - first) >= LONGEST_WAIT:
        return True
    # Deadlines come first: the watch only advises, and would compete for the processor.
    return abs(now - last) >= LULL and not clocks.any_stale(connection)


def recorded_at(connection: sa.Connection, seq: sa.Select[int]) -> datetime | None:
    """When the event that this query finds was stored, or None if it finds none."""
    query = sa.select(audit.c.at).where(audit.c.seq == seq.scalar_subquery())
    return connection.execute(query).scalar()


def watch(runtime: Runtime) -> bool:
    """Look at everything that has changed since the last time, and say whether anything had."""
    with runtime.database.read() as connection:
        if not is_due(connection, runtime.now()):
            return False
        progress = findings.progress(connection)
        as_of = last_event_seq(connection)
    # This can take minutes, so it runs without the write lock.
    run = _WatchRun(runtime, progress.last_event, as_of)
    run.examine()
    with alerting(runtime) as outbox:
        if findings.progress(outbox.transaction.connection) != progress:
            # Another worker got there first, and has raised these alerts.
            return True
        run.update.store(outbox.transaction, as_of)
        run.boundary.hand_over(outbox.transaction)
        for alert in run.alerts():
            outbox.add(alert)
    return True


class _WatchRun:
    """One look at the events that are numbered after `since`, up to `as_of`."""

    def __init__(self, runtime: Runtime, since: int, as_of: int) -> None:
        self._runtime = runtime
        self._since = since
        self._as_of = as_of
        self._now = findings.checking_time(runtime)
        self._failed = False
        self._modified: dict[str, Position | None] = {}
        self._shifts = shift_batch(runtime.settings)
        self._new_findings = AlertBatch(
            runtime.settings, "finding.raised", "findings", "Transmission standards", "finding"
        )
        self.update = findings.FindingsUpdate()
        # Imported here, so that the scheduler and idle workers do not load NumPy and GDAL.
        from worker.watch.boundary_watch import BoundaryWatch

        self.boundary = BoundaryWatch(runtime, since, as_of, self._now)

    def examine(self) -> None:
        with self._runtime.database.read() as connection:
            changed = findings.changed_stations(connection, self._since, self._as_of)
            left_over = findings.unchecked_stations(connection) - changed
        self.update.unchecked = changed | left_over
        # These are tried apart, so that a station which fails every time can neither spoil
        # the new work nor raise an alert with each run.
        for names in batches(sorted(left_over)):
            with self._surviving_failure(alert=False):
                self._check_stations(names)
        for names in batches(sorted(changed)):
            with self._surviving_failure():
                self._check_stations(names)
        with self._surviving_failure():
            self._screen_modified()
        with self._surviving_failure():
            for shift, about in self.boundary.shifts():
                self._shifts.add(shift, shift.text, about, field="boundary")

    def alerts(self) -> Iterator[Alert]:
        yield from self._shifts.alerts()
        yield from self._new_findings.alerts()
        if self._failed:
            yield failure_alert("`remedyclock screen` and `remedyclock findings`")

    @contextmanager
    def _surviving_failure(self, *, alert: bool = True) -> Iterator[None]:
        """Report a failure and go on, so that one bad station cannot stop every later watch."""
        try:
            yield
        except DBAPIError:
            # The database will come back, and then the whole run is made again.
            raise
        except Exception:
            log.exception("The watch failed on entries %d to %d", self._since + 1, self._as_of)
            self._failed |= alert

    def _check_stations(self, names: list[str]) -> None:
        """Check these stations' standards, and note those that need screening."""
        runtime = self._runtime
        wanted = [subjects.key("station", name) for name in names]
        with runtime.database.read() as connection:
            stored = runtime.event_loader.load_with_references(connection, wanted, self._as_of)
            earlier_findings = findings.stored_findings(connection, names)
        facts = build_facts(effective_events(stored), runtime.zone)

        altered = {each.event.subject for each in stored if self._alters_station(each)}
        # Confirming an event, or voiding that, changes whether its coordinates are doubtful.
        confirmed = subjects.names("event", altered)
        altered |= {each.event.subject for each in stored if each.event.id in confirmed}
        modified = subjects.names("station", altered)
        for name in modified:
            self._modified[name] = facts.history(name).at(self._now).position
        if modified:
            before = build_facts(self._events_before(stored), runtime.zone)
            self.boundary.note(modified, stored, before, facts)

        raised = self.update.check(names, earlier_findings, facts, self._now)
        self.update.unchecked.difference_update(names)
        for finding in raised:
            about = licensees_and_areas(facts, self._now, finding.station)
            self._new_findings.add(finding, f"{finding.station}: {finding.text}", about)

    def _screen_modified(self) -> None:
        views = (self._events_before, effective_events)
        for around in compare_around(self._runtime, self._modified, views, self._now, self._as_of):
            for shift in around.shifts:
                pair = (shift.interferer, shift.victim)
                both_existed = all(name in around.before.stations for name in pair)
                if shift.needs_alert and both_existed:
                    about = licensees_and_areas(around.after, self._now, *pair)
                    self._shifts.add(shift, shift.text, about)
            del around

    def _events_before(self, stored: list[StoredEvent]) -> list[Event]:
        """The events that would count without this run's changes and confirmations.

        New registrations stay in, or loading a network would report every exposed pair in it.
        """
        effective = []
        for each in stored:
            already_superseded = each.superseded_seq and each.superseded_seq <= self._since
            if not already_superseded and not self._is_new_alteration(each):
                effective.append(each.event)
        return effective

    def _alters_station(self, stored: StoredEvent) -> bool:
        newly_superseded = (stored.superseded_seq or 0) > self._since
        return newly_superseded or self._is_new_alteration(stored)

    def _is_new_alteration(self, stored: StoredEvent) -> bool:
        if stored.seq <= self._since:
            return False
        return isinstance(stored.event, StationModified | EventConfirmed) or bool(
            stored.event.supersedes
        )
