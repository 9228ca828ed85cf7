"""The grids of cells that a file might be: one for each separator, or for each sheet."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from models.errors import Problem, TooLargeError
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.text import decode, tidy

MOST_ROWS = 500_000
MOST_CELLS = 20_000_000
HEADINGS_WITHIN_ROWS = 50

Grid = list[list[str]]

_FILLED_LINE = re.compile(r"\w.*")
# The first is how remedyclock keeps text from running as a formula; the second is how others do.
_GUARDED = re.compile(r"'([=+\-@\s].*)|=\"(.*)\"", re.DOTALL)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """A grid that may hold the table. A workbook's has a `name`, and a text's a `separator`.

    `rows` reads it afresh, and leaves out the empty ones. `captions` is any text around it.
    """

    rows: Callable[[], Iterator[Row]]
    name: str = ""
    separator: str = ""
    captions: tuple[str, ...] = ()


class UnsavedFormula(str):
    """A cell whose formula no spreadsheet has worked out. It must not pass for an empty one."""

    address: str

    def __new__(cls, formula: str, row: int, column: int) -> UnsavedFormula:
        cell = super().__new__(cls, formula)
        cell.address = f"{_column_letters(column)}{row}"
        return cell


def _column_letters(number: int) -> str:
    letters = ""
    while number:
        number, last = divmod(number - 1, 26)
        letters = chr(ord("A") + last) + letters
    return letters


def put(grid: Grid, row: int, column: int, text: str) -> None:
    """Set a cell, counting from 0, and grow the grid to hold it."""
    grid.extend([] for _ in range(row + 1 - len(grid)))
    grid[row].extend([""] * (column + 1 - len(grid[row])))
    grid[row][column] = text


def grid_sheet(grid: Grid, name: str) -> Sheet:
    width = max(map(len, grid), default=0)

    def rows() -> Iterator[Row]:
        for line, cells in enumerate(grid, 1):
            if any(cells):
                yield Row(line, cells + [""] * (width - len(cells)))

    return Sheet(rows, name)


def choose_sheets(draft: Draft, names: list[str], visible: list[str]) -> list[str]:
    """The sheet that was asked for, or else all that are visible."""
    asked = draft.options.sheet.strip()
    if not asked:
        return visible
    named = [name for name in names if name.strip().casefold() == asked.casefold()]
    if not named:
        draft.refuse(f"there is no sheet {asked}, only {some(names)}", draft.option("sheet"))
    return named


def too_many_rows(draft: Draft, most: int) -> TooLargeError:
    return TooLargeError(Problem(f"more than the limit of {most:,} rows", file=draft.file))


def text_sheets(draft: Draft) -> list[Sheet]:
    text = decode(draft)
    # Counted without parsing, so that a file that is far too long is refused at once.
    if next(islice(_FILLED_LINE.finditer(text), MOST_ROWS + HEADINGS_WITHIN_ROWS, None), None):
        raise too_many_rows(draft, MOST_ROWS)
    return [Sheet(partial(_rows, text, each), separator=each) for each in ",;\t|"]


class MalformedError(Exception):
    """The text is not CSV with this separator, from this line on."""

    def __init__(self, line: int) -> None:
        self.line = line


def _rows(text: str, separator: str) -> Iterator[Row]:
    # Strict, because a quotation mark that is never closed would swallow the rows after it.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            cleaned = [_clean(cell) for cell in cells]
            if any(cleaned):
                yield Row(line, cleaned)
            line = reader.line_num + 1
    except csv.Error:
        raise MalformedError(line) from None


def _clean(cell: str) -> str:
    if cell.startswith(("'", "=")):
        guarded = _GUARDED.fullmatch(cell)
        if guarded:
            cell = guarded[1] or guarded[2]
    return tidy(cell)
