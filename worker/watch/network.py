"""The stored network as facts, and the findings on it."""

from __future__ import annotations

from collections.abc import Iterable

import sqlalchemy as sa

from models.events import catalog
from models.events.load import effective_events
from models.events.to_facts import build_facts
from models.tables import findings
from rules.facts import Facts
from rules.verdicts import Finding
from worker.runtime.process import Runtime
from worker.watch.neighborhood import load_views


def load_network(runtime: Runtime) -> Facts:
    """Every station, and the licensees, areas, patterns and agreements that bear on them."""
    with runtime.database.read() as connection:
        names = catalog.names(connection, "station")
    return load_views(runtime, names, [effective_events])[0]


def load_facts(runtime: Runtime, wanted: Iterable[str]) -> Facts:
    """These subjects, and all that they refer to."""
    with runtime.database.read() as connection:
        stored = runtime.event_loader.load_with_references(connection, wanted)
    return build_facts(effective_events(stored), runtime.zone)


def standing_findings(runtime: Runtime, limit: int | None = None) -> list[Finding]:
    """As the standing watch last left them."""
    query = sa.select(findings.c.body).order_by(findings.c.station, findings.c.key).limit(limit)
    with runtime.database.read() as connection:
        return [Finding.model_validate_json(body) for body in connection.execute(query).scalars()]
