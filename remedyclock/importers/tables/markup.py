"""Tables written as HTML or as Excel 2003's XML, which web tools export under the name .xls."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser
from xml.etree.ElementTree import Element

from models.errors import Problem, TooLargeError
from remedyclock.importers.plans import Draft
from remedyclock.importers.tables.numbers import Typed
from remedyclock.importers.tables.sheets import (
    MOST_CELLS,
    MOST_ROWS,
    Grid,
    Sheet,
    UnsavedFormula,
    choose_sheets,
    grid_sheet,
    put,
    too_many_rows,
)
from remedyclock.importers.text import decode, opening, tidy
from remedyclock.importers.xml_files import parse_xml

_SPREADSHEET = "urn:schemas-microsoft-com:office:spreadsheet"
_HTML = re.compile(r"<(!doctype html|html|head|meta|style|body|div|table)\b", re.IGNORECASE)
_CHARSET = re.compile(r"<meta[^<>]*charset=[\"']?([\w-]+)", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?")
_WIDEST_SPAN = 1_000
_BREAKS = frozenset({"br", "p", "div", "li", "h1", "h2", "h3", "h4", "caption", "title", "table"})


def is_markup_table(data: bytes) -> bool:
    start = opening(data)
    if not start.startswith("<") or "<kml" in start or "<Placemark" in start:
        return False
    return _SPREADSHEET in start or bool(_HTML.search(start))


def markup_sheets(draft: Draft) -> list[Sheet]:
    if re.search(r"<(\w+:)?Workbook\b", opening(draft.data)):
        return _xml_sheets(draft)
    return _html_sheets(draft)


class _Cells:
    """Fills grids, and refuses spans and indices that would make them larger than the limit."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._count = 0

    def put(self, grid: Grid, row: int, column: int, text: str, rows_spanned: int) -> None:
        """As in a workbook, a cell that is merged down repeats, and one merged across does not."""
        if row + rows_spanned > MOST_ROWS:
            raise too_many_rows(self._draft, MOST_ROWS)
        for each in range(row, row + rows_spanned):
            width = len(grid[each]) if each < len(grid) else 0
            self._count += max(1, column + 1 - width)
            if self._count > MOST_CELLS:
                cause = f"its cells span more than the limit of {MOST_CELLS:,}"
                raise TooLargeError(Problem(cause, file=self._draft.file))
            put(grid, each, column, text)


def _xml_sheets(draft: Draft) -> list[Sheet]:
    root = parse_xml(draft, draft.data, "an XML spreadsheet")
    sheets = {each.get("Name", ""): each for each in root.iterfind("Worksheet")}
    visible = [name for name, each in sheets.items() if not _is_hidden(each)]
    cells = _Cells(draft)
    chosen = choose_sheets(draft, list(sheets), visible)
    return [grid_sheet(_xml_grid(sheets[name], cells), name) for name in chosen]


def _is_hidden(sheet: Element) -> bool:
    return "Hidden" in sheet.findtext("WorksheetOptions/Visible", "")


def _xml_grid(sheet: Element, cells: _Cells) -> Grid:
    grid: Grid = []
    row = 0
    for row_element in sheet.iterfind("Table/Row"):
        # Empty rows and cells are left out, and the next one then gives its own number.
        row = _count(row_element.get("Index", "")) or row + 1
        column = 0
        for cell in row_element.iterfind("Cell"):
            column = _count(cell.get("Index", "")) or column + 1
            rows_spanned = 1 + _count(cell.get("MergeDown", ""))
            cells.put(grid, row - 1, column - 1, _xml_text(cell, row, column), rows_spanned)
            column += _count(cell.get("MergeAcross", ""))
        row += _count(row_element.get("Span", ""))
    return grid


def _xml_text(cell: Element, row: int, column: int) -> str:
    data = cell.find("Data")
    if data is None:
        data = Element("Data")
    text = tidy("".join(data.itertext()))
    kind = data.get("Type")
    formula = cell.get("Formula", "")
    if formula and not text and kind != "String":
        return UnsavedFormula(formula, row, column)
    if kind == "Number" and _PLAIN_NUMBER.fullmatch(text):
        return Typed(f"{float(text):.15g}")
    if kind == "DateTime":
        # A time alone is written on the day before Excel's calendar starts, and a date at midnight.
        if text.startswith("1899-12-3"):
            return text.partition("T")[2]
        return text.removesuffix(".000").removesuffix("T00:00:00")
    return text


def _count(text: str | None) -> int:
    digits = (text or "").strip()
    return int(digits) if re.fullmatch("[0-9]{1,9}", digits) else 0


def _html_sheets(draft: Draft) -> list[Sheet]:
    declared = _CHARSET.search(opening(draft.data))
    page = _Page(_Cells(draft))
    try:
        page.feed(decode(draft, declared[1] if declared else None))
        page.close()
    except AssertionError:  # How the parser refuses a malformed declaration.
        draft.refuse("this web page cannot be read; save the table as XLSX or CSV")
    if page.open_tables:
        draft.refuse("this web page ends in the middle of a table, so it is probably cut short")
    grids = {f"Table {number}": grid for number, grid in enumerate(page.grids, 1)}
    if not grids:
        draft.refuse("this is a web page with no table in it; save the table as XLSX or CSV")
    captions = tuple(filter(None, map(_collapse, "".join(page.outside).split("\0"))))
    chosen = choose_sheets(draft, list(grids), list(grids))
    return [grid_sheet(grids[name], name)._replace(captions=captions) for name in chosen]


@dataclass
class _OpenTable:
    """`taken` gives, for each column, the row at which the cell above stops spanning it."""

    grid: Grid = field(default_factory=list)
    row: int = -1
    column: int = 0
    taken: dict[int, int] = field(default_factory=dict)
    cell: dict[str, str | None] | None = None
    text: list[str] = field(default_factory=list)


class _Page(HTMLParser):
    """Collects each table of a page, and the text around them. End tags of cells are optional."""

    def __init__(self, cells: _Cells) -> None:
        super().__init__()
        self.grids: list[Grid] = []
        self.open_tables: list[_OpenTable] = []
        self.outside: list[str] = []
        self._cells = cells

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _BREAKS:
            self._add_text(" ", outside="\0")
        if tag == "table":
            self.open_tables.append(_OpenTable())
            self.grids.append(self.open_tables[-1].grid)
        elif self.open_tables and tag in ("tr", "td", "th"):
            table = self.open_tables[-1]
            self._end_cell(table)
            if tag == "tr" or table.row < 0:
                table.row += 1
                table.column = 0
            if tag != "tr":
                table.cell = dict(attrs)

    def handle_endtag(self, tag: str) -> None:
        if self.open_tables and tag in ("table", "tr", "td", "th"):
            self._end_cell(self.open_tables[-1])
            if tag == "table":
                self.open_tables.pop()

    def handle_data(self, data: str) -> None:
        is_script_or_style = self.cdata_elem in ("script", "style")
        if not is_script_or_style:
            self._add_text(data, outside=data)

    def _add_text(self, text: str, outside: str) -> None:
        if self.open_tables and self.open_tables[-1].cell is not None:
            self.open_tables[-1].text.append(text)
        else:
            self.outside.append(outside)

    def _end_cell(self, table: _OpenTable) -> None:
        if table.cell is None:
            return
        while table.taken.get(table.column, 0) > table.row:
            table.column += 1
        rows_spanned = _count(table.cell.get("rowspan")) or 1
        columns_spanned = min(_count(table.cell.get("colspan")) or 1, _WIDEST_SPAN)
        text = _html_text(table, table.cell)
        for offset in range(columns_spanned):
            self._cells.put(
                table.grid, table.row, table.column, "" if offset else text, rows_spanned
            )
            table.taken[table.column] = table.row + rows_spanned
            table.column += 1
        table.cell = None
        table.text.clear()


def _html_text(table: _OpenTable, attributes: dict[str, str | None]) -> str:
    text = _collapse("".join(table.text))
    formula = attributes.get("x:fmla")
    if formula and not text and "x:str" not in attributes:
        return UnsavedFormula(formula, table.row + 1, table.column + 1)
    # Excel shows a rounded number, and keeps the exact one in an attribute.
    exact = attributes.get("x:num") or ""
    if _PLAIN_NUMBER.fullmatch(text) and _PLAIN_NUMBER.fullmatch(exact):
        return Typed(f"{float(exact):.15g}")
    return text


def _collapse(text: str) -> str:
    return tidy(" ".join(text.split()))
