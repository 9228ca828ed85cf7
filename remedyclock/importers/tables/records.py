"""From a file to rows of values: finding the headings, and reading each cell below them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from models.errors import excerpt
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.tables.columns import Column, Headings, with_units_row
from remedyclock.importers.tables.fields import Field, Notation, NoUnitError
from remedyclock.importers.tables.notation import find_notations
from remedyclock.importers.tables.sheets import (
    HEADINGS_WITHIN_ROWS,
    MOST_CELLS,
    MOST_ROWS,
    MalformedError,
    Row,
    Sheet,
    text_sheets,
    too_many_rows,
)
from remedyclock.importers.tables.workbooks import is_workbook, workbook_sheets
from rules.wording import listing

MOST_COLUMNS = 1_000
_TOTAL = re.compile(r"(grand |sub)?totals?:?", re.IGNORECASE)


class Record(NamedTuple):
    """`values` has None for an empty cell, and no entry for an absent column or a faulty cell."""

    line: int
    values: dict[str, Any]
    cells: list[str]
    faulty: bool


class Table(NamedTuple):
    fields: frozenset[str]
    records: list[Record]


class _Found(NamedTuple):
    sheet: Sheet
    header: Row
    fields: frozenset[str]


def read_table(draft: Draft, fields: Sequence[Field], required: Sequence[str]) -> Table:
    """Faults in cells go to the draft. A file with no such table in it is refused at once."""
    headings = Headings(draft, fields)
    sheet, header, _ = _find_table(draft, headings, required)
    columns = headings.settle(header.cells, header.line)
    headings.warn_of_ignored(header.cells, columns)
    rows = _rows_below(draft, sheet, header)
    if rows and (with_units := with_units_row(draft, columns, rows[0].cells, rows[0].line)):
        columns, rows = with_units, rows[1:]
    if not (rows := list(_data_rows(draft, rows, header, columns))):
        draft.refuse("there are no rows below the headings", line=header.line)
    notations = find_notations(draft, columns, rows, sheet.separator)
    readers = [(c, _reader(c.field, n)) for c, n in zip(columns, notations, strict=True)]
    records = [_record(draft, row, readers, header, required) for row in draft.track(rows)]
    return Table(frozenset(column.field.name for column in columns), records)


def _find_table(draft: Draft, headings: Headings, required: Sequence[str]) -> _Found:
    sheets = workbook_sheets(draft) if is_workbook(draft.data) else text_sheets(draft)
    found = [each for sheet in sheets if (each := _best_header(sheet, headings))]
    found.sort(key=lambda each: (not each.fields.issuperset(required), -len(each.fields)))
    if not found:
        draft.refuse(f"no row of headings was found; it needs {listing(required)}")
    best = found[0]
    if missing := [field for field in required if field not in best.fields]:
        cause = (
            f"there is no column for {listing(missing)} among "
            f"{some(map(excerpt, filter(None, best.header.cells)))};"
            f' name one with --map "HEADING={missing[0]}"'
        )
        draft.refuse(cause, line=best.header.line)
    tables = [each.sheet.name for each in found if each.fields > set(required) or each is best]
    if best.sheet.name and len(tables) > 1:
        draft.refuse(f"the sheets {some(tables)} could each be the table; choose one with --sheet")
    return best


def _best_header(sheet: Sheet, headings: Headings) -> _Found | None:
    candidates = []
    with suppress(MalformedError):
        for row in islice(sheet.rows(), HEADINGS_WITHIN_ROWS):
            columns = headings.recognize(row.cells[:MOST_COLUMNS])
            candidates.append(_Found(sheet, row, frozenset(each.field.name for each in columns)))
    return max(candidates, key=lambda each: len(each.fields), default=None)


def _rows_below(draft: Draft, sheet: Sheet, header: Row) -> list[Row]:
    most = min(MOST_ROWS, MOST_CELLS // len(header.cells))
    try:
        rows = list(islice((row for row in sheet.rows() if row.line > header.line), most + 1))
    except MalformedError as error:
        cause = "a quotation mark is misplaced or never closed, or a cell is far too long"
        draft.refuse(cause, line=error.line)
    if len(rows) > most:
        raise too_many_rows(draft, most)
    return rows


def _data_rows(
    draft: Draft, rows: list[Row], header: Row, columns: Sequence[Column]
) -> Iterator[Row]:
    """Less repeated headings, remarks and totals. Each is as wide as the headings."""
    width, remarks, short = len(header.cells), [], []
    for row in rows:
        if _is_remark(row, width, last=row is rows[-1]):
            remarks.append(f"{row.line} ({excerpt(next(filter(None, row.cells)))})")
        elif any(row.cells[width:]):
            cause = "it has more cells than there are headings; quote any cell with a separator"
            draft.fault(cause, line=row.line)
        elif row.cells != header.cells:
            short += [str(row.line)] if len(row.cells) <= columns[-1].place else []
            yield Row(row.line, row.cells + [""] * (width - len(row.cells)))
    if remarks:
        draft.warn(f"Lines skipped as remarks or totals: {some(remarks)}.")
    if short:
        draft.warn(f"Lines that end early, and whose last cells count as empty: {some(short)}.")


def _is_remark(row: Row, width: int, *, last: bool) -> bool:
    filled = [cell for cell in row.cells if cell]
    if len(filled) == 1 and width > 2:
        return " " in filled[0] or filled[0].startswith(("#", "`"))
    return last and len(filled) < width and bool(_TOTAL.fullmatch(filled[0]))


def _reader(field: Field, notation: Notation) -> Callable[[str], Any]:
    @lru_cache(maxsize=4096, typed=True)
    def read(text: str) -> Any:
        return field.read(text, notation) if text and text.lower() not in field.blanks else None

    return read


def _record(
    draft: Draft,
    row: Row,
    readers: Sequence[tuple[Column, Callable[[str], Any]]],
    header: Row,
    required: Sequence[str],
) -> Record:
    values = {}
    for column, read in readers:
        try:
            if (value := read(row.cells[column.place])) is None and column.field.name in required:
                raise ValueError("required, but empty")
            values[column.field.name] = value
        except NoUnitError:
            draft.fault(_no_unit(column), column.heading, header.line)
        except ValueError as error:
            draft.fault(str(error), column.heading, row.line)
    return Record(row.line, values, row.cells, faulty=len(values) < len(readers))


def _no_unit(column: Column) -> str:
    stem = column.field.name.rpartition("_")[0]
    choices = listing([f"{stem}_{unit}" for unit in list(column.field.units)[:3]], "or")
    return (
        f"the column names no unit, and none is guessed; head it {choices},"
        f' or give --map "{column.heading}={column.field.name}" with the right unit'
    )
