"""Gathering many findings or shifts into one alert for each contact."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from models import subjects
from models.settings.schema import Settings
from rules.facts import Facts
from rules.verdicts import Result
from rules.wording import count
from worker.alerts import routing
from worker.alerts.outbox import Alert, Priority
from worker.alerts.payloads import OTHER_ALERTS, TextPayload

MOST_LISTED = 500

# How many items there are for each field.
_Totals = tuple[tuple[str, int], ...]


class _Item(NamedTuple):
    result: Result
    line: str
    field: str


class AlertBatch:
    """Collects items, of which each contact gets those in the licensees and areas it follows.

    `field` is the payload's field that lists the items, and `noun` is the word for one of them.
    Items of another kind may go in a field of their own, which `FIELD_count` then counts.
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
        self._totals: defaultdict[str | None, Counter[str]] = defaultdict(Counter)
        self._listed: defaultdict[str | None, list[_Item]] = defaultdict(list)

    def add(self, item: Result, line: str, about: Collection[str], field: str = "") -> None:
        """Add an item, with its line of text and the licensees and areas that it is about."""
        field = field or self._field
        destinations = self._settings.destinations.values()
        names: list[str | None] = list(routing.recipients(destinations, 1, about, ()))
        # With no contact at all, the alert is still raised, and so recorded.
        for name in names or [None]:
            self._totals[name][field] += 1
            if self._totals[name][field] <= MOST_LISTED:
                self._listed[name].append(_Item(item, line, field))

    def alerts(self) -> Iterator[Alert]:
        """One alert for each group of destinations that get the same items."""
        audiences: dict[tuple[_Totals, tuple[_Item, ...]], list[str]] = {}
        for name, listed in self._listed.items():
            content = (tuple(sorted(self._totals[name].items())), tuple(listed))
            audience = audiences.setdefault(content, [])
            if name:
                audience.append(name)
        for (totals, items), audience in audiences.items():
            yield self._alert(dict(totals), items, audience)

    def _alert(self, totals: dict[str, int], items: Sequence[_Item], audience: list[str]) -> Alert:
        total = sum(totals.values())
        lines = [item.line for item in items]
        if total > len(items):
            lines.append(f"{total - len(items):,} more are not listed.")
        title = self._title
        if total > 1:
            title += f", {count(total, self._noun)}, the first"
        content: dict[str, object] = {"lines": lines}
        for field in {self._field, *totals}:
            content[field] = [item.result for item in items if item.field == field]
            content["count" if field == self._field else f"{field}_count"] = totals.get(field, 0)
        payload = OTHER_ALERTS[self._type].payload.model_validate(content)
        return Alert(self._type, f"{title}: {lines[0]}", payload, Priority.ADVISORY, to=audience)


def shift_batch(settings: Settings) -> AlertBatch:
    """For the shifts of pairs, and in the field `boundary`, for those at the boundary."""
    return AlertBatch(settings, "watch.changed", "shifts", "Standing watch", "change")


def failure_alert(commands: str) -> Alert:
    """`commands` are those that show what the watch could not check."""
    headline = "The standing watch could not check the latest changes"
    payload = TextPayload(lines=[f"See the worker's log, and run {commands}."])
    return Alert("watch.failed", headline, payload, Priority.ADVISORY)


def licensees_and_areas(facts: Facts, now: datetime, *stations: str) -> set[str]:
    """The subjects by which an alert on these stations finds the contacts that follow them."""
    about = set()
    for name in stations:
        station = facts.history(name).at(now)
        if station.licensee:
            about.add(subjects.key("licensee", station.licensee))
        for area_name in station.all_areas:
            about.add(subjects.key("area", area_name))
            # Whoever follows the holder of a leased license hears of it too.
            area = facts.area(area_name, now)
            if area:
                about.add(subjects.key("licensee", area.licensee))
    return about
