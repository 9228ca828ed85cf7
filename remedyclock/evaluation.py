"""Deciding from events alone, with no service and no database."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, NamedTuple

from models import subjects
from models.errors import InputError
from models.events.gather import gather_for_clocks
from models.events.parse import LocatedEvent, parse_events
from models.events.to_facts import build_facts
from models.events.unstored import UnstoredEvents
from models.events.validate import check_alone, effective_events
from models.settings.schema import find_zone, local_zone_name
from models.times import parse_time
from models.unmatched.warnings import find_warnings
from rules.clocks import KINDS, decide
from rules.standards import find_all
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource
from rules.verdicts import Finding, Verdict

log = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]


class Evaluation(NamedTuple):
    """The verdicts of each kind of clock, and the findings on our stations."""

    verdicts: Mapping[str, list[Verdict]]
    findings: list[Finding]

    def to_dict(self) -> dict[str, list[dict[str, Any]]]:
        groups = {}
        for kind, verdicts in self.verdicts.items():
            groups[KINDS[kind].plural] = [verdict.to_dict() for verdict in verdicts]
        groups["findings"] = [finding.to_dict() for finding in self.findings]
        return groups


def evaluate(
    events: Iterable[Mapping[str, Any]],
    terrain: PathLike | Iterable[PathLike] = (),
    *,
    at: datetime | str | None = None,
    timezone: str | None = None,
) -> dict[str, list[dict[str, Any]]]:
    """Decide every clock as of `at` (by default now), as `remedyclock evaluate --json` does.

    `terrain` is files or folders. `timezone` is an IANA name, by default this machine's.
    Raises `InputError`, whose `problems` give the position, field and cause of each fault.
    A name that no event defines is logged as a warning.
    """
    zone = find_zone(timezone or local_zone_name())
    paths = [terrain] if isinstance(terrain, str | os.PathLike) else terrain
    offered = parse_events(enumerate(map(_plain, events), 1))
    ground = open_terrain(TerrainSource(Path(path)) for path in paths)
    evaluation = evaluate_events(offered, ground, parse_time(at, zone), zone)
    for problem in ground.problems:
        warnings.warn(f"Terrain left out: {problem}", stacklevel=2)
    for unmatched in find_warnings(None, offered):
        log.warning("%s", unmatched)
    return evaluation.to_dict()


def evaluate_events(
    offered: Collection[LocatedEvent], terrain: Terrain, now: datetime, zone: tzinfo
) -> Evaluation:
    events = check_alone(offered, zone)
    facts = build_facts(effective_events(events), zone)
    unstored = UnstoredEvents(events)
    # All clocks can share one set of facts, unless some must be built again to undo a correction.
    can_share_facts = not unstored.has_doubtful_corrections()

    verdicts: dict[str, list[Verdict]] = {kind: [] for kind in KINDS}
    for subject in sorted({event.subject for event in events if event.starts_clock}):
        clock_facts = facts
        if not can_share_facts:
            (clock_events,) = gather_for_clocks(unstored.read, [subject])
            clock_facts = clock_events.facts(zone)
        kind, name = subjects.split(subject)
        verdict = decide(kind, name, clock_facts, terrain, now, zone)
        if verdict and verdict.received_at <= now:
            verdicts[kind].append(verdict)
    return Evaluation(verdicts, find_all(facts, now))


def open_terrain(sources: Iterable[TerrainSource]) -> Terrain:
    """A path that gives no terrain is refused. A bad file among good ones is only left out."""
    sources = list(sources)
    terrain = Terrain.index(sources)
    for path, _ in sources:
        problems = [each for each in terrain.problems if each.startswith(str(path))]
        folder = path.absolute()
        gives_terrain = any(file.path.absolute().is_relative_to(folder) for file in terrain.files)
        if problems and not gives_terrain:
            raise InputError(*problems)
    return terrain


def _plain(event: object) -> object:
    return dict(event) if isinstance(event, Mapping) else event
