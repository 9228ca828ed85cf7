"""Excel workbooks, with each cell as the text that Excel would show or save."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from models.errors import InputError, Problem, TooLargeError
from remedyclock.importers.archives import is_archive, unpack
from remedyclock.importers.known_formats import OLE_MARK
from remedyclock.importers.plans import Draft
from remedyclock.importers.tables import formulas
from remedyclock.importers.tables.numbers import Typed
from remedyclock.importers.tables.sheets import (
    MOST_CELLS,
    Grid,
    Sheet,
    choose_sheets,
    grid_sheet,
)
from remedyclock.importers.tables.zones import split_zone
from remedyclock.importers.text import tidy

_FILLED_CELL = re.compile(
    rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Za-z]{1,9})(\d{1,10})[\"'][^<>]*(?<!/)>"
)
_UNADDRESSED_CELL = re.compile(rb"<(?:\w+:)?c(?=[\s/>])(?![^<>]*\sr=)")
_ROW = re.compile(rb"<(?:\w+:)?row\b")
_ROW_NUMBER = re.compile(rb"\sr=[\"'](\d{1,10})[\"']")
_ZERO_PADDED = re.compile(rb'formatCode="00+"')
_TIME_WITH_WORDS = re.compile(rb'formatCode="[^"]*h:mm[^"]*(?:&quot;|\\[a-z])', re.IGNORECASE)
# What a format shows after the time: text in quotes, or characters that are escaped one by one.
_WORDS_AFTER_TIME = re.compile(r'h:mm[^"]*?((?:"[^"]*"|\\.| )+)(?:;@)?$', re.IGNORECASE)


def is_workbook(data: bytes) -> bool:
    return is_archive(data) or data.startswith(OLE_MARK)


def workbook_sheets(draft: Draft) -> list[Sheet]:
    """The sheet that was asked for, or else all that are visible."""
    members = _xlsx_members(draft) if is_archive(draft.data) else {}
    with _reading(draft):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(draft.data))
        sheets = {name: workbook.get_sheet_by_name(name) for name in _chosen(draft, workbook)}
        grids = {name: _grid(sheet) for name, sheet in sheets.items()}
        # openpyxl is many times slower, so it is used only where calamine would mislead.
        if _has_telling_formats_or_errors(members):
            _show_as_excel_does(draft.data, grids)
        if members:
            formulas.mark_in_xlsx(draft.data, members, grids)
        else:
            formulas.mark_in_xls(draft.data, workbook.sheet_names, grids)
        for name, sheet in sheets.items():
            _fill_merged(grids[name], sheet)
    return [grid_sheet(grid, name) for name, grid in grids.items()]


@contextmanager
def _reading(draft: Draft) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except PasswordError:
        draft.refuse("the workbook has a password; save a copy without one")
    except BaseException:
        # A damaged workbook can raise anything, even a Rust panic, which is no Exception.
        draft.refuse("not a workbook that can be read; save it again as XLSX or CSV")


def _xlsx_members(draft: Draft) -> dict[str, bytes]:
    """The files inside the workbook, unless it is none or is too large."""
    members = unpack(draft)
    if "xl/workbook.xml" not in members:
        draft.refuse("this is a zip archive, and not an XLSX workbook; unpack it first")
    # calamine allocates the whole rectangle, so one cell far away could take all the memory.
    if sum(map(_extent, members.values())) > MOST_CELLS:
        cause = f"its cells span more than the limit of {MOST_CELLS:,}; delete any stray ones"
        raise TooLargeError(Problem(cause, file=draft.file))
    return members


def _has_telling_formats_or_errors(members: dict[str, bytes]) -> bool:
    styles = members.get("xl/styles.xml", b"")
    if _ZERO_PADDED.search(styles) or _TIME_WITH_WORDS.search(styles):
        return True
    return any(b' t="e"' in xml for xml in members.values())


def _extent(xml: bytes) -> int:
    """At least as many cells as the rectangle around a sheet's filled ones."""
    columns = {b""}
    height = 0
    for match in _FILLED_CELL.finditer(xml):
        columns.add(match[1].upper())
        height = max(height, int(match[2]))
    width = max(map(_column_number, columns))
    # A cell need not give its address, and then follows the one before it.
    if _UNADDRESSED_CELL.search(xml):
        rows = _ROW.split(xml)
        height = max([height, *map(int, _ROW_NUMBER.findall(xml))]) + len(rows)
        width += max(len(_UNADDRESSED_CELL.findall(row)) for row in rows)
    return height * width


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**place) for place, letter in enumerate(reversed(letters)))


def _chosen(draft: Draft, workbook: CalamineWorkbook) -> list[str]:
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    return choose_sheets(draft, [each.name for each in sheets], visible)


def _grid(sheet: CalamineSheet) -> Grid:
    return [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]


def _fill_merged(grid: Grid, sheet: CalamineSheet) -> None:
    """A site's cells are often merged down its sectors. A title is merged across, and stays one."""
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in grid[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = grid[top][left]


def _text(cell: object) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Typed(f"{cell:.15g}")
    return tidy(str(cell))


def _show_as_excel_does(data: bytes, grids: dict[str, Grid]) -> None:
    """calamine gives 417 for 00417, 06:42 for 06:42 UTC, and an empty cell for #REF!."""
    with formulas.open_xlsx(data, results=True) as workbook:
        for name, grid in grids.items():
            if not grid:
                continue
            rows = workbook[name].iter_rows(max_row=len(grid), max_col=len(grid[0]))
            for texts, cells in zip(grid, rows, strict=False):
                for place, cell in enumerate(cells):
                    if cell.data_type == "e":
                        texts[place] = str(cell.value)
                    elif texts[place].isdigit() and re.fullmatch("00+", cell.number_format or ""):
                        texts[place] = texts[place].zfill(len(cell.number_format))
                    elif ":" in texts[place] and cell.is_date:
                        texts[place] += _zone_shown(cell.number_format)


def _zone_shown(number_format: str) -> str:
    words = _WORDS_AFTER_TIME.search(number_format)
    if words is None:
        return ""
    _, zone = split_zone(re.sub(r'["\\]', "", words[1]))
    return f" {zone}" if zone else ""
