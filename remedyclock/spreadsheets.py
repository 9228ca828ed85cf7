"""Writing tables that are safe to open: a cell of text is never run as a formula."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from models.database import batches

_FORMULA_STARTS = frozenset("=+-@\t\r\n ")


def as_text(cell: str) -> str:
    return f"'{cell}" if cell[:1] in _FORMULA_STARTS else cell


def csv_chunks(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield _lines([header])
    for batch in batches(rows):
        yield _lines(
            [[as_text(cell) if type(cell) is str else cell for cell in row] for row in batch]
        )


def _lines(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
