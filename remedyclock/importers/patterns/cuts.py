"""A pattern's two cuts: from the points that a file lists to one loss for each whole degree."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from models.errors import excerpt
from remedyclock.importers.plans import Draft
from remedyclock.importers.tables.numbers import plain
from remedyclock.importers.text import tidy
from rules.network.geometry import Floats

WIDEST_GAP_DEG = 30
NUMBER = re.compile(r"[+-]?(\d{1,9}([.,]\d*)?|[.,]\d+)(e[+-]?\d\d?)?")

# A cut that misses the main beam, or was rounded, may stray this far from 0 dB at its peak.
_SLACK_DB = 3
# The same for a ratio, as a share of its peak.
_RATIO_SLACK = 0.02
_BEAM_WITHIN_DEG = 20

Points = list[tuple[float, float]]


class Antenna(NamedTuple):
    """A pattern that was read. Each cut is 360 losses, in MSI order."""

    name: str
    horizontal_db: list[float]
    vertical_db: list[float]
    line: int | None = None


def numbered_lines(draft: Draft, text: str, most: int, what: str) -> list[tuple[int, str]]:
    """The lines that are not empty, each with its number."""
    if text.count("\n") > most:
        draft.refuse(f"{what} may have at most {most:,} lines")
    lines = enumerate(map(tidy, text.split("\n")), 1)
    return [(number, line) for number, line in lines if line]


def read_number(word: str) -> float:
    digits = plain(word)
    if not NUMBER.fullmatch(digits):
        raise ValueError(f"{excerpt(word)} is not a number")
    return float(digits.replace(",", "."))


def losses(points: Points) -> list[float]:
    """One loss for each whole degree, whatever steps the file takes."""
    if len(dict(points)) < len(points):
        raise ValueError("an angle is given twice")
    by_angle: dict[float, float] = {}
    for angle, loss in points:
        by_angle.setdefault(angle % 360, loss)
    angles = sorted(by_angle)
    if not angles or np.diff([*angles, angles[0] + 360]).max() > WIDEST_GAP_DEG:
        raise ValueError(f"the angles must go all the way round, at most {WIDEST_GAP_DEG}° apart")
    values = np.interp(np.arange(360), angles, [by_angle[each] for each in angles], period=360)
    # Some makers list gain relative to the peak, which is loss with the other sign.
    if values.max() <= 0:
        values = -values
    if values.min() < -_SLACK_DB:
        raise ValueError("the values have both signs, so they are not losses from the peak")
    # Adding zero turns -0.0 into 0.0.
    return [float(each) + 0.0 for each in values.round(4)]


def check_losses(draft: Draft, antenna: Antenna) -> None:
    """Refuse values that cannot be losses in dB, and warn of those that hardly can."""
    horizontal = np.array(antenna.horizontal_db)
    vertical = np.array(antenna.vertical_db)
    what = f"pattern {antenna.name}"
    advice = "export it as losses in dB from the peak"
    if _looks_linear(horizontal, vertical):
        cause = f"its values peak at {vertical.max():g}, as relative field or power does"
        draft.fault(f"{cause}; {advice}", what, antenna.line)
    elif _peaks_ahead(horizontal) and _peaks_ahead(vertical):
        cause = "its values are highest straight ahead, so they are gains and not losses"
        draft.fault(f"{cause}; {advice}", what, antenna.line)
    elif 0 < max(horizontal.max(), vertical.max()) <= 1 + _RATIO_SLACK:
        draft.warn(
            f"Pattern {antenna.name} has no value above 1, so it is taken to radiate almost "
            f"evenly in every direction. If its values are relative field or power, {advice}."
        )
    elif min(horizontal.min(), vertical.min()) > _SLACK_DB:
        draft.warn(
            f"Pattern {antenna.name} has no direction without loss, so it understates the EIRP. "
            f"If its values are gains, {advice}."
        )
    elif _peaks_ahead(horizontal) or _peaks_ahead(vertical):
        draft.warn(
            f"Pattern {antenna.name} is weakest straight ahead. If its values are gains, {advice}."
        )


def _ahead(cut: Floats) -> Floats:
    return np.concatenate([cut[:_BEAM_WITHIN_DEG], cut[-_BEAM_WITHIN_DEG:]])


def _peaks_ahead(cut: Floats) -> bool:
    """Whether the cut's greatest value lies about where its beam should."""
    ahead = _ahead(cut)
    # A tilted beam has deep nulls near the horizon, but it has its own least loss there too.
    has_greatest = ahead.max() >= cut.max() - 0.5
    has_least = ahead.min() <= cut.min() + 1
    return bool(has_greatest and not has_least) or _is_spike(cut)


def _is_spike(cut: Floats) -> bool:
    """Whether the cut lies at its least value nearly all the way round, and rises only ahead."""
    peak_deg = int(cut.argmax())
    is_ahead = min(peak_deg, 360 - peak_deg) <= _BEAM_WITHIN_DEG
    usual = np.median(cut)
    return bool(is_ahead and usual - cut.min() <= _SLACK_DB and cut.max() - usual > _SLACK_DB)


def _looks_linear(horizontal: Floats, vertical: Floats) -> bool:
    """Whether both cuts run up to exactly 1, or 100, and do so where a loss would be least."""
    for peak in (1, 100):
        if all(abs(cut.max() / peak - 1) < _RATIO_SLACK for cut in (horizontal, vertical)):
            half_power = 0.7 * peak
            has_beam = vertical.min() < half_power < _ahead(vertical).max()
            return bool(has_beam and horizontal[0] > half_power)
    return False
