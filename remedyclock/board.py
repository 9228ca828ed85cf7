"""What the board shows, and in which order.

Each section is read and cut short on its own, so that no pile of clocks can hide another.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from typing import Any, NamedTuple

import sqlalchemy as sa

from models import listing
from models.clocks import Clock
from models.listing import LAST_DUE_FIRST, LAST_TO_WAIT_FIRST, SOONEST_FIRST, Order, Selection
from remedyclock.spreadsheets import excel_csv_chunks
from worker.runtime.process import Runtime

# Counting stops here, so that the board costs the same however many clocks run.
MOST_COUNTED = 1_000
# Long enough that a Monday shows all that falls due before the next one.
_SOON = timedelta(days=7)
_EXPORT_BATCH = 1_000
_COLUMNS = (
    *("kind", "name", "status", "provisional", "whose", "owed_by", "parties", "window"),
    *("received_at", "due_at", "closed_at", "owner", "acknowledged_by", "acknowledged_at", "note"),
    *("flags", "advice"),
)


class Section(NamedTuple):
    """A part of the board. `criteria` are fields of a `Selection`."""

    name: str
    title: str
    order: Order
    criteria: dict[str, Any]
    most_shown: int = 10

    def within(self, selection: Selection) -> Selection | None:
        """This section's share of the selection, or None if they have nothing in common."""
        if selection.status == "running" and self.criteria["status"] == "unreviewed":
            return None
        if selection.ours not in (None, self.criteria["ours"]):
            return None
        return replace(selection, **self.criteria)


# Of the overdue, the one that has just passed is the one that may yet be saved, so it is first.
_IN_ORDER = (
    Section(
        "soon",
        f"Ours, due within {_SOON.days} days",
        SOONEST_FIRST,
        {"ours": True, "status": "open", "due_within": _SOON},
        most_shown=50,
    ),
    Section("overdue", "Ours, overdue", LAST_DUE_FIRST, {"ours": True, "status": "overdue"}),
    Section(
        "review", "No duty, to review", LAST_TO_WAIT_FIRST, {"ours": True, "status": "unreviewed"}
    ),
    Section(
        "later",
        "Ours, due later",
        SOONEST_FIRST,
        {"ours": True, "status": "open", "due_beyond": _SOON},
    ),
    Section("theirs", "The neighbors’, open", SOONEST_FIRST, {"ours": False, "status": "open"}),
    Section(
        "theirs-overdue",
        "The neighbors’, overdue",
        LAST_DUE_FIRST,
        {"ours": False, "status": "overdue"},
    ),
)
SECTIONS = {section.name: section for section in _IN_ORDER}


class Listed(NamedTuple):
    """The first clocks of a section. `total` is at most `MOST_COUNTED`."""

    section: Section
    page: listing.Page
    total: int


def overview(connection: sa.Connection, selection: Selection, now: datetime) -> list[Listed]:
    """The start of each section that holds any of the selected clocks."""
    found = []
    for section, share in shares(selection):
        page = listing.page(connection, share, now, section.most_shown, order=section.order)
        total = len(page.clocks)
        if page.next:
            total = listing.count(connection, share, now, MOST_COUNTED)
        if total:
            found.append(Listed(section, page, total))
    return found


def shares(selection: Selection) -> Iterator[tuple[Section, Selection]]:
    """The selection, divided among the sections. No clock is in two."""
    for section in SECTIONS.values():
        if share := section.within(selection):
            yield section, share


def spreadsheet(runtime: Runtime, lists: list[tuple[Selection, Order]]) -> Iterator[str]:
    """These lists as one CSV file, in pieces."""
    rows = (_row(clock, runtime.zone) for clock in _every_clock(runtime, lists))
    return excel_csv_chunks(_COLUMNS, rows)


def _every_clock(runtime: Runtime, lists: list[tuple[Selection, Order]]) -> Iterator[Clock]:
    now = runtime.now()
    for selection, order in lists:
        cursor = None
        while True:
            # A connection for each batch, so that a slow download holds none open.
            with runtime.database.read() as connection:
                found, cursor = listing.page(
                    connection, selection, now, _EXPORT_BATCH, cursor, order
                )
            yield from found
            if cursor is None:
                break


def _row(clock: Clock, zone: tzinfo) -> list[object]:
    verdict = clock.verdict
    cells = dict(verdict)
    cells["kind"] = verdict.kind
    cells["name"] = verdict.name
    cells["parties"] = verdict.parties
    cells["owner"] = clock.owner
    cells["flags"] = " ".join(flag.code for flag in verdict.flags)
    if verdict.running:
        cells["whose"] = verdict.whose()
    if clock.acknowledgement:
        cells["acknowledged_by"] = clock.acknowledgement.by
        cells["acknowledged_at"] = clock.acknowledgement.at
        cells["note"] = clock.acknowledgement.note
    return [_cell(cells.get(column), zone) for column in _COLUMNS]


def _cell(value: object, zone: tzinfo) -> object:
    if isinstance(value, datetime):
        return value.astimezone(zone).isoformat(" ", "seconds")
    return value
