"""The events behind one clock, and the facts that they give."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial

from models import subjects
from models.events.descriptions import name_event
from models.events.schemas import AgreementRecorded, Event
from models.events.stored import StoredEvent, effective_events
from models.events.to_facts import build_facts, happened_at
from rules.cases.notices import Notice, parties_to
from rules.facts import DoubtfulFact, Facts


@dataclass(frozen=True, slots=True)
class ClockEvents:
    """Every event of the subjects that one clock depends on, oldest first."""

    subject: str
    depends_on: list[str]
    stored: list[StoredEvent]

    def facts(self, zone: tzinfo) -> Facts:
        """The facts as given, with the means to undo each `supersedes` that is doubtful."""
        facts = build_facts(effective_events(self.stored), zone)
        if not any(each.doubtful_corrections for each in self.stored):
            return facts
        facts.undo_corrections = partial(self._facts_without, zone=zone)
        for stored in self.relevant(facts, zone):
            for doubt in _doubts_about(stored, zone):
                facts.doubtful_corrections[doubt] = happened_at(stored.event, zone)
        return facts

    def relevant(self, facts: Facts, zone: tzinfo) -> list[StoredEvent]:
        """Its events, less the agreements that do not cover it, which are others' business."""
        readings = [facts]
        doubts = [doubt for each in self.stored for doubt in _doubts_about(each, zone)]
        if doubts:
            readings.append(self._facts_without(doubts, zone))
        relevant = []
        for stored in self.stored:
            event = stored.event
            if not isinstance(event, AgreementRecorded) or any(
                self._is_covered_by(event, reading, zone) for reading in readings
            ):
                relevant.append(stored)
        return relevant

    def _is_covered_by(self, event: AgreementRecorded, facts: Facts, zone: tzinfo) -> bool:
        kind, name = subjects.split(self.subject)
        notice = facts.latest(Notice, name)
        if kind != "case" or notice is None:
            return False
        return parties_to(notice, facts).covered_by(event.to_agreement(zone), notice.at)

    def _facts_without(self, corrections: Collection[DoubtfulFact], zone: tzinfo) -> Facts:
        """The facts, had these events not superseded anything. Both events then count."""
        events = effective_events(self.stored)
        opened = {event.subject for event in events if event.opens}
        for stored in self.stored:
            doubts = _doubts_about(stored, zone)
            if not doubts or not all(doubt in corrections for doubt in doubts):
                continue
            # A notice or registration yields to the one that has taken its name since.
            if not (stored.event.opens and stored.event.subject in opened):
                events.append(stored.event)
        return build_facts(events, zone)


def _doubts_about(stored: StoredEvent, zone: tzinfo) -> list[DoubtfulFact]:
    """A doubt for each event that superseded this one, unless one of them is sound."""
    doubts = []
    for correction in stored.doubtful_corrections:
        if _is_same_receipt(correction, stored.event, zone):
            return []
        text = (
            f"Event {correction.id} (that {name_event(correction)}) "
            f"supersedes event {stored.event.id} (that {name_event(stored.event)}), "
            "which is about something else."
        )
        doubts.append(DoubtfulFact("supersedes", correction.id, text, stored.event.id))
    return doubts


def _is_same_receipt(correction: Event, corrected: Event, zone: tzinfo) -> bool:
    """Whether two notices give one time in two ways, which only the time zone can tell."""
    if correction.type != corrected.type:
        return False
    return happened_at(correction, zone) == happened_at(corrected, zone)
