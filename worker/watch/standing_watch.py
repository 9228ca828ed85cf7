"""The standing watch: after stations change, check their standards and screen them again."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from models import clocks, state, subjects
from models.database import Transaction, batches, select_in
from models.events import catalog
from models.events.load import StoredEvent, changed_subjects, effective_events, last_event_seq
from models.events.schemas import Event, StationModified
from models.events.to_facts import build_facts
from models.events.validate import CLOCK_SKEW
from models.tables import audit, events, findings
from rules.facts import Facts
from rules.geometry import Position
from rules.standards import find_all
from rules.verdicts import Finding
from worker.alerts.outbox import SYSTEM, Alert, Priority, alerting
from worker.alerts.payloads import (
    TextPayload,
)
from worker.runtime.process import Runtime
from worker.watch.alert_batch import AlertBatch
from worker.watch.neighborhood import compare_around

log = logging.getLogger(__name__)

# A bulk import gives one summary, because the watch waits for it to end, within reason.
LULL, LONGEST_WAIT = timedelta(seconds=1), timedelta(minutes=5)


def is_due(connection: sa.Connection, now: datetime) -> bool:
    unwatched = events.c.seq > (state.get(connection, "watched").value or 0)
    first, last = (
        connection.execute(
            sa.select(audit.c.at).where(
                audit.c.seq == sa.select(end(events.c.seq)).where(unwatched).scalar_subquery()
            )
        ).scalar()
        for end in (sa.func.min, sa.func.max)
    )
    if first is None or last is None:
        return False
    return bool(
        now - first >= LONGEST_WAIT or (now - last >= LULL and not clocks.any_stale(connection))
    )


def watch(runtime: Runtime) -> bool:
    """Look at everything that has changed since the last time, and say whether anything had."""
    with runtime.database.read() as connection:
        if not is_due(connection, runtime.now()):
            return False
        survey = _Survey(
            runtime, state.get(connection, "watched").value or 0, last_event_seq(connection)
        )
    failure = survey.run()
    with alerting(runtime) as outbox:
        transaction = outbox.transaction
        if (state.get(transaction.connection, "watched").value or 0) != survey.since:
            return True
        state.put(transaction, "watched", survey.as_of)
        survey.store_findings(transaction)
        for alert in [*survey.shifts.alerts(), *survey.arisen.alerts(), *filter(None, [failure])]:
            outbox.add(alert)
    return True


class _Survey:
    """The events after `since`, up to `as_of`."""

    def __init__(self, runtime: Runtime, since: int, as_of: int) -> None:
        self._runtime, self.since, self.as_of = runtime, since, as_of
        # An event may be dated a little ahead, and will not be looked at again.
        self._now = runtime.now() + CLOCK_SKEW
        self._new: list[Finding] = []
        self._cleared: list[Finding] = []
        self._restated: list[Finding] = []
        self.shifts = AlertBatch(
            runtime.settings, "watch.changed", "shifts", "Standing watch", "change"
        )
        self.arisen = AlertBatch(
            runtime.settings, "finding.raised", "findings", "Transmission standards", "finding"
        )

    def run(self) -> Alert | None:
        """A failure is reported and passed over, so that it cannot stop every later watch."""
        try:
            self._screen(dict(self._check_stations()))
        except DBAPIError:
            raise
        except Exception:
            log.exception("The watch failed on entries %d to %d", self.since + 1, self.as_of)
            lines = [
                "See the worker's log, and run `remedyclock screen` and `remedyclock findings`."
            ]
            return Alert(
                "watch.failed",
                "The standing watch could not check the latest changes",
                TextPayload(lines=lines),
                Priority.ADVISORY,
            )
        return None

    def _check_stations(self) -> Iterator[tuple[str, Position | None]]:
        """Check the standards of each station that changed, and yield those that were modified."""
        with self._runtime.database.read() as connection:
            changed = changed_subjects(connection, self.since, self.as_of)
            for column in ("licensee", "area"):
                changed |= catalog.stations_of(connection, column, subjects.names(column, changed))
        for names in batches(sorted(subjects.names("station", changed))):
            with self._runtime.database.read() as connection:
                wanted = [subjects.key("station", name) for name in names]
                stored = self._runtime.event_loader.load_with_references(
                    connection, wanted, self.as_of
                )
                known = select_in(connection, sa.select(findings.c.body), findings.c.station, names)
            facts = build_facts(effective_events(stored), self._runtime.zone)
            self._compare([Finding.model_validate_json(row.body) for row in known], facts, names)
            altered = {each.event.subject for each in stored if self._was_altered(each)}
            for name in subjects.names("station", altered):
                yield name, facts.history(name).at(self._now).position

    def _compare(self, known: list[Finding], facts: Facts, names: list[str]) -> None:
        before = {finding.key: finding for finding in known}
        for finding in find_all(facts, self._now, names):
            if (old := before.pop(finding.key, None)) is None:
                self._new.append(finding)
                self.arisen.add(
                    finding,
                    f"{finding.station}: {finding.text}",
                    self._about(facts, finding.station),
                )
            elif old != finding:
                self._restated.append(finding)
        self._cleared += before.values()

    def store_findings(self, transaction: Transaction) -> None:
        if gone := [{"s": each.station, "k": each.key} for each in self._cleared + self._restated]:
            which = (findings.c.station == sa.bindparam("s")) & (
                findings.c.key == sa.bindparam("k")
            )
            transaction.connection.execute(findings.delete().where(which), gone)
        rows = (
            {"station": f.station, "key": f.key, "body": f.model_dump_json()}
            for f in self._new + self._restated
        )
        transaction.insert(findings, rows)
        for kind, group in (("finding.raised", self._new), ("finding.cleared", self._cleared)):
            for finding in group:
                transaction.audit.append(
                    kind, SYSTEM, subjects.key("station", finding.station), finding.to_dict()
                )

    def _screen(self, modified: dict[str, Position | None]) -> None:
        views = self._before, effective_events
        for around in compare_around(self._runtime, modified, views, self._now, self.as_of):
            for shift in around.shifts:
                pair = shift.interferer, shift.victim
                if shift.needs_alert and all(name in around.before.stations for name in pair):
                    self.shifts.add(shift, shift.text, self._about(around.after, *pair))

    def _was_altered(self, stored: StoredEvent) -> bool:
        return self._is_new_alteration(stored) or (stored.superseded_seq or 0) > self.since

    def _is_new_alteration(self, stored: StoredEvent) -> bool:
        event = stored.event
        return stored.seq > self.since and (
            isinstance(event, StationModified) or bool(event.supersedes)
        )

    def _before(self, stored: list[StoredEvent]) -> list[Event]:
        """Without the new modifications and corrections. A new registration is no change."""
        standing = (
            each for each in stored if not each.superseded_seq or each.superseded_seq > self.since
        )
        return [each.event for each in standing if not self._is_new_alteration(each)]

    def _about(self, facts: Facts, *stations: str) -> set[str]:
        states = [facts.history(name).at(self._now) for name in stations]
        named = ((kind, getattr(each, kind)) for each in states for kind in ("licensee", "area"))
        return {subjects.key(kind, name) for kind, name in named if name}
