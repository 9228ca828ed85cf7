"""Working out from a whole table what one cell leaves open: 1,234 and 4/5/2021."""

from __future__ import annotations

from collections.abc import Sequence

from remedyclock.importers.plans import Draft
from remedyclock.importers.tables import dates
from remedyclock.importers.tables.columns import Column
from remedyclock.importers.tables.fields import Notation
from remedyclock.importers.tables.numbers import decimal_marks
from remedyclock.importers.tables.sheets import Row


def find_notations(
    draft: Draft, columns: Sequence[Column], rows: Sequence[Row], separator: str
) -> list[Notation]:
    """How to read each column. Its own cells are the best evidence, and then the other columns'."""
    cells = {column.place: _distinct_cells(column, rows) for column in columns}
    marks = {column.place: _marks(column, cells[column.place]) for column in columns}
    marks_in_table = set[str]().union(*marks.values())
    european = separator == ";" or "," in marks_in_table

    date_cells = []
    for column in columns:
        if column.field.holds == "date":
            date_cells += cells[column.place]
    day_first = _day_first(draft, date_cells, european=european)
    calendar = dates.Calendar(day_first, draft.runtime.now().year)

    notations = []
    for column in columns:
        shown = marks[column.place] or marks_in_table
        decimal = _decimal(shown, cells[column.place], european=european)
        notations.append(Notation(column.unit, decimal, calendar))
    return notations


def _distinct_cells(column: Column, rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(row.cells[column.place] for row in rows))


def _marks(column: Column, cells: list[str]) -> set[str]:
    if column.field.holds not in ("number", "coordinate"):
        return set()
    return decimal_marks(cells, below_thousand=column.field.holds == "coordinate")


def _decimal(shown: set[str], cells: list[str], *, european: bool) -> str | None:
    """The decimal mark, or None if it could be either."""
    if len(shown) == 1:
        return min(shown)
    if shown or european or any("," in cell for cell in cells):
        return None
    return "."


def _day_first(draft: Draft, cells: list[str], *, european: bool) -> bool | None:
    if shown := dates.orders_shown(cells):
        return shown.pop() if len(shown) == 1 else None
    example = dates.reading_both_ways(cells)
    if example is None:
        return None
    # Nobody writes the month first with dots.
    if example[2] == ".":
        return True
    if european:
        return None
    draft.warn(f"Dates such as {example[0]} were read the US way, with the month first.")
    return False
