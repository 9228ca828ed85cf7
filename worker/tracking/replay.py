"""Deciding every recorded decision again, from what was known at the time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import rules
from models.audit import entries
from models.audit.entries import Entry
from models.errors import InputError
from models.events.load import ClockEvents
from models.settings.schema import find_zone
from rules.terrain import Terrain, TerrainFile
from worker.runtime.process import Runtime
from worker.tracking.deciding import derive

Cause = Literal["terrain", "setting", "rules", "tampering"]


class Difference(NamedTuple):
    seq: int
    subject: str
    fields: list[str]
    cause: Cause
    detail: str


@dataclass
class Replay:
    """Each decision is replayed in its own time zone, on just the terrain files that it names."""

    runtime: Runtime
    replayed: int = 0
    stand_ins: int = 0
    other_zones: set[str] = field(default_factory=set)

    def differences(self) -> Iterator[Difference]:
        self._files = self.runtime.terrain().files
        self._terrain = lru_cache(maxsize=32)(Terrain)
        for row in entries.stream(self.runtime.database, entries.Filter(kind="decision.made")):
            try:
                difference = self._replay(Entry.from_row(row))
            except (ValueError, KeyError, TypeError, InputError):
                detail = "the entry or one of its events cannot be read; run `audit verify`"
                difference = Difference(row.seq, row.subject, [], "tampering", detail)
            if difference:
                yield difference

    def _replay(self, entry: Entry) -> Difference | None:
        data, subject = entry.data, entry.subject or ""
        if not data["derived"]:
            self.stand_ins += 1
            return None
        self.replayed += 1
        if data["timezone"] != self.runtime.settings.timezone:
            self.other_zones.add(data["timezone"])
        with self.runtime.database.read() as connection:
            (clock_events,) = self.runtime.event_loader.load_for_clocks(
                connection, [subject], data["as_of"]
            )
        used = data["verdict"].get("terrain", [])
        files = [self._find(each) for each in used]
        terrain = self._terrain(frozenset(filter(None, files)))
        fields = _differing_fields(clock_events, terrain, data)
        return (
            Difference(entry.seq, subject, fields, *_explain(data, used, files)) if fields else None
        )

    def _find(self, used: dict[str, str]) -> TerrainFile | None:
        """The same content under any name, or failing that whatever has its name now."""
        named = [file for file in self._files if file.path.name == used["name"]]
        same = (file for file in named + self._files if file.sha256 == used["sha256"])
        return next(same, named[0] if named else None)


def _differing_fields(
    clock_events: ClockEvents, terrain: Terrain, data: dict[str, Any]
) -> list[str]:
    verdict, inputs = derive(
        clock_events,
        terrain,
        datetime.fromisoformat(data["decided_at"]),
        find_zone(data["timezone"]),
    )
    again = {
        **(verdict.to_dict() if verdict else {}),
        "inputs": [each.event.id for each in inputs if not each.superseded_by],
    }
    recorded = {**data["verdict"], "inputs": data["inputs"]}
    for each in (again, recorded):
        each["terrain"] = sorted((file["sha256"], file["unit"]) for file in each.get("terrain", []))
    # Fields that a later version adds are no difference.
    return [name for name, value in recorded.items() if again.get(name) != value]


def _explain(
    data: dict[str, Any], used: list[dict[str, str]], files: list[TerrainFile | None]
) -> tuple[Cause, str]:
    for then, now in zip(used, files, strict=True):
        if now is None or now.sha256 != then["sha256"]:
            return (
                "terrain",
                f"the terrain file {then['name']} {'has changed' if now else 'is gone'}",
            )
        if now.unit != then["unit"]:
            return (
                "setting",
                f"{then['name']} was read in {then['unit']}, and is now set to {now.unit}",
            )
    if data["rules_version"] != rules.VERSION:
        return (
            "rules",
            (
                f"it was decided by version {data['rules_version']} of the rules, and this is "
                f"{rules.VERSION}"
            ),
        )
    return (
        "tampering",
        (
            "the terrain, settings and rules are as they were, so the record was altered; run "
            "`audit verify`"
        ),
    )
