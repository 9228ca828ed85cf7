"""Deciding every recorded decision again, from what was known at the time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import rules
from models import subjects
from models.audit import entries
from models.audit.entries import Entry
from models.errors import InputError
from models.events.load import ClockEvents, effective_events
from models.settings.schema import find_zone
from rules.clocks import KINDS
from rules.terrain.files import TerrainFile
from rules.terrain.mosaic import Terrain
from rules.verdicts import Verdict
from worker.runtime.process import Runtime
from worker.tracking.deciding import derive

Cause = Literal["terrain", "setting", "rules", "tampering"]


# The one rule that has been added since this version, and can change its decisions, is that of
# doubtful facts. So with every fact taken as given, they must still come out the same.
_VERSION_WITHOUT_DOUBTS = "1"
# Wording may improve with no new version. The hash chain is what shows that it was not altered.
_PROSE = {"advice", "explanation", "if_true", "requirement", "text"}

_ALTERED: tuple[Cause, str] = (
    "tampering",
    "no change of terrain, settings or rules explains it, so the record was altered; "
    "run `audit verify`",
)


class Difference(NamedTuple):
    """A recorded decision that comes out otherwise today: in which fields, and why."""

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

    def __post_init__(self) -> None:
        self._files = self.runtime.terrain().files
        # Most decisions use the same few sets of files.
        self._terrain = lru_cache(maxsize=32)(Terrain)

    def differences(self) -> Iterator[Difference]:
        for row in entries.stream(self.runtime.database, entries.Filter(kind="decision.made")):
            try:
                difference = self._replay(Entry.from_row(row))
            except (ValueError, KeyError, TypeError, InputError):
                detail = "the entry or one of its events cannot be read; run `audit verify`"
                difference = Difference(row.seq, row.subject, [], "tampering", detail)
            if difference:
                yield difference

    def _replay(self, entry: Entry) -> Difference | None:
        recorded = entry.data
        subject = entry.subject or ""
        if not recorded["derived"]:
            self.stand_ins += 1
            return None
        self.replayed += 1
        if recorded["timezone"] != self.runtime.settings.timezone:
            self.other_zones.add(recorded["timezone"])
        loader = self.runtime.event_loader
        with self.runtime.database.read() as connection:
            (clock_events,) = loader.load_for_clocks(connection, [subject], recorded["as_of"])
        used = recorded["verdict"].get("terrain", [])
        files = [self._find(each) for each in used]
        terrain = self._terrain(frozenset(filter(None, files)))
        decision = _RecordedDecision(recorded, clock_events, terrain)
        fields = decision.differing_fields()
        if not fields:
            return None
        cause, detail = _terrain_change(used, files) or decision.rules_change() or _ALTERED
        return Difference(entry.seq, subject, fields, cause, detail)

    def _find(self, used: dict[str, str]) -> TerrainFile | None:
        """The same content under any name, or failing that whatever has its name now."""
        # Those of the same name go first, since finding a file's hash means reading it all.
        named = [file for file in self._files if file.path.name == used["name"]]
        for file in named + self._files:
            if file.sha256 == used["sha256"]:
                return file
        return named[0] if named else None


class _RecordedDecision:
    """The data of one `decision.made` entry, with what it takes to make that decision again."""

    def __init__(self, data: dict[str, Any], clock_events: ClockEvents, terrain: Terrain) -> None:
        self._data = data
        self._version = data["rules_version"]
        self._now = datetime.fromisoformat(data["decided_at"])
        self._zone = find_zone(data["timezone"])
        self._clock_events = clock_events
        self._terrain = terrain

    def differing_fields(self) -> list[str]:
        verdict, inputs = derive(self._clock_events, self._terrain, self._now, self._zone)
        return self._compare(verdict, [event.id for event in effective_events(inputs)])

    def rules_change(self) -> tuple[Cause, str] | None:
        """Whether a change of the rules explains a difference."""
        if self._version == rules.VERSION:
            return None
        detail = (
            f"it was decided by version {self._version} of the rules, and this is {rules.VERSION}"
        )
        if self._version != _VERSION_WITHOUT_DOUBTS:
            return "rules", detail
        if self._compare_as_given():
            return None
        return "rules", f"{detail}, which doubts one of its facts"

    def _compare_as_given(self) -> list[str]:
        kind, name = subjects.split(self._clock_events.subject)
        facts = self._clock_events.facts(self._zone)
        rule = KINDS[kind].rule
        verdict = rule.decide_as_given(name, facts, self._terrain, self._now, self._zone)
        inputs = [event.id for event in effective_events(self._clock_events.stored)]
        return self._compare(verdict, inputs)

    def _compare(self, verdict: Verdict | None, inputs: list[str]) -> list[str]:
        recorded = _comparable(self._data["verdict"], self._data["inputs"])
        again = _comparable(verdict.to_dict() if verdict else {}, inputs)
        if self._version != rules.VERSION:
            # Another version may raise more flags and read more events.
            codes = {flag["code"] for flag in recorded["flags"]}
            again["flags"] = [flag for flag in again.get("flags", []) if flag["code"] in codes]
            again["inputs"] = [each for each in inputs if each in recorded["inputs"]]
        differing = []
        for name, value in recorded.items():
            if name not in _PROSE and not _agrees(value, again.get(name)):
                differing.append(name)
        return differing


def _comparable(verdict: dict[str, Any], inputs: list[str]) -> dict[str, Any]:
    # A terrain file may have been renamed.
    terrain = sorted((file["sha256"], file["unit"]) for file in verdict.get("terrain", []))
    return {**verdict, "inputs": inputs, "terrain": terrain}


def _agrees(recorded: Any, again: Any) -> bool:
    """Whether all that was recorded is still so. A field that was added since is no difference."""
    if isinstance(recorded, dict) and isinstance(again, dict):
        names = recorded.keys() - _PROSE
        return all(_agrees(recorded[name], again.get(name)) for name in names)
    if isinstance(recorded, list) and isinstance(again, list) and len(recorded) == len(again):
        return all(_agrees(old, new) for old, new in zip(recorded, again, strict=True))
    return bool(recorded == again)


def _terrain_change(
    used: list[dict[str, str]], files: list[TerrainFile | None]
) -> tuple[Cause, str] | None:
    for then, now in zip(used, files, strict=True):
        name = then["name"]
        if now is None:
            return "terrain", f"the terrain file {name} is gone"
        if now.sha256 != then["sha256"]:
            return "terrain", f"the terrain file {name} has changed"
        if now.unit != then["unit"]:
            return "setting", f"{name} was read in {then['unit']}, and is now set to {now.unit}"
    return None
