"""Noticing when something other than an event makes decisions stale."""

from __future__ import annotations

import sqlalchemy as sa

import rules
from models import clocks, state
from models.clocks import Urgency
from models.events import catalog
from models.tables import clocks as table
from rules.terrain.radials import RADIAL_END_M
from worker.monitoring import lost_terrain
from worker.runtime.process import Runtime
from worker.runtime.terrain_index import REVIEWED, REVIEWED_FILES, IndexedTerrain


def review_due_clocks(runtime: Runtime) -> None:
    """Time alone can change a verdict: a deadline passes, or an agreement runs out."""
    due = table.c.review_at <= runtime.now()
    with runtime.database.read() as connection:
        if connection.execute(sa.select(table.c.subject).where(due).limit(1)).first() is None:
            return
    with runtime.database.write() as transaction:
        clocks.mark_stale(transaction, due, Urgency.CHANGED)


def review_settings(runtime: Runtime) -> None:
    """New rules, another time zone or another ladder can change any clock."""
    settings = runtime.settings
    basis = [rules.VERSION, settings.timezone, settings.ladder.model_dump(mode="json")]
    with runtime.database.write() as transaction:
        if state.get(transaction.connection, "basis").value != basis:
            state.put(transaction, "basis", basis)
            decided_or_under_way = table.c.status.is_not(None) | table.c.leased_until.is_not(None)
            clocks.mark_stale(transaction, decided_or_under_way, Urgency.ROUTINE)


def review_terrain(runtime: Runtime) -> bool:
    """Look at the terrain files: report any that are lost, and say whether any have changed."""
    indexed = runtime.indexed_terrain()
    lost_terrain.check_terrain(runtime, indexed)
    runtime.log_terrain_warnings(indexed.terrain)
    with runtime.database.read() as connection:
        if state.get(connection, REVIEWED).value == indexed.fingerprint:
            return False
    return _mark_clocks_near_changes(runtime, indexed)


def _mark_clocks_near_changes(runtime: Runtime, indexed: IndexedTerrain) -> bool:
    """Mark as stale the clocks near a terrain file that came, went or changed. Say if one did."""
    terrain, stamps, fingerprint = indexed
    current = [[file.address, stamps.get(str(file.path)), *file.bounds] for file in terrain.files]
    current.sort()
    with runtime.database.write() as transaction:
        state.put(transaction, REVIEWED, fingerprint)
        known = state.get(transaction.connection, REVIEWED_FILES).value
        if known == current:
            return False
        reach_km = RADIAL_END_M / 1000
        stations = catalog.stations_near_changed_files(
            transaction.connection, known or [], current, reach_km
        )
        clocks.mark_dependents_stale(transaction, stations, Urgency.ROUTINE)
        # A first decision that is under way has no dependencies yet to be found by.
        under_way = clocks.IS_STALE & table.c.leased_until.is_not(None)
        clocks.mark_stale(transaction, under_way, Urgency.ROUTINE)
        state.put(transaction, REVIEWED_FILES, current)
    return True
