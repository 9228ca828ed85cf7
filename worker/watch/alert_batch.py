"""Gathering many findings or shifts into one alert for each contact."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from models.settings.schema import Settings
from rules.verdicts import Result
from rules.wording import count
from worker.alerts import routing
from worker.alerts.outbox import Alert, Priority
from worker.alerts.payloads import OTHER_ALERTS

MOST_LISTED = 500


class _Item(NamedTuple):
    result: Result
    line: str


class AlertBatch:
    """Collects items, of which each contact gets those in the licensees and areas it follows.

    `field` is the payload's field that lists the items, and `noun` is the word for one of them.
    """

    def __init__(
        self, settings: Settings, alert_type: str, field: str, title: str, noun: str
    ) -> None:
        self._settings = settings
        self._type = alert_type
        self._field = field
        self._title = title
        self._noun = noun
        # Both are by destination. None stands for the items that no contact follows.
        self._totals: Counter[str | None] = Counter()
        self._listed: defaultdict[str | None, list[_Item]] = defaultdict(list)

    def add(self, item: Result, line: str, about: Collection[str]) -> None:
        """Add an item, with its line of text and the licensees and areas that it is about."""
        destinations = self._settings.destinations.values()
        names: list[str | None] = list(routing.recipients(destinations, 1, about, ()))
        # With no contact at all, the alert is still raised, and so recorded.
        for name in names or [None]:
            self._totals[name] += 1
            if self._totals[name] <= MOST_LISTED:
                self._listed[name].append(_Item(item, line))

    def alerts(self) -> Iterator[Alert]:
        """One alert for each group of destinations that get the same items."""
        audiences: dict[tuple[int, tuple[_Item, ...]], list[str]] = {}
        for name, listed in self._listed.items():
            content = (self._totals[name], tuple(listed))
            audience = audiences.setdefault(content, [])
            if name:
                audience.append(name)
        for (total, items), audience in audiences.items():
            yield self._alert(total, items, audience)

    def _alert(self, total: int, items: Sequence[_Item], audience: list[str]) -> Alert:
        lines = [item.line for item in items]
        if total > len(items):
            lines.append(f"{total - len(items):,} more are not listed.")
        title = self._title
        if total > 1:
            title += f", {count(total, self._noun)}, the first"
        results = [item.result for item in items]
        content = {"count": total, self._field: results, "lines": lines}
        payload = OTHER_ALERTS[self._type].payload.model_validate(content)
        return Alert(self._type, f"{title}: {lines[0]}", payload, Priority.ADVISORY, to=audience)
