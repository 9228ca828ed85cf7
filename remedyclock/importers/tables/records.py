"""From a file to rows of values: finding the headings, and reading each cell below them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice, takewhile
from typing import Any, NamedTuple

from models.errors import excerpt
from remedyclock.importers.known_formats import refuse_structured_text
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.tables.columns import Column, Headings, with_units_row
from remedyclock.importers.tables.fields import Field, Notation, NoUnitError
from remedyclock.importers.tables.markup import is_markup_table, markup_sheets
from remedyclock.importers.tables.notation import find_notations
from remedyclock.importers.tables.sheets import (
    HEADINGS_WITHIN_ROWS,
    MOST_CELLS,
    MOST_ROWS,
    MalformedError,
    Row,
    Sheet,
    UnsavedFormula,
    text_sheets,
    too_many_rows,
)
from remedyclock.importers.tables.workbooks import is_workbook, workbook_sheets
from remedyclock.importers.tables.zones import zones_stated
from rules.wording import listing

MOST_COLUMNS = 1_000
_LONGEST_REMARK = 500
_TOTAL = re.compile(r"(grand |sub)?totals?:?", re.IGNORECASE)


class Record(NamedTuple):
    """`values` has None for an empty cell, and no entry for an absent column or a faulty cell."""

    line: int
    values: dict[str, Any]
    cells: list[str]
    faulty: bool


class Table(NamedTuple):
    """`columns` is by field. `remarks` is the text around the table: titles and footnotes."""

    columns: dict[str, Column]
    records: list[Record]
    remarks: list[str]


class _Found(NamedTuple):
    sheet: Sheet
    header: Row
    fields: frozenset[str]


def read_table(draft: Draft, fields: Sequence[Field], required: Sequence[str]) -> Table:
    """Read the file's table. Faults in cells go to the draft; a file with no table is refused."""
    headings = Headings(draft, fields)
    sheet, header, _ = _find_table(draft, headings, required)
    columns = headings.settle(header.cells, header.line)
    headings.warn_of_ignored(header.cells, columns)
    rows = _rows_below(draft, sheet, header)
    if rows:
        with_units = with_units_row(draft, columns, rows[0].cells, rows[0].line)
        if with_units:
            columns = with_units
            del rows[0]
    rows, footnotes = _split_off_remarks(draft, rows, header, columns)
    if not rows:
        draft.refuse("there are no rows below the headings", line=header.line)

    notations = find_notations(draft, columns, rows, sheet.separator)
    readers = []
    for column, notation in zip(columns, notations, strict=True):
        readers.append((column, _reader(column.field, notation)))
    records = [_record(draft, row, readers, header, required) for row in draft.track(rows)]
    by_field = {column.field.name: column for column in columns}
    return Table(by_field, records, _remarks(sheet, header, footnotes))


def _remarks(sheet: Sheet, header: Row, footnotes: list[Row]) -> list[str]:
    titles = takewhile(lambda row: row.line < header.line, sheet.rows())
    remarks = [sheet.name, *sheet.captions]
    for row in (*titles, *footnotes):
        remarks.append(" ".join(filter(None, row.cells)))
    return [remark[:_LONGEST_REMARK] for remark in remarks if remark]


def _sheets(draft: Draft) -> list[Sheet]:
    if is_workbook(draft.data):
        return workbook_sheets(draft)
    if is_markup_table(draft.data):
        return markup_sheets(draft)
    refuse_structured_text(draft)
    return text_sheets(draft)


def _find_table(draft: Draft, headings: Headings, required: Sequence[str]) -> _Found:
    """The sheet and row that have the required headings, and the most of the others."""
    best_of_each = [_best_header(sheet, headings) for sheet in _sheets(draft)]
    found = [each for each in best_of_each if each]
    found.sort(key=lambda each: (not each.fields.issuperset(required), -len(each.fields)))
    if not found:
        draft.refuse(f"no row of headings was found; it needs {listing(required)}")
    best = found[0]
    if missing := [field for field in required if field not in best.fields]:
        there = some(map(excerpt, filter(None, best.header.cells)))
        mapping = draft.option("columns", f'"HEADING={missing[0]}"')
        cause = f"there is no column for {listing(missing)} among {there}; name one with {mapping}"
        draft.refuse(cause, line=best.header.line)
    tables = [each.sheet.name for each in found if each.fields > set(required) or each is best]
    if best.sheet.name and len(tables) > 1:
        option = draft.option("sheet")
        draft.refuse(f"the sheets {some(tables)} could each be the table; choose one with {option}")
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


def _split_off_remarks(
    draft: Draft, rows: list[Row], header: Row, columns: Sequence[Column]
) -> tuple[list[Row], list[Row]]:
    """The rows of data, each as wide as the headings, and then the remarks and totals."""
    width = len(header.cells)
    data, remarks, short_lines = [], [], []
    for row in rows:
        if _is_remark(row, width, last=row is rows[-1]):
            remarks.append(row)
        elif any(row.cells[width:]):
            cause = "it has more cells than there are headings; quote any cell with a separator"
            draft.fault(cause, line=row.line)
        elif row.cells != header.cells:
            if len(row.cells) <= columns[-1].place:
                short_lines.append(str(row.line))
            data.append(Row(row.line, row.cells + [""] * (width - len(row.cells))))
    if remarks:
        skipped = (f"{row.line} ({excerpt(next(filter(None, row.cells)))})" for row in remarks)
        draft.warn(f"Lines skipped as remarks or totals: {some(skipped)}.")
    if short_lines:
        lines = some(short_lines)
        draft.warn(f"Lines that end early, and whose last cells count as empty: {lines}.")
    return data, remarks


def _is_remark(row: Row, width: int, *, last: bool) -> bool:
    filled = [cell for cell in row.cells if cell]
    if len(filled) == 1 and width == 2:
        # In so narrow a table, only what it says tells a footnote from a row with an empty cell.
        return " " in filled[0] and bool(zones_stated(filled[0]))
    if len(filled) == 1 and width > 2:
        return " " in filled[0] or filled[0].startswith(("#", "`"))
    return last and len(filled) < width and bool(_TOTAL.fullmatch(filled[0]))


def _reader(field: Field, notation: Notation) -> Callable[[str], Any]:
    """A function from a cell to its value. It is cached, because columns repeat themselves."""

    @lru_cache(maxsize=4096, typed=True)
    def read(text: str) -> Any:
        if isinstance(text, UnsavedFormula):
            raise ValueError(
                f"cell {text.address} has the formula {excerpt(text)}, but no saved result; "
                "open the file in a spreadsheet, recalculate it and save it again"
            )
        if not text or text.lower() in field.blanks:
            return None
        return field.read(text, notation)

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
            value = read(row.cells[column.place])
            if value is None and column.field.name in required:
                raise ValueError("required, but empty")
            values[column.field.name] = value
        except NoUnitError:
            draft.fault(_no_unit(draft, column), column.heading, header.line)
        except ValueError as error:
            draft.fault(str(error), column.heading, row.line)
    return Record(row.line, values, row.cells, faulty=len(values) < len(readers))


def _no_unit(draft: Draft, column: Column) -> str:
    stem = column.field.name.rpartition("_")[0]
    choices = listing([f"{stem}_{unit}" for unit in list(column.field.units)[:3]], "or")
    mapping = draft.option("columns", f'"{column.heading}={column.field.name}"')
    return (
        "the column names no unit, and none is guessed; "
        f"head it {choices}, or give {mapping} with the right unit"
    )
