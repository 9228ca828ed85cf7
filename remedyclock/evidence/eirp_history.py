"""The interferer's EIRP toward the victim, over time."""

from __future__ import annotations

import math
from datetime import datetime, timedelta
from typing import NamedTuple

from models.times import instant
from remedyclock.evidence.canvas import ALARM, Canvas, Figure, Point
from remedyclock.evidence.figure_style import AXIS_MARGINS, LINE_COLORS, SIZE, RoleNames
from rules.cases import CaseFacts
from rules.windows import local_date


class _Step(NamedTuple):
    """The EIRP toward the victim from one moment on. None is unknown, and -inf is silence."""

    since: datetime
    dbm: float | None


def draw_eirp_history(case: CaseFacts, names: RoleNames) -> Figure | None:
    victim = names["victim"]
    marks = {"notice": case.notice.at}
    if victim_commenced := case.at_receipt.victim.station.commenced:
        marks[f"{victim} began"] = instant(victim_commenced, case.zone)
    start, steps = _eirp_steps(case, min(marks.values()))
    levels = [step.dbm for step in steps if step.dbm is not None and math.isfinite(step.dbm)]
    if not levels:
        return None

    # With under three days, two ticks could have one date.
    span = max(max(case.now, *marks.values()) - start, timedelta(days=3)) * 1.04
    end = start + span
    bottom, top = min(levels) - 3, max(levels) + 4
    canvas = Canvas(SIZE, (start.timestamp(), end.timestamp()), (bottom, top), AXIS_MARGINS)
    ticks = [start + span * share for share in (0.08, 0.5, 0.92)]
    canvas.axes({tick.timestamp(): str(local_date(tick, case.zone)) for tick in ticks}, "dBm")
    color = LINE_COLORS["victim"]
    for moment in marks.values():
        x = moment.timestamp()
        canvas.line([(x, bottom), (x, top)], color, 0.9, dashed=True)
    _draw_steps(canvas, steps, set(case.increases), end)
    for row, (mark, moment) in enumerate(marks.items()):
        # Each label goes on the side of its line that has more room.
        is_late = moment > start + span / 2
        nudge = (-4 if is_late else 4, 5 + 13 * row)
        text = f"{mark} {local_date(moment, case.zone)}"
        canvas.label((moment.timestamp(), bottom), text, color, anchor=int(is_late), nudge=nudge)
    caption = f"In the {victim}'s strongest channel."
    if case.increases:
        caption += " A red dot is an increase, which resets the start date."
    return Figure(f"EIRP toward the {victim}", caption, canvas.drawing)


def _eirp_steps(case: CaseFacts, first_mark: datetime) -> tuple[datetime, list[_Step]]:
    """Where the time axis starts, and the EIRP at first and after each change."""
    changes = [change.at for change in case.changes]
    start = min([first_mark, *changes])
    on_air = None
    if commenced := case.at_receipt.interferer.station.commenced:
        on_air = instant(commenced, case.zone)
        start = min(start, on_air)
    # Leave room to show the level that came before the first change.
    if on_air is None or start in changes:
        start -= max((case.now - start) / 10, timedelta(days=1))
    first = start
    if on_air is not None and all(on_air < change for change in changes):
        first = on_air
    steps = []
    for moment in (first, *changes):
        steps.append(_Step(moment, case.path.strongest_dbm(case.interferer.at(moment))))
    return start, steps


def _draw_steps(
    canvas: Canvas, steps: list[_Step], increases: set[datetime], end: datetime
) -> None:
    """Draw the EIRP as a stepped line. Silence and unknown power both leave a gap."""
    ends = [step.since for step in steps[1:]] + [end]
    runs: list[list[Point]] = [[]]
    for (since, dbm), until in zip(steps, ends, strict=True):
        if dbm is None or not math.isfinite(dbm):
            runs.append([])
        else:
            runs[-1] += [(since.timestamp(), dbm), (until.timestamp(), dbm)]
    for run in runs:
        if run:
            canvas.line(run, LINE_COLORS["interferer"], 2)

    bottom = canvas.y_limits[0]
    for since, dbm in steps:
        if since in increases:
            # An increase to an unknown power is marked on the axis.
            level = bottom if dbm is None else max(dbm, bottom)
            canvas.dot((since.timestamp(), level), ALARM)
