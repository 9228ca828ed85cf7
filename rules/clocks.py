"""The registry of the kinds of clock.

A kind named `request` has its rule in `rules/requests.py`, and its events in
`models/events/schemas/requests.py`. Both are imported on first use, so that the command line can
list the kinds without loading NumPy or GDAL.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from datetime import datetime, tzinfo

    from rules.facts import Facts
    from rules.rule import Rule
    from rules.terrain.radials import RadialSource
    from rules.verdicts import Verdict


@dataclass(frozen=True)
class Kind:
    """One kind of clock. `label` names it in `--help`, and `windows` are those that it can have."""

    name: str
    label: str
    windows: tuple[str, ...]

    @property
    def plural(self) -> str:
        return f"{self.name}s"

    @cached_property
    def rule(self) -> Rule[Any]:
        rule: Rule[Any] = import_module(f"rules.{self.plural}").RULE
        return rule

    @property
    def verdict(self) -> type[Verdict]:
        return self.rule.verdict


_REGISTRY = (
    Kind("case", "case", windows=("24h", "90d", "agreed")),
    Kind("request", "information request", windows=("30d",)),
    Kind("complaint", "documented complaint", windows=("24h", "60d")),
)
KINDS = {kind.name: kind for kind in _REGISTRY}


def decide(
    kind: str, name: str, facts: Facts, terrain: RadialSource, now: datetime, zone: tzinfo
) -> Verdict | None:
    """Decide one clock. Returns None if nothing that counts has started it."""
    from rules.doubts import strictest_reading

    return strictest_reading(KINDS[kind].rule, name, facts, terrain, now, zone).verdict
