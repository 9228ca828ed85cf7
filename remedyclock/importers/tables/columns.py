"""Which column holds which field, and in what unit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from models.errors import suggest
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.tables.fields import Field
from remedyclock.importers.tables.numbers import UNIT_WORDS, plain
from remedyclock.importers.tables.zones import split_zone
from remedyclock.importers.text import squash

_LONGEST_HEADING = 100
_MAPPED = -1
_NO_ZONE = re.compile("(date|day|and|of|time|stamp|text|iso|am|pm|na|required|optional|[ymdhs])*")
_ESTIMATE = re.compile(r"^est|est\.", re.IGNORECASE)
_TIMED = ("date", "time")
# Such as "(hh:mm)" or "24h" beside a heading.
_DATE_FORMAT = re.compile(r"\b(?:[ymdhs]{1,4}(?:[-/:. ][ymdhs]{1,4})+|24 ?h(?:ou)?r?s?)\b", re.I)


class Column(NamedTuple):
    """A column that is read. Where two could hold one field, the lower `rank` does."""

    place: int
    heading: str
    field: Field
    unit: str | None
    rank: int
    zone: str | None = None

    @property
    def is_mapped(self) -> bool:
        """Whether the user said what it holds."""
        return self.rank == _MAPPED


class Headings:
    """Recognizes headings: by the user's own mapping first, then by the usual spellings."""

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
            self._draft.fault(cause, self._draft.option("columns"), line)
        chosen: dict[str, Column] = {}
        for column in sorted(self.recognize(cells), key=_preference):
            first = chosen.setdefault(column.field.name, column)
            if first is not column and _are_interchangeable(first, column):
                cause = f"columns {first.place + 1} and {column.place + 1} both hold it; remove one"
                self._draft.fault(cause, column.field.name, line)
        for cell in cells:
            if re.match("(lat|lon).*nad(19)?27", squash(cell)):
                self._draft.fault("coordinates must be NAD83 or WGS84; convert them", cell, line)
        return sorted(chosen.values(), key=lambda column: column.place)

    def warn_of_ignored(self, cells: Sequence[str], columns: Sequence[Column]) -> None:
        used = {column.place for column in columns}
        ignored = []
        for place, cell in enumerate(cells):
            if cell and place not in used and squash(cell) not in self._mapped:
                ignored.append(repr(cell))
        if ignored:
            mapping = self._draft.option("columns", '"HEADING=FIELD"')
            self._draft.warn(f"Ignored columns: {some(ignored, 100)}. To use one, give {mapping}.")

    def _column(self, place: int, heading: str) -> Column | None:
        if len(heading) > _LONGEST_HEADING:
            return None
        squashed = squash(heading)
        if squashed not in self._mapped:
            usual = self._usual(squashed) or self._timed(heading)
            return usual and usual._replace(place=place, heading=heading)
        mapped = self._mapped[squashed]
        if mapped is None:
            return None
        unit = mapped.unit or _trailing_unit(heading, mapped.field)
        zone = None
        if mapped.field.holds in _TIMED:
            zone = mapped.zone or split_zone(heading)[1]
        return Column(place, heading, mapped.field, unit, _MAPPED, zone)

    def _timed(self, heading: str) -> Column | None:
        """A column of dates or times whose heading also gives their zone or format."""
        rest, zone = split_zone(_DATE_FORMAT.sub("", heading))
        # In "Pacific Time", the last word belongs to the zone and is the heading too.
        squashed = squash(rest) or "time"
        column = self._usual(squashed) or self._usual(squashed.removesuffix("time"))
        if column is None or column.field.holds not in _TIMED:
            return None
        if not squash(rest) and not (zone or "").endswith("time"):
            return None
        # "Est. On Air Date" is an estimate, and not in Eastern time.
        if zone == "est" and (column.field.name == "commenced" or _ESTIMATE.search(heading)):
            return None
        return column._replace(zone=zone)

    def _usual(self, squashed: str) -> Column | None:
        for field in self._fields:
            if match := field.heading.fullmatch(squashed):
                rank = field.spellings.split().index(match[1])
                return Column(0, squashed, field, UNIT_WORDS.get(match[2]), rank)
        return None

    def _mapping(self, given: str) -> tuple[str, Column | None]:
        """The squashed heading of HEADING=FIELD, and what it holds. No field means "ignore it"."""
        heading, equals, target = given.rpartition("=")
        column = self._usual(squash(target)) or self._timed(target)
        if not equals or (target.strip() and not column):
            names = [field.name for field in self._fields]
            cause = f"{given!r} is not HEADING=FIELD{suggest(target, names)}"
            option = self._draft.option("columns")
            self._draft.refuse(f"{cause}. The fields are {some(names, 50)}", option)
        return squash(heading), column


def with_units_row(
    draft: Draft, columns: Sequence[Column], cells: Sequence[str], line: int
) -> list[Column] | None:
    """The columns with the units and zones from the row below their headings, if it is one such."""
    cells = list(cells) + [""] * (columns[-1].place + 1 - len(cells))
    zones = {}
    for column in columns:
        if column.field.holds in _TIMED:
            text = _DATE_FORMAT.sub("", cells[column.place])
            cells[column.place], zones[column.place] = split_zone(text)
    units = [UNIT_WORDS.get(plain(cell).strip("()[] ")) for cell in cells]
    fitting = {each.place for each in columns if units[each.place] in each.field.units}
    has_only_units = all(unit or not squash(cell) for unit, cell in zip(units, cells, strict=True))
    has_digits = any(re.search(r"\d", cell) for cell in cells)
    if has_digits or not (fitting or has_only_units or any(zones.values())):
        return None

    completed = []
    for column in columns:
        unit = units[column.place] if column.place in fitting else column.unit
        zone = zones.get(column.place) or column.zone
        # Any other word below a time may be a zone that is not known, and must not be overlooked.
        cell = cells[column.place]
        if not zone and column.field.holds in _TIMED and not _NO_ZONE.fullmatch(squash(cell)):
            zone = cell
        if column.unit and unit != column.unit:
            draft.fault("the unit here is not the one in the heading", column.heading, line)
        if column.zone and zone != column.zone:
            draft.fault("the time zone here is not the one in the heading", column.heading, line)
        completed.append(column._replace(unit=unit, zone=zone))
    return completed


def _preference(column: Column) -> tuple[int, bool, bool]:
    # Beside a plain "Date", a plain "Time" is the one that belongs to the same day.
    return column.rank, column.unit is None, column.zone is not None


def _are_interchangeable(one: Column, other: Column) -> bool:
    return (one.rank, one.unit, one.zone) == (other.rank, other.unit, other.zone)


def _trailing_unit(heading: str, field: Field) -> str | None:
    words = re.findall("[a-z]+", plain(heading))
    unit = UNIT_WORDS.get(words[-1]) if words else None
    return unit if unit in field.units else None
