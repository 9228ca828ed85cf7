"""Atoll's antenna table: a row for each pattern, with both cuts as one cell of numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from remedyclock.importers.patterns.cuts import NUMBER, Antenna, Points, losses, read_number
from remedyclock.importers.plans import Draft
from remedyclock.importers.tables import Record, read_table
from remedyclock.importers.tables.fields import Field, key

_LONGEST_LABEL = 100


def read_atoll(draft: Draft) -> list[Antenna]:
    fields = [
        key("name", "name antenna antennaname patternname"),
        Field("pattern", "pattern diagram", lambda text, _: _cuts(text)),
    ]
    table = read_table(draft, fields, required=["name", "pattern"])
    rows = [record for record in table.records if not record.faulty]
    antennas = []
    for name, row in zip(_distinct_names(draft, rows), rows, strict=True):
        horizontal, vertical = row.values["pattern"]
        antennas.append(Antenna(name, horizontal, vertical, row.line))
    return antennas


def _distinct_names(draft: Draft, rows: Sequence[Record]) -> list[str]:
    """Where rows share a name, a column of text that tells them apart is added to it."""
    names: list[str] = [row.values["name"] for row in rows]
    if len(set(names)) == len(names):
        return names
    longer = _lengthened(names, rows)
    if longer is None:
        mapping = draft.option("columns", '"HEADING=name"')
        draft.refuse(f"rows share a name; give a column that differs with {mapping}")
    draft.warn(f"Rows share a name, so another column was added to each: {longer[0]!r}.")
    return longer


def _lengthened(names: list[str], rows: Sequence[Record]) -> list[str] | None:
    columns = zip(*(row.cells for row in rows), strict=False)
    for labels in filter(_are_labels, columns):
        longer = [f"{name} {label}".strip() for name, label in zip(names, labels, strict=True)]
        if len(set(longer)) == len(longer):
            return longer
    return None


def _are_labels(cells: Sequence[str]) -> bool:
    return all(len(cell) < _LONGEST_LABEL and not NUMBER.fullmatch(cell) for cell in cells)


def _cuts(text: str) -> tuple[list[float], list[float]]:
    """The cell has the count of cuts; then each one's plane, angle, count of points, and points."""
    numbers = map(read_number, text.split())
    try:
        cuts = [_cut(numbers) for _ in range(int(next(numbers)))]
    except StopIteration:
        raise ValueError("the list of numbers is cut short") from None
    if sorted(plane for plane, _ in cuts) != [0, 1]:
        raise ValueError("it needs one horizontal cut and one vertical, as in `2 0 0 360 ...`")
    by_plane = dict(cuts)
    return losses(by_plane[0]), losses(by_plane[1])


def _cut(numbers: Iterator[float]) -> tuple[float, Points]:
    plane = next(numbers)
    next(numbers)  # The angle at which the cut was taken.
    size = int(next(numbers))
    return plane, [(next(numbers), next(numbers)) for _ in range(size)]
