"""The stored results for the boundary limit as people see them, with how fresh they are."""

from __future__ import annotations

from datetime import datetime

import sqlalchemy as sa
from pydantic import Field

from models.screening import boundary_results
from models.screening.boundary_results import Counts, StoredBoundary
from rules.boundary.results import Status
from rules.verdicts import Result
from rules.wording import count, when
from worker.runtime.process import Runtime
from worker.screening import due


class BoundaryPage(Result):
    """Some of our stations against the boundary limit, and the totals of them all."""

    stations: list[StoredBoundary] = Field(
        description="First those over the limit toward a neighbor in service, then by status."
    )
    next: str | None = Field(description="The `cursor` of the next page, or null on the last.")
    binding: int = Field(description="How many are over the limit toward a neighbor in service.")
    over: int = Field(description="How many are over 47 dBµV/m anywhere on the boundary.")
    within: int = Field(description="How many are within it.")
    unknown: int = Field(description="How many a missing fact leaves open.")
    not_applicable: int = Field(description="How many have no boundary or channel to test.")
    current: bool = Field(description="Whether the results take in every change.")
    waiting: int = Field(
        description="Stations that wait to be checked. One that never was is not listed yet."
    )
    checked_at: datetime | None = Field(description="When a station was last checked.")
    text: str = Field(description="How fresh the results are, in words.")


def stored_page(
    runtime: Runtime, status: Status | None, binds: bool | None, limit: int, cursor: str | None
) -> BoundaryPage:
    now = runtime.now()
    with runtime.database.read() as connection:
        # Changes are read first, since they may turn into waiting stations at any moment.
        is_changed = _has_unnoticed_changes(runtime, connection)
        counts = boundary_results.counts(connection, now)
        stations, following = boundary_results.page(connection, now, status, binds, limit, cursor)
    return BoundaryPage(
        stations=stations,
        next=following,
        binding=counts.binding,
        over=counts.by_status.get("over", 0),
        within=counts.by_status.get("within", 0),
        unknown=counts.by_status.get("unknown", 0),
        not_applicable=counts.by_status.get("not_applicable", 0),
        current=not is_changed and not counts.waiting,
        waiting=counts.waiting,
        checked_at=counts.checked_at,
        text=_freshness(runtime, counts, is_changed=is_changed),
    )


def stored_result(runtime: Runtime, station: str) -> StoredBoundary | None:
    """It counts as stale while there is any change that no worker has looked at."""
    with runtime.database.read() as connection:
        is_changed = _has_unnoticed_changes(runtime, connection)
        stored = boundary_results.get(connection, station, runtime.now())
    if stored and is_changed:
        return stored.model_copy(update={"stale": True})
    return stored


def _has_unnoticed_changes(runtime: Runtime, connection: sa.Connection) -> bool:
    seen = due.noticed(connection)
    if due.first_unnoticed_change(connection, seen, runtime.now()):
        return True
    return due.has_new_surroundings(connection, runtime.settings, seen)


def _freshness(runtime: Runtime, counts: Counts, *, is_changed: bool) -> str:
    text = "Up to date."
    if counts.waiting:
        done = counts.stations - counts.waiting
        text = (
            f"Checking is under way: {done:,} of {count(counts.stations, 'station')} done. "
            "It needs a running worker, and follows the screening of pairs."
        )
    elif is_changed:
        text = "The latest changes have not been checked yet. That needs a running worker."
    if counts.checked_at:
        text += f" Last checked {when(counts.checked_at, runtime.zone)}."
    return text
