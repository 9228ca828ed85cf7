"""An event on record, together with what has become of it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from models.events.schemas import Event, NoticeReceived


class StoredEvent(NamedTuple):
    """An event, and the first one that superseded it, if any has. `seq` is its audit entry's.

    `doubtful_corrections` holds all that superseded it, if every one of them looks like a slip.
    """

    seq: int
    event: Event
    superseded_seq: int | None = None
    superseded_by: str | None = None
    doubtful_corrections: tuple[Event, ...] = ()

    @property
    def is_settled(self) -> bool:
        """Whether a sound correction has superseded it, so that it counts in no reading."""
        return self.superseded_by is not None and not self.doubtful_corrections

    def superseded(self, seq: int, by: str, correction: Event | None) -> StoredEvent:
        """This, after one more correction, which need be given only if it may be a slip."""
        doubtful: tuple[Event, ...] = ()
        # One sound correction settles it, whatever the others are.
        if not self.is_settled and correction and _looks_like_a_slip(correction, self.event):
            doubtful = (*self.doubtful_corrections, correction)
        first_seq = self.superseded_seq or seq
        return StoredEvent(self.seq, self.event, first_seq, self.superseded_by or by, doubtful)


def effective_events(stored: Iterable[StoredEvent]) -> list[Event]:
    """The events that count as given: those that nothing has superseded."""
    return [each.event for each in stored if each.superseded_by is None]


def possible_events(stored: Iterable[StoredEvent]) -> list[Event]:
    """The events that count as given, and those that would if a doubt were set aside."""
    return [each.event for each in stored if not each.is_settled]


def may_be_a_slip(correction_type: str, corrected_type: str) -> bool:
    """Whether a `supersedes` between events of these two types can be doubtful."""
    if "event.voided" in (correction_type, corrected_type):
        return False
    return correction_type != corrected_type or correction_type == "notice.received"


def _looks_like_a_slip(correction: Event, corrected: Event) -> bool:
    if isinstance(correction, NoticeReceived) and isinstance(corrected, NoticeReceived):
        # With another name and another time, it is more likely to be another notice.
        return correction.notice != corrected.notice and correction.at != corrected.at
    return may_be_a_slip(correction.type, corrected.type)
