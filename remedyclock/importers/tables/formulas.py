"""Finding the formulas that were saved without a result.

A program that writes a workbook cannot work out its formulas, so it saves nothing for them, or a
stand-in. Read as empty, such a cell would clear a value on record.
"""

from __future__ import annotations

import io
import re
import struct
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

import olefile

from remedyclock.importers.tables.sheets import Grid, UnsavedFormula, put

# The end of a formula that has no result after it, or a zero.
_DOUBTFUL_RESULT = re.compile(
    rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)(?!\s*<(?:\w+:)?v>(?!0<)[^<])"
)
# Spreadsheets drop this request when they save.
_NEVER_CALCULATED = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")

# The records and tokens of an .xls file (BIFF8).
_SHEET = 0x0085
_FORMULA = 0x0006
_END = 0x000A
_EMPTY_RESULT = re.compile(rb"\x03.{5}\xff\xff", re.DOTALL)
_EMPTY_TEXT_TOKEN = b"\x17\x00"
_SHARED_FORMULA_TOKEN = b"\x01"


def mark_in_xlsx(data: bytes, members: Mapping[str, bytes], grids: Mapping[str, Grid]) -> None:
    """Put an `UnsavedFormula` in the grids for each such cell."""
    if not any(_DOUBTFUL_RESULT.search(xml) for xml in members.values()):
        return
    never_calculated = bool(_NEVER_CALCULATED.search(members["xl/workbook.xml"]))
    with open_xlsx(data, results=False) as formulas, open_xlsx(data, results=True) as results:
        for name, grid in grids.items():
            for cell, result in zip(_cells(formulas[name]), _cells(results[name]), strict=True):
                if cell.data_type == "f" and _is_unsaved(result, never_calculated):
                    # An array formula is an object, and any other is text.
                    formula = str(getattr(cell.value, "text", cell.value))
                    unsaved = UnsavedFormula(formula, cell.row, cell.column)
                    put(grid, cell.row - 1, cell.column - 1, unsaved)


@contextmanager
def open_xlsx(data: bytes, *, results: bool) -> Iterator[Any]:
    """The workbook in openpyxl, with either the results of its formulas or the formulas."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):
        workbook = load_workbook(io.BytesIO(data), read_only=True, data_only=results)
        with closing(workbook):
            yield workbook


def _is_unsaved(result: Any, never_calculated: bool) -> bool:
    if never_calculated:
        return result.value in (None, 0)
    # A formula may really give "", and the cell is then typed as text.
    return result.value is None and result.data_type != "str"


def _cells(sheet: Any) -> Iterator[Any]:
    # The size that a sheet claims is often wrong.
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        yield from row


def mark_in_xls(data: bytes, names: list[str], grids: Mapping[str, Grid]) -> None:
    """The same for an old workbook. `names` are those of all its sheets, in order."""
    with olefile.OleFileIO(io.BytesIO(data)) as container:
        # Excel 95 names the stream otherwise, and the programs at fault do not write that format.
        if not container.exists("Workbook"):
            return
        stream = container.openstream("Workbook").read()
    starts = [int.from_bytes(body[:4], "little") for body in _records(stream, 0, _SHEET)]
    for name, start in zip(names, starts, strict=False):
        if name not in grids:
            continue
        for body in filter(_has_stand_in, _records(stream, start, _FORMULA)):
            row, column = struct.unpack_from("<HB", body)
            # The formula is stored compiled, so its text cannot be quoted.
            put(grids[name], row, column, UnsavedFormula("=...", row + 1, column + 1))


def _records(stream: bytes, position: int, wanted: int) -> Iterator[bytes]:
    """The body of each record of one type, up to the end of the section."""
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        if kind == _END:
            return
        position += 4
        if kind == wanted:
            yield stream[position : position + size]
        position += size


def _has_stand_in(formula: bytes) -> bool:
    """Whether the result is empty text, though the formula has no "" that it could have given."""
    tokens = formula[22:]
    if _EMPTY_TEXT_TOKEN in tokens or tokens.startswith(_SHARED_FORMULA_TOKEN):
        return False
    return bool(_EMPTY_RESULT.fullmatch(formula[6:14]))
