"""The stored network as facts, and the findings on it."""

from __future__ import annotations

from collections.abc import Iterable

import sqlalchemy as sa

from models import catalog, subjects
from models.archive import counting
from models.database import batches
from models.facts import build_facts
from models.tables import findings
from rules.facts import Facts
from rules.verdicts import Finding
from worker.runtime import Runtime


def load_network(runtime: Runtime) -> Facts:
    """Every station, read in batches so that their events are never all in memory."""
    with runtime.database.read() as connection:
        kinds = ("licensee", "area", "pattern", "agreement")
        shared = [
            subjects.key(kind, name) for kind in kinds for name in catalog.names(connection, kind)
        ]
        facts = _facts_of(runtime, connection, shared)
        for names in batches(catalog.names(connection, "station")):
            wanted = [subjects.key("station", name) for name in names]
            facts.stations |= _facts_of(runtime, connection, wanted).stations
    return facts


def load_facts(runtime: Runtime, wanted: Iterable[str]) -> Facts:
    """These subjects, and all that they refer to."""
    with runtime.database.read() as connection:
        stored = runtime.archive.load_with_references(connection, wanted)
    return build_facts(counting(stored), runtime.zone)


def _facts_of(runtime: Runtime, connection: sa.Connection, wanted: list[str]) -> Facts:
    loaded = runtime.archive.load(connection, wanted)
    return build_facts(
        (event for stored in loaded.values() for event in counting(stored)), runtime.zone
    )


def standing_findings(runtime: Runtime, limit: int | None = None) -> list[Finding]:
    """As the standing watch last left them."""
    query = sa.select(findings.c.body).order_by(findings.c.station, findings.c.key).limit(limit)
    with runtime.database.read() as connection:
        return [Finding.model_validate_json(body) for body in connection.execute(query).scalars()]
