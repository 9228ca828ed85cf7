"""Keeping the elevations that a case was decided on, so that losing a file cannot reopen it."""

from __future__ import annotations

import json
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from models.clocks import parse_verdict
from models.database import Row
from models.events.load import ClockEvents, effective_events
from models.events.to_facts import build_facts
from rules.network.positions import Position
from rules.terrain.radials import Radial
from rules.terrain.sources import COARSEST_ARCSEC
from rules.verdicts import CaseVerdict

if TYPE_CHECKING:
    from rules.terrain.mosaic import Terrain

_UNKNOWN_ARCSEC = COARSEST_ARCSEC


class _KeptFile(NamedTuple):
    """What a verdict says of a terrain file, which may be gone."""

    path: Path
    sha256: str
    unit: str
    arcsec: float


class KeptElevations:
    """Stands in for the terrain while one clock is decided.

    A radial comes from the files if it can. Where they have lost it, or have only coarser ground
    in place of a file that is gone, it comes from what the clock kept.
    """

    def __init__(self, terrain: Terrain, row: Row, events: ClockEvents, zone: tzinfo) -> None:
        self._terrain = terrain
        self._kept: dict[str, list[Any]] = {}
        if row.elevations:
            self._kept = json.loads(row.elevations)
        elif row.verdict:
            self._kept = _from_verdict(row, events, zone)

    def radial(self, site: Position, toward: Position | None) -> Radial:
        key = _key(site, toward)
        on_disk = self._terrain.radial(site, toward)
        if key in self._kept:
            kept = _decode(self._kept[key])
            if self._knows_better(kept, on_disk):
                return kept
        if on_disk.files:
            self._kept[key] = _encode(on_disk)
        return on_disk

    def to_json(self) -> str | None:
        return json.dumps(self._kept, separators=(",", ":")) if self._kept else None

    def _knows_better(self, kept: Radial, on_disk: Radial) -> bool:
        if kept.ground_m is not None and on_disk.ground_m is None:
            return True
        if kept.average_m is not None and on_disk.average_m is None:
            return True
        if _coarsest_arcsec(on_disk) <= _coarsest_arcsec(kept):
            return False
        present = {file.path.name for file in self._terrain.files}
        return any(file.path.name not in present for file in kept.files)


def _key(site: Position, toward: Position | None) -> str:
    return " ".join(map(repr, [*site, *(toward or ())]))


def _coarsest_arcsec(radial: Radial) -> float:
    return max((round(file.arcsec, 2) for file in radial.files), default=0)


def _encode(radial: Radial) -> list[Any]:
    files = sorted([f.path.name, f.sha256, f.unit, round(f.arcsec, 2)] for f in radial.files)
    return [radial.ground_m, radial.average_m, files]


def _decode(stored: list[Any]) -> Radial:
    ground_m, average_m, files = stored
    kept = [_KeptFile(Path(name), *rest) for name, *rest in files]
    return Radial(ground_m, average_m, frozenset(kept))


def _from_verdict(row: Row, events: ClockEvents, zone: tzinfo) -> dict[str, list[Any]]:
    """A case that was decided under format 0001 kept only the figures that its verdict shows."""
    verdict = parse_verdict(row.kind, row.verdict)
    if not isinstance(verdict, CaseVerdict) or not verdict.terrain:
        return {}
    # Only the events that the verdict was made from, in case a station has moved since.
    known_then = [stored for stored in events.stored if stored.seq <= row.decided_as_of]
    facts = build_facts(effective_events(known_then), zone)
    files = [[file.name, file.sha256, file.unit, _UNKNOWN_ARCSEC] for file in verdict.terrain]
    kept = {}
    for own, other in ((verdict.interferer, verdict.victim), (verdict.victim, verdict.interferer)):
        site = facts.history(own.station).at(verdict.received_at).position
        toward = facts.history(other.station).at(verdict.received_at).position
        if site and own.average_elevation_m is not None:
            kept[_key(site, toward)] = [own.ground_m, own.average_elevation_m, files]
    return kept
