"""Deciding from events alone, with no service and no database."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any

from models.errors import InputError, Problem
from models.events.parse import LocatedEvent, parse_events
from models.events.to_facts import build_facts
from models.events.validate import validate_events
from models.settings.schema import find_zone, local_zone_name
from models.times import instant, parse_moment
from rules.clocks import KINDS, decide_all
from rules.standards import find_all
from rules.terrain import Terrain, TerrainSource
from rules.verdicts import Finding, Result, Verdict

PathLike = str | os.PathLike[str]


class Evaluation:
    def __init__(self, verdicts: Mapping[str, list[Verdict]], findings: list[Finding]) -> None:
        self.verdicts, self.findings = verdicts, findings

    def to_dict(self) -> dict[str, list[dict[str, Any]]]:
        groups: dict[str, Iterable[Result]] = {f"{k}s": each for k, each in self.verdicts.items()}
        groups["findings"] = self.findings
        return {name: [each.to_dict() for each in group] for name, group in groups.items()}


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
    """
    zone = find_zone(timezone or local_zone_name())
    paths = [terrain] if isinstance(terrain, str | os.PathLike) else terrain
    offered = parse_events(enumerate(map(_plain, events), 1))
    ground = open_terrain(TerrainSource(Path(path)) for path in paths)
    evaluation = evaluate_events(offered, ground, parse_time(at, zone), zone)
    for problem in ground.problems:
        warnings.warn(f"Terrain left out: {problem}", stacklevel=2)
    return evaluation.to_dict()


def evaluate_events(
    offered: Collection[LocatedEvent], terrain: Terrain, now: datetime, zone: tzinfo
) -> Evaluation:
    facts = build_facts(validate_events(offered, zone), zone)
    verdicts = {kind: decide_all(kind, facts, terrain, now, zone) for kind in KINDS}
    return Evaluation(verdicts, find_all(facts, now))


def open_terrain(sources: Iterable[TerrainSource]) -> Terrain:
    """A path that gives no terrain is refused. A bad file among good ones is only left out."""
    sources = list(sources)
    terrain = Terrain.index(sources)
    for path, _ in sources:
        problems = [each for each in terrain.problems if each.startswith(str(path))]
        if problems and not any(
            file.path.absolute().is_relative_to(path.absolute()) for file in terrain.files
        ):
            raise InputError(*problems)
    return terrain


def parse_time(given: datetime | str | None, zone: tzinfo, field: str = "at") -> datetime:
    try:
        return datetime.now(UTC) if given is None else instant(parse_moment(given), zone)
    except ValueError as error:
        raise InputError(Problem(str(error), field)) from None


def _plain(event: object) -> object:
    return dict(event) if isinstance(event, Mapping) else event
