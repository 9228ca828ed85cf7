"""Marking as stale the stations whose pairs a change may have touched.

It is enough to mark one end of a pair, since a stale station has all its pairs screened again.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable
from typing import Any

import sqlalchemy as sa

from models import licensees, state, subjects
from models.database import batches, select_in
from models.events import catalog
from models.events.load import StoredEvent, changed_subjects, last_event_seq
from models.events.schemas import AgreementRecorded, LicenseeDefined
from models.screening import leases
from models.tables import events, screened_stations
from rules.terrain.radials import RADIAL_END_M
from worker.runtime.process import Runtime
from worker.runtime.terrain_index import REVIEWED_FILES
from worker.screening import due
from worker.screening.due import Inputs
from worker.screening.writing import ROWS_AT_ONCE, politely

_EVENTS_AT_ONCE = 5_000
# A key in the `state` table, for `REVIEWED_FILES` as it was last noticed.
_NOTICED_FILES = "screening_terrain"


def mark_changes(runtime: Runtime) -> None:
    """Mark what has changed since the last time. If this is cut short, the next run goes on."""
    database = runtime.database
    with database.read() as connection:
        seen = due.noticed(connection)
        basis = due.basis(runtime.settings)
        latest = Inputs(last_event_seq(connection), basis, due.current_terrain(connection))
        touched = _touched(runtime, connection, seen, latest)
        files = None
        if latest.terrain != seen.terrain:
            files = state.get(connection, REVIEWED_FILES).value
            touched |= _near_changed_files(runtime, connection, files or [])
        unmarked = touched - leases.untried(connection, touched)
        network_changed_at = due.first_unnoticed_change(connection, seen, runtime.now())
    if seen.basis not in (None, basis):
        # A worker that still has the old settings must not screen what is marked from here on.
        seen = seen._replace(basis=None)
        with database.write() as transaction:
            due.store_noticed(transaction, seen)

    for names in batches(sorted(unmarked), ROWS_AT_ONCE):
        with database.read() as connection:
            if due.must_give_way(connection, runtime.now()):
                return
            new_rows = _first_rows(connection, names)
        with politely(database) as transaction:
            if due.noticed(transaction.connection) != seen:
                # Another worker has marked all of this.
                return
            leases.mark_stale(transaction, names, new_rows)
    if touched or network_changed_at:
        # Imported here, so that a worker which sees only notices never loads GDAL.
        from worker.screening import boundary_invalidation

        boundary_invalidation.mark_changes(runtime, touched, seen.last_event, latest.last_event)
    with database.write() as transaction:
        if due.noticed(transaction.connection) == seen:
            due.store_noticed(transaction, latest)
            if files is not None:
                state.put(transaction, _NOTICED_FILES, files)


def _touched(runtime: Runtime, connection: sa.Connection, seen: Inputs, latest: Inputs) -> set[str]:
    if seen.basis != latest.basis:
        return set(catalog.names(connection, "station"))
    touched = set(connection.execute(due.due_for_review(runtime.now())).scalars())
    return touched | _touched_by_events(runtime, connection, seen.last_event, latest.last_event)


def _near_changed_files(
    runtime: Runtime, connection: sa.Connection, files: list[list[Any]]
) -> set[str]:
    noticed = state.get(connection, _NOTICED_FILES).value or []
    reach_km = max(runtime.settings.screen_within_km, RADIAL_END_M / 1000)
    near = catalog.stations_near_changed_files(connection, noticed, files, reach_km)
    return subjects.names("station", near)


def _touched_by_events(
    runtime: Runtime, connection: sa.Connection, since: int, as_of: int
) -> set[str]:
    changed = changed_subjects(connection, since, as_of)
    touched = set(changed)
    touched |= catalog.stations_of(connection, "area", subjects.names("area", changed))
    touched |= _users_of_patterns(connection, subjects.names("pattern", changed))

    parties = [each for each in changed if subjects.split(each)[0] in ("licensee", "agreement")]
    for subject, stored in runtime.event_loader.load(connection, parties, as_of).items():
        kind, name = subjects.split(subject)
        if kind == "agreement":
            touched |= _covered_by_agreements(connection, stored)
        elif _changed_sides(stored, since):
            touched |= catalog.stations_of(connection, "licensee", [name])
    return subjects.names("station", touched)


def _changed_sides(stored: list[StoredEvent], since: int) -> bool:
    """Whether a licensee became ours, or stopped being ours, at any point after `since`."""
    points = {since}
    for each in stored:
        points.update(seq for seq in (each.seq, each.superseded_seq) if seq and seq > since)
    return len({_was_ours(stored, seq) for seq in points}) > 1


def _was_ours(stored: list[StoredEvent], seq: int) -> bool:
    ours = False
    # Of two definitions, that with the later id counts.
    for each in sorted(stored, key=lambda each: each.event.id):
        was_superseded = each.superseded_seq is not None and each.superseded_seq <= seq
        if isinstance(each.event, LicenseeDefined) and each.seq <= seq and not was_superseded:
            ours = each.event.ours
    return ours


def _covered_by_agreements(connection: sa.Connection, stored: list[StoredEvent]) -> set[str]:
    """The subjects of enough stations to take in every pair that two licensees agreed on."""
    covered: set[str] = set()
    parties: list[str] = []
    for each in stored:
        if not isinstance(each.event, AgreementRecorded):
            continue
        if each.event.stations:
            covered.update(subjects.key("station", name) for name in each.event.stations)
        else:
            parties = each.event.licensees
    by_party = [catalog.stations_of(connection, "licensee", [name]) for name in parties]
    return covered | min(by_party, key=len, default=set())


def _users_of_patterns(connection: sa.Connection, patterns: Collection[str]) -> set[str]:
    """The subjects of the stations that have ever had a sector with one of these patterns."""
    if not patterns:
        return set()
    query = sa.select(events.c.seq, events.c.subject, events.c.body)
    query = query.where(events.c.type.startswith("station."), events.c.body.contains('"pattern"'))
    query = query.order_by(events.c.seq).limit(_EVENTS_AT_ONCE)
    users = set()
    last = 0
    while rows := connection.execute(query.where(events.c.seq > last)).all():
        for row in rows:
            sectors = json.loads(row.body).get("sectors") or ()
            if any(sector.get("pattern") in patterns for sector in sectors):
                users.add(row.subject)
        last = rows[-1].seq
    return users


def _first_rows(connection: sa.Connection, stations: Iterable[str]) -> list[dict[str, Any]]:
    """A row for each station that has none, with what its latest events say of it.

    That is near enough to group it with its neighbors. Screening puts it right.
    """
    name = screened_stations.c.station
    known = {row.station for row in select_in(connection, sa.select(name), name, stations)}
    new = [subjects.key("station", each) for each in stations if each not in known]
    if not new:
        return []
    columns = ("lat", "lon", "licensee")
    query = sa.select(events.c.subject, *(events.c[column] for column in columns))
    rows: dict[str, dict[str, Any]] = {}
    for event in select_in(connection, query.order_by(events.c.seq), events.c.subject, new):
        row = rows.setdefault(event.subject, dict.fromkeys(columns))
        for column in columns:
            if event._mapping[column] is not None:
                row[column] = event._mapping[column]

    ours = {each.licensee for each in licensees.defined(connection) if each.ours}
    for subject, row in rows.items():
        row.update(station=subjects.split(subject)[1], ours=row["licensee"] in ours)
        if row["lat"] is None or row["lon"] is None:
            row.update(lat=None, lon=None)
    return list(rows.values())
