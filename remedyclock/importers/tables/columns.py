"""Which column holds which field, and in what unit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from models.errors import suggest
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.tables.fields import Field
from remedyclock.importers.tables.numbers import UNIT_WORDS, plain
from remedyclock.importers.text import squash

_LONGEST_HEADING = 100
_MAPPED = -1


class Column(NamedTuple):
    """Where two columns could hold one field, the lower `rank` does."""

    place: int
    heading: str
    field: Field
    unit: str | None
    rank: int


class Headings:
    """Recognizes headings: by the user's --map first, then by the usual spellings."""

    def __init__(self, draft: Draft, fields: Sequence[Field]) -> None:
        self._draft, self._fields = draft, fields
        self._mapped = dict(self._mapping(each) for each in draft.options.columns if each.strip())

    def recognize(self, cells: Sequence[str]) -> list[Column]:
        found = (self._column(place, cell) for place, cell in enumerate(cells) if cell)
        return [column for column in found if column]

    def settle(self, cells: Sequence[str], line: int) -> list[Column]:
        """One column for each field. The rest are named in a warning."""
        for heading in self._mapped.keys() - set(map(squash, cells)):
            cause = f"no column is headed {heading}; there are {some(filter(None, cells), 50)}"
            self._draft.fault(cause, "--map", line)
        chosen: dict[str, Column] = {}
        for column in sorted(self.recognize(cells), key=lambda c: (c.rank, c.unit is None)):
            first = chosen.setdefault(column.field.name, column)
            if first is not column and (first.rank, first.unit) == (column.rank, column.unit):
                cause = f"columns {first.place + 1} and {column.place + 1} both hold it; remove one"
                self._draft.fault(cause, column.field.name, line)
        for cell in cells:
            if re.match("(lat|lon).*nad(19)?27", squash(cell)):
                self._draft.fault("coordinates must be NAD83 or WGS84; convert them", cell, line)
        return sorted(chosen.values(), key=lambda column: column.place)

    def warn_of_ignored(self, cells: Sequence[str], columns: Sequence[Column]) -> None:
        used = {column.place for column in columns}
        unused = (cell for place, cell in enumerate(cells) if cell and place not in used)
        if ignored := [repr(cell) for cell in unused if squash(cell) not in self._mapped]:
            self._draft.warn(
                f'Ignored columns: {some(ignored, 100)}. To use one, give --map "HEADING=FIELD".'
            )

    def _column(self, place: int, heading: str) -> Column | None:
        if len(heading) > _LONGEST_HEADING:
            return None
        if (squashed := squash(heading)) not in self._mapped:
            usual = self._usual(squashed)
            return usual and usual._replace(place=place, heading=heading)
        if (mapped := self._mapped[squashed]) is None:
            return None
        last_word = UNIT_WORDS.get((re.findall("[a-z]+", plain(heading)) or [""])[-1])
        unit = mapped.unit or (last_word if last_word in mapped.field.units else None)
        return Column(place, heading, mapped.field, unit, _MAPPED)

    def _usual(self, squashed: str) -> Column | None:
        for field in self._fields:
            if match := field.heading.fullmatch(squashed):
                rank = field.spellings.split().index(match[1])
                return Column(0, squashed, field, UNIT_WORDS.get(match[2]), rank)
        return None

    def _mapping(self, given: str) -> tuple[str, Column | None]:
        heading, equals, target = given.rpartition("=")
        column = self._usual(squash(target))
        if not equals or (target.strip() and not column):
            names = [field.name for field in self._fields]
            cause = f"{given!r} is not HEADING=FIELD{suggest(target, names)}. The fields are"
            self._draft.refuse(f"{cause} {some(names, 50)}", "--map")
        return squash(heading), column


def with_units_row(
    draft: Draft, columns: Sequence[Column], cells: Sequence[str], line: int
) -> list[Column] | None:
    """The columns with the units from the row below their headings, if it is such a row."""
    units = {place: UNIT_WORDS.get(plain(cell).strip("()[] ")) for place, cell in enumerate(cells)}
    given = {c.place: units[c.place] for c in columns if units.get(c.place) in c.field.units}
    says_nothing_else = all(units[place] or not squash(cell) for place, cell in enumerate(cells))
    if not (given or says_nothing_else) or any(re.search(r"\d", cell) for cell in cells):
        return None
    for column in columns:
        if column.unit and given.get(column.place, column.unit) != column.unit:
            draft.fault("the unit here is not the one in the heading", column.heading, line)
    return [column._replace(unit=given.get(column.place, column.unit)) for column in columns]
