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
    """One for each column. Its own cells are the best evidence, and then the other columns'."""
    cells = [list(dict.fromkeys(row.cells[column.place] for row in rows)) for column in columns]
    marks = [_marks(column, own) for column, own in zip(columns, cells, strict=True)]
    in_table = set[str]().union(*marks)
    european = separator == ";" or "," in in_table
    dated = [
        own for column, own in zip(columns, cells, strict=True) if column.field.holds == "date"
    ]
    day_first = _day_first(draft, [cell for own in dated for cell in own], european=european)
    calendar = dates.Calendar(day_first, draft.runtime.now().year)
    return [
        Notation(column.unit, _decimal(shown or in_table, own, european=european), calendar)
        for column, own, shown in zip(columns, cells, marks, strict=True)
    ]


def _marks(column: Column, cells: list[str]) -> set[str]:
    if column.field.holds not in ("number", "coordinate"):
        return set()
    return decimal_marks(cells, below_thousand=column.field.holds == "coordinate")


def _decimal(shown: set[str], cells: list[str], *, european: bool) -> str | None:
    if shown:
        return min(shown) if len(shown) == 1 else None
    return None if european or any("," in cell for cell in cells) else "."


def _day_first(draft: Draft, cells: list[str], *, european: bool) -> bool | None:
    if shown := dates.orders_shown(cells):
        return shown.pop() if len(shown) == 1 else None
    if (example := dates.reading_both_ways(cells)) is None:
        return None
    if example[2] == ".":
        return True
    if european:
        return None
    draft.warn(f"Dates such as {example[0]} were read the US way, with the month first.")
    return False
