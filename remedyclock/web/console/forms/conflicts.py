"""Refusing an event that the record would accept, but that would not do what its form says."""

from __future__ import annotations

from datetime import tzinfo

import sqlalchemy as sa

from models.errors import ConflictError
from models.events import amend
from models.events.load import EventLoader, effective_events, find_event
from models.events.schemas import AreaDefined, Event, LicenseeDefined, StationModified
from models.events.station_changes import restate
from models.events.to_facts import build_facts, happened_at
from worker.runtime.process import Runtime

_SETTLED = "The event that this would replace has been corrected or voided already."
_DEFINED = "Another definition under this name is on record, and would count instead of this one."
_SAME_MOMENT = (
    "Another change to this station is on record for the same moment, and would undo this one. "
    "Give the time of day, or a later one."
)


class OverruledError(ConflictError):
    """Another event stands in the way. `by` is its id."""

    def __init__(self, cause: str, by: str) -> None:
        super().__init__(cause)
        self.by = by


def check_takes_effect(runtime: Runtime, event: Event) -> None:
    with runtime.database.read() as connection:
        _check_target(connection, runtime.event_loader, event)
        if isinstance(event, LicenseeDefined | AreaDefined | StationModified):
            stored = runtime.event_loader.load(connection, [event.subject])[event.subject]
            _check_order(event, effective_events(stored), runtime.zone)


def _check_target(connection: sa.Connection, loader: EventLoader, event: Event) -> None:
    """A second correction would count beside the first, and voiding again would do nothing."""
    if event.supersedes is None or find_event(connection, event.supersedes) is None:
        return
    target = amend.find_stored(connection, loader, event.supersedes)
    successor = target.superseded_by
    # A form that is sent again finds its own event there.
    if target.is_settled and successor and successor != event.id:
        raise OverruledError(_SETTLED, successor)


def _check_order(event: Event, on_record: list[Event], zone: tzinfo) -> None:
    """Events at one moment apply in order of id, and the others may have any id."""
    others = [each for each in on_record if each.id not in (event.id, event.supersedes)]
    moment = happened_at(event, zone)
    applied_later = []
    for other in others:
        if other.type == event.type and happened_at(other, zone) == moment and other.id > event.id:
            applied_later.append(other.id)
    if not applied_later:
        return
    last_id = max(applied_later)
    if not isinstance(event, StationModified):
        raise OverruledError(_DEFINED, last_id)

    # Changes to different fields do not get in each other's way.
    put_last = event.model_copy(update={"id": f"{last_id}-after"})
    as_recorded = build_facts([*others, event], zone).history(event.station).at(moment)
    as_meant = build_facts([*others, put_last], zone).history(event.station).at(moment)
    if restate(as_recorded) != restate(as_meant):
        raise OverruledError(_SAME_MOMENT, last_id)
