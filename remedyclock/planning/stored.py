"""The stored screening as people see it: how fresh it is, and its pairs as a file."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta

import sqlalchemy as sa
from pydantic import Field

from models import subjects
from models.screening import capacity, leases, pairs, summary
from models.screening.pairs import RankedPair
from models.screening.summary import Backlog
from models.tables import events
from remedyclock.spreadsheets import csv_chunks
from rules.verdicts import Result
from rules.wording import count, duration, when
from worker.runtime.process import Runtime
from worker.screening import due
from worker.screening.writing import is_short_of_disk

# Longer than screening gives way to anything but an import.
_STALLED_AFTER = timedelta(minutes=6)
_PAIRS_AT_ONCE = 5_000


class Freshness(Result):
    """How far the stored results are behind the events, the settings and the terrain."""

    current: bool = Field(description="Whether they take in every change.")
    stations: int = Field(description="How many stations screening knows of.")
    waiting: int = Field(
        description="Those that wait to be screened. A change counts here after a few seconds."
    )
    failed: int = Field(description="Those of them that failed, and are tried again every hour.")
    screened_at: datetime | None = Field(description="When a station was last screened.")
    behind_since: datetime | None = Field(
        description="When the oldest change came that is not taken in yet, if that is known."
    )
    text: str = Field(description="All this, in words.")


def freshness(runtime: Runtime) -> Freshness:
    with runtime.database.read() as connection:
        # Changes are read first, since they may turn into waiting stations at any moment.
        seen = due.noticed(connection)
        changed_at = due.first_unnoticed_change(connection, seen, runtime.now())
        has_new_surroundings = due.has_new_surroundings(connection, runtime.settings, seen)
        backlog = summary.backlog(connection)
        screened_at = leases.last_finished_at(connection)
        is_at_ceiling = capacity.is_paused(connection)
    is_changed = has_new_surroundings or changed_at is not None
    behind_since = min(filter(None, [changed_at, backlog.since]), default=None)

    sentences = [_progress(backlog, is_changed=is_changed)]
    if screened_at:
        sentences.append(f"Last screened {when(screened_at, runtime.zone)}.")
    if behind_since:
        idle = runtime.now() - max(behind_since, screened_at or behind_since)
        if is_short_of_disk(runtime.database):
            sentences.append("It is paused, because the disk is nearly full.")
        elif is_at_ceiling and backlog.waiting:
            sentences.append(
                f"It is paused at the limit of {capacity.MOST_PAIRS:,} stored pairs. "
                "Lower screen_within_km."
            )
        elif idle > _STALLED_AFTER:
            sentences.append(f"Changes have waited for {duration(idle)}: is a worker running?")
    return Freshness(
        current=not is_changed and not backlog.waiting,
        stations=backlog.stations,
        waiting=backlog.waiting,
        failed=backlog.failed,
        screened_at=screened_at,
        behind_since=behind_since,
        text=" ".join(sentences),
    )


def _progress(backlog: Backlog, *, is_changed: bool) -> str:
    if backlog.waiting > backlog.failed:
        done = backlog.stations - backlog.waiting
        return (
            f"Screening is under way: {done:,} of {count(backlog.stations, 'station')} done. "
            "Until it ends, pairs may be missing or out of date."
        )
    if is_changed:
        return "The latest changes have not been screened yet."
    if backlog.failed:
        return f"Up to date, but for {count(backlog.failed, 'station')} that could not be screened."
    return "Up to date."


def some_waiting(connection: sa.Connection, limit: int) -> list[str]:
    """A few of the stations that wait, starting with those whose events have only just come."""
    is_new = events.c.seq > due.noticed(connection).last_event
    query = sa.select(events.c.subject).where(is_new, events.c.type.startswith("station."))
    changed = connection.execute(query.order_by(events.c.seq.desc()).limit(limit)).scalars()
    names = sorted(subjects.names("station", changed)) + summary.waiting(connection, limit)
    return list(dict.fromkeys(names))[:limit]


def ranked_csv(runtime: Runtime, wanted: pairs.Filter) -> Iterator[str]:
    return csv_chunks(list(RankedPair.model_fields), _ranked_rows(runtime, wanted))


def _ranked_rows(runtime: Runtime, wanted: pairs.Filter) -> Iterator[list[object]]:
    cursor = None
    while True:
        # A slow download must not hold a connection.
        with runtime.database.read() as connection:
            found, cursor = pairs.ranked(connection, wanted, _PAIRS_AT_ONCE, cursor)
        for pair in found:
            yield [value for _, value in pair]
        if cursor is None:
            return
