"""The findings on our stations. The command line, the API and the console all read them here.

Checking a large network is too slow for a page, so the standing watch keeps what it found in the
`findings` table. That table lags behind the events, for as long as no worker runs. So a reader
takes from it only the stations that are up to date, and checks the others itself.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import sqlalchemy as sa

import rules
from models import state, subjects
from models.database import Transaction, batches, select_in
from models.events import catalog
from models.events.load import LATEST, changed_subjects
from models.events.validate import CLOCK_SKEW
from models.tables import findings
from rules.facts import Facts
from rules.standards import find_all
from rules.verdicts import Finding
from worker.alerts.outbox import SYSTEM
from worker.runtime.process import Runtime
from worker.watch.network import load_facts

# Keys in the `state` table.
_LAST_EVENT = "watched"
_RULES_VERSION = "watched_rules"
_UNCHECKED = "unchecked_stations"

# Few, so that a page which needs only the first findings can stop early.
_STATIONS_AT_ONCE = 250

_BODIES = sa.select(findings.c.body)
_KEY = attrgetter("key")


class Progress(NamedTuple):
    """The last event that the watch has seen, and the version of the rules that it applied."""

    last_event: int
    rules_version: str | None

    @property
    def rules_have_changed(self) -> bool:
        return self.last_event > 0 and self.rules_version != rules.VERSION


def current_findings(runtime: Runtime, limit: int | None = None) -> list[Finding]:
    """The findings on all our stations, or the first so many, by station and then by code."""
    with runtime.database.read() as connection:
        # Read before the table, so that a watch which commits in between can only help.
        outdated = _outdated_stations(connection)
        query = sa.select(findings.c.station, findings.c.body).order_by(
            findings.c.station, findings.c.key
        )
        if not outdated:
            query = query.limit(limit)
        rows = connection.execute(query).all()
    stored = (Finding.model_validate_json(row.body) for row in rows if row.station not in outdated)
    merged = heapq.merge(stored, _check_now(runtime, outdated), key=_KEY)
    return list(islice(merged, limit))


def station_findings(runtime: Runtime, station: str) -> list[Finding]:
    """The part of `current_findings` that is about one station."""
    with runtime.database.read() as connection:
        if station not in _outdated_stations(connection):
            return sorted(stored_findings(connection, [station]), key=_KEY)
    return list(_check_now(runtime, [station]))


def checking_time(runtime: Runtime) -> datetime:
    """The moment at which stations are checked, which is late enough to count every event.

    An event may be dated a few minutes ahead, and nothing sets the watch off when that time comes.
    """
    return runtime.now() + CLOCK_SKEW


def progress(connection: sa.Connection) -> Progress:
    last_event = state.get(connection, _LAST_EVENT).value or 0
    return Progress(last_event, state.get(connection, _RULES_VERSION).value)


def unchecked_stations(connection: sa.Connection) -> set[str]:
    """The stations that need a check even without a new event.

    That is all of them under new rules, and otherwise those on which the watch failed.
    """
    if progress(connection).rules_have_changed:
        return set(catalog.names(connection, "station"))
    return set(state.get(connection, _UNCHECKED).value or ())


def changed_stations(connection: sa.Connection, since: int, as_of: int = LATEST) -> set[str]:
    """The stations whose findings could have been changed by the events after `since`."""
    changed = changed_subjects(connection, since, as_of)
    # A licensee's events say whether its stations are ours, and an area's what is authorized.
    for kind in ("licensee", "area"):
        changed |= catalog.stations_of(connection, kind, subjects.names(kind, changed))
    return set(subjects.names("station", changed))


def stored_findings(connection: sa.Connection, stations: Iterable[str]) -> list[Finding]:
    """The findings on these stations as the watch last left them."""
    rows = select_in(connection, _BODIES, findings.c.station, stations)
    return [Finding.model_validate_json(row.body) for row in rows]


def _outdated_stations(connection: sa.Connection) -> set[str]:
    changed = changed_stations(connection, progress(connection).last_event)
    return changed | unchecked_stations(connection)


def _check_now(runtime: Runtime, stations: Collection[str]) -> Iterator[Finding]:
    now = checking_time(runtime)
    for names in batches(sorted(stations), _STATIONS_AT_ONCE):
        facts = load_facts(runtime, [subjects.key("station", name) for name in names])
        yield from sorted(find_all(facts, now, names), key=_KEY)


class FindingsUpdate:
    """What one run of the watch has to change in the table."""

    def __init__(self) -> None:
        self.unchecked: set[str] = set()
        self._raised: list[Finding] = []
        self._cleared: list[Finding] = []
        # These are the same faults as before with other figures, so they raise no alert.
        self._restated: list[Finding] = []

    def check(
        self, stations: Collection[str], stored: list[Finding], facts: Facts, now: datetime
    ) -> list[Finding]:
        """Compare these stations with their stored findings, and return the new ones."""
        earlier = {finding.key: finding for finding in stored}
        raised = []
        for finding in find_all(facts, now, stations):
            old = earlier.pop(finding.key, None)
            if old is None:
                raised.append(finding)
            elif old != finding:
                self._restated.append(finding)
        self._raised += raised
        self._cleared += earlier.values()
        return raised

    def store(self, transaction: Transaction, as_of: int) -> None:
        """Write and audit the changes, and note that the table is good up to event `as_of`."""
        _delete(transaction, self._cleared + self._restated)
        transaction.insert(findings, map(_to_row, self._raised + self._restated))
        for kind, group in (("finding.raised", self._raised), ("finding.cleared", self._cleared)):
            for finding in group:
                subject = subjects.key("station", finding.station)
                transaction.audit.append(kind, SYSTEM, subject, finding.to_dict())
        state.put(transaction, _LAST_EVENT, as_of)
        state.put(transaction, _RULES_VERSION, rules.VERSION)
        state.put(transaction, _UNCHECKED, sorted(self.unchecked))


def _to_row(finding: Finding) -> dict[str, str]:
    return {"station": finding.station, "key": finding.key, "body": finding.model_dump_json()}


def _delete(transaction: Transaction, gone: list[Finding]) -> None:
    if not gone:
        return
    statement = findings.delete().where(
        findings.c.station == sa.bindparam("gone_station"),
        findings.c.key == sa.bindparam("gone_key"),
    )
    values = [{"gone_station": each.station, "gone_key": each.key} for each in gone]
    transaction.connection.execute(statement, values)
