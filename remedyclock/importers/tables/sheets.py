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
from remedyclock.importers.plans import Draft
from remedyclock.importers.text import decode, tidy

MOST_ROWS = 500_000
MOST_CELLS = 20_000_000
HEADINGS_WITHIN_ROWS = 50

_FILLED_LINE = re.compile(r"\w.*")
# The first is how remedyclock keeps text from running as a formula; the second is how others do.
_GUARDED = re.compile(r"'([=+\-@\s].*)|=\"(.*)\"", re.DOTALL)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """It has a `name` or a `separator`. `rows` reads it afresh, and leaves out the empty ones."""

    rows: Callable[[], Iterator[Row]]
    name: str = ""
    separator: str = ""


def too_many_rows(draft: Draft, most: int) -> TooLargeError:
    return TooLargeError(Problem(f"more than the limit of {most:,} rows", file=draft.file))


def text_sheets(draft: Draft) -> list[Sheet]:
    text = decode(draft)
    # Counted without parsing, so that a file that is far too long is refused at once.
    if next(islice(_FILLED_LINE.finditer(text), MOST_ROWS + HEADINGS_WITHIN_ROWS, None), None):
        raise too_many_rows(draft, MOST_ROWS)
    return [Sheet(partial(_rows, text, each), separator=each) for each in ",;\t|"]


class MalformedError(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def _rows(text: str, separator: str) -> Iterator[Row]:
    # Strict, because a quotation mark that is never closed would swallow the rows after it.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if any(cells) and any(cleaned := [_clean(cell) for cell in cells]):
                yield Row(line, cleaned)
            line = reader.line_num + 1
    except csv.Error:
        raise MalformedError(line) from None


def _clean(cell: str) -> str:
    guarded = _GUARDED.fullmatch(cell) if cell.startswith(("'", "=")) else None
    return tidy(guarded[1] or guarded[2] if guarded else cell)
