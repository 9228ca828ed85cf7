"""Writing tables that are safe to open: a cell of text is never run as a formula."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from models.database import batches

_FORMULA_STARTS = frozenset("=+-@\t\r\n ")


def as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if cell[:1] in _FORMULA_STARTS:
        return f"'{cell}"
    return cell


def csv_chunks(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """A CSV file in pieces, so that a long one can be streamed."""
    yield _lines([header])
    for batch in batches(rows):
        yield _lines(map(_guarded, batch))


def excel_csv_chunks(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """The same after a byte-order mark, without which Excel does not take a file for UTF-8."""
    yield "\ufeff"
    yield from csv_chunks(header, rows)


def _guarded(row: Sequence[object]) -> list[object]:
    # Only text is guarded, so that a negative number stays a number.
    return [as_text(cell) if type(cell) is str else cell for cell in row]


def _lines(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
