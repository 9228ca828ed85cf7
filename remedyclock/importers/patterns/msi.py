"""MSI (Planet) files: a few header lines, then a HORIZONTAL and a VERTICAL list of losses."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PurePath

from models.errors import excerpt
from remedyclock.importers.patterns.cuts import Antenna, losses, numbered_lines, read_number
from remedyclock.importers.plans import Draft

MOST_LINES = 10_000

_CUT = re.compile(r"(horizontal|vertical)(?:[\s,;]+(\d{1,5}))?[\s,;]*", re.IGNORECASE)
_ANY_CUT = re.compile(rf"^[ \t]*{_CUT.pattern}$", re.IGNORECASE | re.MULTILINE)
_NAME = re.compile(r"name[\s,;:]+(.+)", re.IGNORECASE)
_COMMENT = re.compile("[#`]|comment", re.IGNORECASE)


def is_msi(text: str) -> bool:
    return bool(_ANY_CUT.search(text))


def read_msi(draft: Draft, text: str) -> Antenna:
    lines = numbered_lines(draft, text, MOST_LINES, "an MSI file")
    starts = [index for index, (_, line) in enumerate(lines) if _CUT.fullmatch(line)]
    ends = [*starts[1:], len(lines)]
    cuts = [_cut(draft, lines[start:end]) for start, end in zip(starts, ends, strict=True)]
    if sorted(plane for plane, _ in cuts) != ["horizontal", "vertical"]:
        draft.refuse("an MSI file needs one HORIZONTAL section and one VERTICAL")
    by_plane = dict(cuts)
    return Antenna(_name(draft, lines[: starts[0]]), by_plane["horizontal"], by_plane["vertical"])


def _name(draft: Draft, header: Sequence[tuple[int, str]]) -> str:
    for _, line in header:
        if named := _NAME.fullmatch(line):
            return named[1]
    return PurePath(draft.file).stem


def _cut(draft: Draft, lines: Sequence[tuple[int, str]]) -> tuple[str, list[float]]:
    (start, heading), *body = lines
    plane, *announced = re.findall(r"[a-z]+|\d+", heading.lower())
    points = [_point(draft, line, text) for line, text in body if not _COMMENT.match(text)]
    if announced and int(announced[0]) != len(points):
        draft.refuse(f"it announces {announced[0]} points, but {len(points)} follow", plane, start)
    try:
        return plane, losses(points)
    except ValueError as error:
        draft.refuse(str(error), plane, start)


def _point(draft: Draft, line: int, text: str) -> tuple[float, float]:
    # A comma separates the two only where nothing else does. Otherwise it is a decimal mark.
    words = re.split(r",?[\s;]+", text.rstrip(",;"))
    if len(words) == 1:
        words = words[0].split(",")
    try:
        angle, loss = map(read_number, words)
    except ValueError:
        draft.refuse(f"{excerpt(text)} is not an angle and a loss", line=line)
    return angle, loss
