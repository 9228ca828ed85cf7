"""Loading the stored network, or part of it, as facts."""

from __future__ import annotations

from collections.abc import Iterable

from models import subjects
from models.events import catalog
from models.events.load import effective_events
from models.events.to_facts import build_facts
from rules.facts import Area, Facts
from worker.runtime.process import Runtime
from worker.watch.neighborhood import load_views


def load_network(runtime: Runtime) -> Facts:
    """Load every station, with the licensees, areas, patterns and agreements that they need."""
    with runtime.database.read() as connection:
        names = catalog.names(connection, "station")
    return load_views(runtime, names, [effective_events])[0]


def load_areas(runtime: Runtime) -> dict[str, Area]:
    """Every area on file, as it stands, in order of name."""
    with runtime.database.read() as connection:
        names = catalog.names(connection, "area")
    facts = load_facts(runtime, [subjects.key("area", name) for name in names])
    now = runtime.now()
    areas = {}
    for name in names:
        # An area whose events were all voided is still in the catalog.
        area = facts.area(name, now)
        if area:
            areas[name] = area
    return areas


def load_facts(runtime: Runtime, wanted: Iterable[str]) -> Facts:
    """Load these subjects, and all that they refer to."""
    with runtime.database.read() as connection:
        stored = runtime.event_loader.load_with_references(connection, wanted)
    return build_facts(effective_events(stored), runtime.zone)
