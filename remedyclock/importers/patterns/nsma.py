"""NSMA files (WG16.99.050, TIA-804-B, often named .adf): lines of KEYWORD:,value, and of points."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from pathlib import PurePath

from models.errors import excerpt
from remedyclock.importers.patterns.cuts import Antenna, Points, losses, numbered_lines, read_number
from remedyclock.importers.plans import Draft

MOST_LINES = 200_000

_MARK = re.compile(r"^[ \t]*\"?PATCUT\s*:", re.IGNORECASE | re.MULTILINE)
_KEYWORD = re.compile(r"([A-Z][A-Z\d]{4,5})\s*(?:[:,;][\s,;]*(.*))?", re.IGNORECASE)
_PLANES = {"H": "horizontal", "AZ": "horizontal", "V": "vertical", "EL": "vertical"}
_UNITS = ("DBR", "DBI", "DBD", "LIN")
# Stands in for a field of zero, whose loss would be infinite.
_WEAKEST_FIELD = 1e-3


@dataclass
class _Cut:
    """One PATCUT section, with the values as they are written."""

    plane: str | None
    frequency: str
    line: int
    polarization: str = ""
    announced: str = ""
    points: Points = field(default_factory=list)

    @property
    def is_cross_polar(self) -> bool:
        own, _, source = self.polarization.partition("/")
        return bool(source) and own.strip() != source.strip()


def is_nsma(text: str) -> bool:
    return bool(_MARK.search(text))


def read_nsma(draft: Draft, text: str) -> list[Antenna]:
    """A pattern for each frequency in the file."""
    header, cuts = _sections(draft, text)
    unit = header.get("GUNITS", "").upper().partition("/")[2].strip() or "DBR"
    if unit not in _UNITS:
        draft.refuse(f"{excerpt(unit)} is none of {', '.join(_UNITS)}", "GUNITS")
    model = header.get("MODNUM") or PurePath(draft.file).stem
    by_frequency: dict[str, list[_Cut]] = {}
    for cut in cuts:
        by_frequency.setdefault(cut.frequency, []).append(cut)

    antennas = []
    for frequency, group in by_frequency.items():
        name = model if len(by_frequency) == 1 else f"{model} {frequency} MHz"
        antennas.append(_antenna(draft, name, group, unit))
    return antennas


def _sections(draft: Draft, text: str) -> tuple[dict[str, str], list[_Cut]]:
    header: dict[str, str] = {}
    cuts: list[_Cut] = []
    for number, line in numbered_lines(draft, text, MOST_LINES, "an NSMA file"):
        # "!" starts a comment, and a spreadsheet adds quotes and empty cells.
        content = line.partition("!")[0].replace('"', "").strip(" \t,;")
        keyed = _KEYWORD.fullmatch(content)
        if keyed is None:
            if cuts and content:
                cuts[-1].points.append(_point(draft, number, content))
            continue
        keyword = keyed[1].upper()
        value = keyed[2] or ""
        header[keyword] = value
        if keyword == "ENDFIL":
            break
        if keyword == "PATCUT":
            cuts.append(_Cut(_PLANES.get(value.upper()), header.get("PATFRE", ""), number))
        elif cuts and keyword == "POLARI":
            cuts[-1].polarization = value.upper()
        elif cuts and keyword == "NUPOIN":
            cuts[-1].announced = value
    if not cuts:
        draft.refuse("an NSMA file needs a horizontal cut and a vertical one")
    _check_counts(draft, cuts, is_complete="ENDFIL" in header)
    return header, cuts


def _point(draft: Draft, line: int, text: str) -> tuple[float, float]:
    """An angle and a magnitude. A phase may follow, and does not matter here."""
    # Where a semicolon or a tab separates them, a comma is a decimal mark.
    separators = r"[;\s]+" if re.search(r";|\d\t", text) else r"[,\s]+"
    try:
        angle, magnitude, *phase = map(read_number, re.split(separators, text))
    except ValueError:
        draft.refuse(f"{excerpt(text)} is not an angle and a gain", line=line)
    if len(phase) > 1:
        draft.refuse(f"{excerpt(text)} has more than an angle, a gain and a phase", line=line)
    return angle, magnitude


def _check_counts(draft: Draft, cuts: list[_Cut], *, is_complete: bool) -> None:
    for cut in cuts:
        if cut.announced in ("", str(len(cut.points))):
            continue
        cause = f"announces {excerpt(cut.announced)} points, but {len(cut.points)} follow"
        # Real files miscount, so only one that also lacks its last line is taken to be cut short.
        if not is_complete:
            draft.refuse(f"the cut {cause}; the file is probably cut short", line=cut.line)
        draft.warn(f"The cut on line {cut.line} {cause}.")


def _antenna(draft: Draft, name: str, cuts: list[_Cut], unit: str) -> Antenna:
    co_polar = [cut for cut in cuts if cut.plane and cut.points and not cut.is_cross_polar]
    if {cut.plane for cut in co_polar} != {"horizontal", "vertical"}:
        cause = "it needs a co-polar horizontal cut (H or AZ) and a vertical one (V or EL)"
        draft.refuse(cause, f"pattern {name}", cuts[0].line)
    peak = 0.0
    if unit in ("DBI", "DBD"):
        peak = max(magnitude for cut in co_polar for _, magnitude in cut.points)

    by_plane: dict[str | None, list[float]] = {}
    for cut in co_polar:
        try:
            found = losses(_msi_points(cut, unit, peak))
        except ValueError as error:
            draft.refuse(str(error), cut.plane, cut.line)
        if cut.plane in by_plane:
            draft.warn(f"Pattern {name} has several polarizations; the strongest counts each way.")
            found = list(map(min, found, by_plane[cut.plane]))
        by_plane[cut.plane] = found
    return Antenna(name, by_plane["horizontal"], by_plane["vertical"], cuts[0].line)


def _msi_points(cut: _Cut, unit: str, peak: float) -> Points:
    """NSMA lists gains, by angles above the horizon. MSI lists losses, by angles below it."""
    points = []
    for angle, magnitude in cut.points:
        gain_db = magnitude
        if unit == "LIN":
            gain_db = 20 * math.log10(max(magnitude, _WEAKEST_FIELD))
        points.append((-angle if cut.plane == "vertical" else angle, peak - gain_db))
    if cut.plane == "vertical" and max(abs(angle) for angle, _ in points) == 90:
        # A cut of the front half only. The horizontal cut has the loss toward the back.
        points += [(180 - angle, loss) for angle, loss in points if abs(angle) != 90]
    return points
