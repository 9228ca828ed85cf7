"""Events that are not in the database, read as if they were: a file's, or a proposal's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable

from models.events.gather import Reader
from models.events.schemas import Event
from models.events.stored import StoredEvent

# Above any audit entry's number, so that these come after all that is on record.
_FIRST_SEQ = 2**61


class UnstoredEvents:
    """A source to gather from: these events, on top of those that `recorded` reads.

    `waiting` are the events on record that supersede one of these, having arrived first.
    """

    def __init__(
        self, events: Iterable[Event], recorded: Reader | None = None, waiting: Iterable[Event] = ()
    ) -> None:
        self._recorded = recorded
        self._by_subject: dict[str, list[StoredEvent]] = defaultdict(list)
        self._corrections: dict[str, list[Event]] = defaultdict(list)
        for seq, event in enumerate(events, _FIRST_SEQ):
            self._by_subject[event.subject].append(StoredEvent(seq, event))
            if event.supersedes:
                self._corrections[event.supersedes].append(event)
        for event in waiting:
            self._corrections[event.supersedes or ""].append(event)

    def read(self, wanted: Collection[str]) -> dict[str, list[StoredEvent]]:
        recorded = self._recorded(wanted) if self._recorded else {}
        found = {}
        for subject in wanted:
            events = recorded.get(subject, []) + self._by_subject.get(subject, [])
            found[subject] = [self._corrected(stored) for stored in events]
        return found

    def has_doubtful_corrections(self) -> bool:
        """Whether any of these events was superseded by what looks like a slip."""
        for events in self._by_subject.values():
            if any(self._corrected(stored).doubtful_corrections for stored in events):
                return True
        return False

    def _corrected(self, stored: StoredEvent) -> StoredEvent:
        for correction in self._corrections.get(stored.event.id, ()):
            stored = stored.superseded(_FIRST_SEQ, correction.id, correction)
        return stored
