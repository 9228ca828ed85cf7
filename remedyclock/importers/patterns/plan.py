"""Antenna patterns, from an MSI (Planet) file or an Atoll table."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from models.errors import excerpt
from models.events.schemas import Event
from remedyclock.importers.plans import Draft, tally, without
from remedyclock.importers.tables import Record, read_table
from remedyclock.importers.tables.fields import Field, key
from remedyclock.importers.tables.numbers import plain
from remedyclock.importers.tables.workbooks import is_workbook
from remedyclock.importers.text import decode, tidy
from rules.wording import count

WIDEST_GAP_DEG = 30
MOST_MSI_LINES = 10_000

_CUT = re.compile(r"(horizontal|vertical)(?:[\s,;]+(\d{1,5}))?[\s,;]*", re.IGNORECASE)
_ANY_CUT = re.compile(rf"^[ \t]*{_CUT.pattern}$", re.IGNORECASE | re.MULTILINE)
_NAME = re.compile(r"name[\s,;:]+(.+)", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d{1,9}([.,]\d*)?|[.,]\d+)(e[+-]?\d\d?)?")
_CUTS = ("horizontal", "vertical")

Points = list[tuple[float, float]]


class Antenna(NamedTuple):
    name: str
    losses: dict[str, list[float]]
    line: int | None = None


def plan(draft: Draft) -> str:
    text = "" if is_workbook(draft.data) else decode(draft)
    antennas = [_read_msi(draft, text)] if _ANY_CUT.search(text) else _read_atoll(draft)
    if name := tidy(draft.options.name):
        if len(antennas) > 1:
            draft.refuse(f"it names one pattern, but the file has {len(antennas):,}", "--name")
        antennas = [each._replace(name=name) for each in antennas]
    recorded = draft.load("pattern", [each.name for each in antennas])
    outcomes = [_define(draft, each, recorded[each.name]) for each in draft.track(antennas)]
    return tally(count(len(antennas), "pattern"), outcomes)


def _define(draft: Draft, antenna: Antenna, recorded: list[Event]) -> str:
    content = {"type": "pattern.defined", "pattern": antenna.name, **antenna.losses}
    standing = max(recorded, key=lambda event: event.id, default=None)
    if standing and without(standing, "note", "source") == content:
        return "unchanged"
    if standing:
        draft.warn(
            f"Pattern {antenna.name} replaces another of that name, in every case past and present."
            " If this is another tilt or frequency, give it a --name of its own."
        )
    change = f"{'Replace' if standing else 'Define'} pattern {antenna.name}."
    draft.redefine(recorded, content, change, antenna.line)
    return "changed" if standing else "new"


def _read_msi(draft: Draft, text: str) -> Antenna:
    if text.count("\n") > MOST_MSI_LINES:
        draft.refuse(f"an MSI file may have at most {MOST_MSI_LINES:,} lines")
    lines = [(n, each) for n, line in enumerate(text.split("\n"), 1) if (each := tidy(line))]
    starts = [index for index, (_, line) in enumerate(lines) if _CUT.fullmatch(line)]
    ends = [*starts[1:], len(lines)]
    cuts = [_msi_cut(draft, lines[start:end]) for start, end in zip(starts, ends, strict=True)]
    if sorted(cut for cut, _ in cuts) != [f"{each}_db" for each in _CUTS]:
        draft.refuse("an MSI file needs one HORIZONTAL section and one VERTICAL")
    named = (match[1] for _, line in lines[: starts[0]] if (match := _NAME.fullmatch(line)))
    return Antenna(next(named, PurePath(draft.file).stem), dict(cuts))


def _msi_cut(draft: Draft, lines: Sequence[tuple[int, str]]) -> tuple[str, list[float]]:
    (start, heading), *body = lines
    cut, *stated = re.findall(r"[a-z]+|\d+", heading.lower())
    points = [
        _msi_point(draft, *each) for each in body if not re.match("[#`]|comment", each[1], re.I)
    ]
    if stated and int(stated[0]) != len(points):
        draft.refuse(f"it announces {stated[0]} points, but {len(points)} follow", cut, start)
    try:
        return f"{cut}_db", _losses(points)
    except ValueError as error:
        draft.refuse(str(error), cut, start)


def _msi_point(draft: Draft, line: int, text: str) -> tuple[float, float]:
    words = re.split(r",?[\s;]+", text.rstrip(",;"))
    try:
        angle, loss = map(_number, words if len(words) > 1 else words[0].split(","))
    except ValueError:
        draft.refuse(f"{excerpt(text)} is not an angle and a loss", line=line)
    return angle, loss


def _read_atoll(draft: Draft) -> list[Antenna]:
    fields = [
        key("name", "name antenna antennaname patternname"),
        Field("pattern", "pattern diagram", lambda text, _: _atoll_losses(text)),
    ]
    table = read_table(draft, fields, required=["name", "pattern"])
    rows = [record for record in table.records if not record.faulty]
    names = _distinct_names(draft, rows)
    return [Antenna(n, row.values["pattern"], row.line) for n, row in zip(names, rows, strict=True)]


def _distinct_names(draft: Draft, rows: Sequence[Record]) -> list[str]:
    """Where rows share a name, a column of text that tells them apart is added to it."""
    names: list[str] = [row.values["name"] for row in rows]
    if len(set(names)) == len(names):
        return names
    columns = filter(_is_label, zip(*(row.cells for row in rows), strict=False))
    lengthened = ([" ".join(pair).strip() for pair in zip(names, c, strict=True)] for c in columns)
    if (longer := next((each for each in lengthened if len(set(each)) == len(each)), None)) is None:
        draft.refuse('rows share a name; give a column that differs with --map "HEADING=name"')
    draft.warn(f"Rows share a name, so another column was added to each: {longer[0]!r}.")
    return longer


def _is_label(cells: Sequence[str]) -> bool:
    return all(len(cell) < 100 and not _NUMBER.fullmatch(cell) for cell in cells)


def _atoll_losses(text: str) -> dict[str, list[float]]:
    """The count of cuts; then each one's plane, its angle, its count of points, and the points."""
    numbers = map(_number, text.split())
    try:
        cuts = [_atoll_cut(numbers) for _ in range(int(next(numbers)))]
    except StopIteration:
        raise ValueError("the list of numbers is cut short") from None
    if sorted(plane for plane, _ in cuts) != [0, 1]:
        raise ValueError("it needs one horizontal cut and one vertical, as in `2 0 0 360 ...`")
    return {f"{_CUTS[int(plane)]}_db": _losses(points) for plane, points in cuts}


def _atoll_cut(numbers: Iterator[float]) -> tuple[float, Points]:
    plane, _, size = next(numbers), next(numbers), next(numbers)
    return plane, [(next(numbers), next(numbers)) for _ in range(int(size))]


def _number(word: str) -> float:
    if not _NUMBER.fullmatch(digits := plain(word)):
        raise ValueError(f"{excerpt(word)} is not a number")
    return float(digits.replace(",", "."))


def _losses(points: Points) -> list[float]:
    """One for each whole degree, whatever steps the file takes."""
    by_angle: dict[float, float] = {}
    if len(dict(points)) < len(points):
        raise ValueError("an angle is given twice")
    for angle, loss in points:
        by_angle.setdefault(angle % 360, loss)
    angles = sorted(by_angle)
    if not angles or np.diff([*angles, angles[0] + 360]).max() > WIDEST_GAP_DEG:
        raise ValueError(f"the angles must go all the way round, at most {WIDEST_GAP_DEG}° apart")
    losses = np.interp(np.arange(360), angles, [by_angle[each] for each in angles], period=360)
    # Some makers list gain relative to the peak, which is loss with the other sign.
    if losses.max() <= 0:
        losses = -losses
    if losses.min() < -3:
        raise ValueError("the values have both signs, so they are not losses from the peak")
    return [float(each) + 0.0 for each in losses.round(4)]
