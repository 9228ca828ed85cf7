"""Many small items as one alert, cut down to the licensees and areas that each contact follows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator

from models.settings.schema import Settings
from rules.verdicts import Result
from rules.wording import count
from worker.alerts import routing
from worker.alerts.outbox import Alert, Priority
from worker.alerts.payloads import OTHER_ALERTS

MOST_LISTED = 500


class AlertBatch:
    def __init__(
        self, settings: Settings, alert_type: str, field: str, title: str, noun: str
    ) -> None:
        self._settings, self._type, self._field = settings, alert_type, field
        self._title, self._noun = title, noun
        self._counts: Counter[str | None] = Counter()
        self._listed: dict[str | None, list[tuple[Result, str]]] = {}

    def add(self, item: Result, line: str, about: Collection[str]) -> None:
        names: list[str | None] = [
            *routing.recipients(self._settings.destinations.values(), 1, about, ())
        ]
        # With no contact at all, the alert is still raised, and so recorded.
        for name in names or [None]:
            self._counts[name] += 1
            if self._counts[name] <= MOST_LISTED:
                self._listed.setdefault(name, []).append((item, line))

    def alerts(self) -> Iterator[Alert]:
        audiences: dict[tuple[int, tuple[tuple[Result, str], ...]], list[str]] = {}
        for name, listed in self._listed.items():
            audiences.setdefault((self._counts[name], tuple(listed)), []).extend(
                filter(None, [name])
            )
        for (total, items), names in audiences.items():
            lines = [line for _, line in items]
            several = f", {count(total, self._noun)}, the first" if total > 1 else ""
            headline = f"{self._title}{several}: {lines[0]}"
            if total > len(items):
                lines.append(f"{total - len(items):,} more are not listed.")
            model = OTHER_ALERTS[self._type].payload
            listed_items = [item for item, _ in items]
            data = model.model_validate({"count": total, self._field: listed_items, "lines": lines})
            yield Alert(self._type, headline, data, Priority.ADVISORY, to=names)
