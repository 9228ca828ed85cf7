"""Following references from event to event, until all that a decision needs is at hand.

The service, `evaluate` and what-if each read events from their own source, and all gather here.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import chain, combinations

from models import subjects
from models.events.clock_events import ClockEvents
from models.events.schemas import Event, EventConfirmed
from models.events.stored import StoredEvent, effective_events, possible_events

BySubject = dict[str, list[StoredEvent]]
# Given some subjects, it returns the events of each, oldest first.
Reader = Callable[[Collection[str]], BySubject]


def gather_for_clocks(read: Reader, clocks: Collection[str]) -> list[ClockEvents]:
    """The events behind each of these clocks. What several share is read once."""
    groups, loaded = _grow_confirmed(read, [{clock} for clock in clocks])
    gathered = []
    for clock, group in zip(clocks, groups, strict=True):
        stored = _distinct(loaded[subject] for subject in group.members)
        stored.sort(key=lambda each: each.seq)
        gathered.append(ClockEvents(clock, sorted(group.members), stored))
    return gathered


def gather(read: Reader, wanted: Iterable[str]) -> list[StoredEvent]:
    """These subjects, all that their events refer to, and the agreements among those licensees."""
    _, loaded = _grow_confirmed(read, [set(wanted)])
    return _distinct(loaded.values())


def with_confirmations(read: Reader, wanted: Collection[str]) -> BySubject:
    """Read these subjects, each with the confirmations of its events and of their corrections."""
    loaded = read(wanted)
    confirmations = _confirmations(read, loaded)
    if not confirmations:
        return loaded
    return {subject: _confirm(stored, confirmations) for subject, stored in loaded.items()}


def _confirmable_ids(stored: StoredEvent) -> list[str]:
    return [stored.event.id, *(correction.id for correction in stored.doubtful_corrections)]


def _confirmations(read: Reader, loaded: BySubject) -> dict[str, list[StoredEvent]]:
    """The confirmations of these events, by the id that each names."""
    everything = chain.from_iterable(loaded.values())
    ids = chain.from_iterable(map(_confirmable_ids, everything))
    found = defaultdict(list)
    for about_event in read({subjects.key("event", each) for each in ids}).values():
        for stored in about_event:
            if isinstance(stored.event, EventConfirmed):
                # A confirmation only ever gives relief, so a superseded one is never brought back.
                found[stored.event.event].append(stored._replace(doubtful_corrections=()))
    return dict(found)


def _confirm(
    events: list[StoredEvent], confirmations: dict[str, list[StoredEvent]]
) -> list[StoredEvent]:
    confirmed = []
    for stored in events:
        corrections = [confirmations.get(each.id, []) for each in stored.doubtful_corrections]
        if any(map(effective_events, corrections)):
            confirmed.append(stored._replace(doubtful_corrections=()))
        else:
            confirmed.append(stored)
        for event_id in _confirmable_ids(stored):
            confirmed += confirmations.get(event_id, [])
    return confirmed


class _Group:
    """Some subjects, growing step by step to hold all that they refer to."""

    def __init__(self, start: set[str]) -> None:
        self.members = set(start)
        self.unexplored = set(start)
        self._parties = set(start)

    def step(self, references: dict[str, set[str]]) -> None:
        if not self.unexplored:
            return
        found: set[str] = set()
        for subject in self.unexplored:
            found |= references[subject]
            # Agreements are between operators, so those of an area's holder are not needed.
            if not subject.startswith("area:"):
                self._parties |= references[subject]
        found.update(_agreements_among(self._parties))
        self.unexplored = found - self.members
        self.members |= found


def _grow_confirmed(read: Reader, starts: list[set[str]]) -> tuple[list[_Group], BySubject]:
    """Confirmations are rare, so look for them once, and begin again only if there are any."""
    groups, loaded = _grow(read, starts)
    if _confirmations(read, loaded):
        return _grow(partial(with_confirmations, read), starts)
    return groups, loaded


def _grow(read: Reader, starts: list[set[str]]) -> tuple[list[_Group], BySubject]:
    """Grow a group from each start until it is whole, and load every subject in any of them."""
    groups = [_Group(start) for start in starts]
    loaded: BySubject = {}
    references: dict[str, set[str]] = {}
    # All the groups step together, so that a batch of clocks costs a few queries in all.
    while unexplored := set(chain.from_iterable(group.unexplored for group in groups)):
        for subject, stored in read(unexplored - loaded.keys()).items():
            loaded[subject] = stored
            references[subject] = _references(possible_events(stored))
        for group in groups:
            group.step(references)
    return groups, loaded


def _references(events: Iterable[Event]) -> set[str]:
    return set(chain.from_iterable(event.references() for event in events))


def _agreements_among(group: set[str]) -> Iterator[str]:
    for pair in combinations(subjects.names("licensee", group), 2):
        yield subjects.agreements_between(*pair)


def _distinct(lists: Iterable[list[StoredEvent]]) -> list[StoredEvent]:
    """A confirmation may stand with two subjects, and must count once."""
    by_seq = {stored.seq: stored for stored in chain.from_iterable(lists)}
    return list(by_seq.values())
