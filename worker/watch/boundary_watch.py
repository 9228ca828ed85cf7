"""The standing watch's part in the boundary limit: the modifications that make a station worse."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from datetime import datetime

from models import subjects
from models.database import Transaction
from models.events.load import StoredEvent, effective_events
from models.screening import boundary_results
from rules.boundary.changes import may_be_worse, modification_shift
from rules.boundary.fields import Predictor
from rules.boundary.results import BoundaryShift
from rules.boundary.survey import Surveyor
from rules.facts import Facts
from rules.network.stations import Station
from worker.runtime.process import Runtime
from worker.watch.alert_batch import licensees_and_areas
from worker.watch.surroundings import by_surroundings, load_surroundings, make_predictor

# More would hold up the watch's other news for minutes, so they are left to the background.
MOST_AT_ONCE = 100


class BoundaryWatch:
    """One run's modifications, among the events after `since` and up to `as_of`."""

    def __init__(self, runtime: Runtime, since: int, as_of: int, now: datetime) -> None:
        self._runtime = runtime
        self._since = since
        self._as_of = as_of
        self._now = now
        self._suspects: dict[str, tuple[Station, Station]] = {}

    def note(
        self, modified: Collection[str], stored: list[StoredEvent], before: Facts, after: Facts
    ) -> None:
        """Keep those of these stations that need a prediction, which is the slow part."""
        # What comes with a station's registration is its history, and no news.
        known = {
            each.event.subject for each in stored if each.event.opens and each.seq <= self._since
        }
        for name in modified:
            old = before.history(name).at(self._now)
            new = after.history(name).at(self._now)
            is_known = old.registered and subjects.key("station", name) in known
            if is_known and after.is_ours(new.licensee) and may_be_worse(old, new):
                self._suspects[name] = old, new

    def shifts(self) -> Iterator[tuple[BoundaryShift, set[str]]]:
        """Each station that got worse, with the licensees and areas that it is about."""
        if not 0 < len(self._suspects) <= MOST_AT_ONCE:
            return
        predictor = make_predictor(self._runtime)
        sites = {name: new.position for name, (_, new) in self._suspects.items()}
        for names in by_surroundings(sites, predictor.within_km):
            yield from self._shifts_among(names, predictor)

    def hand_over(self, transaction: Transaction) -> None:
        """The workers that store results compare these too, and then raise one alert for all."""
        if len(self._suspects) > MOST_AT_ONCE:
            boundary_results.mark_for_comparison(transaction, self._suspects, self._since)

    def _shifts_among(
        self, names: list[str], predictor: Predictor
    ) -> Iterator[tuple[BoundaryShift, set[str]]]:
        either = [state.position for name in names for state in self._suspects[name]]
        (facts,) = load_surroundings(self._runtime, names, either, [effective_events], self._as_of)
        surveyor = Surveyor(facts, self._now, predictor)
        for name in names:
            if shift := modification_shift(surveyor, *self._suspects[name]):
                yield shift, licensees_and_areas(facts, self._now, name)
