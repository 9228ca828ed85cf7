"""A report as a table for people, and as CSV."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from typing import Literal, NamedTuple

from remedyclock.reporting.notices import OUTCOMES, Notice, each_notice
from remedyclock.reporting.periods import Period
from remedyclock.reporting.totals import Report, Times, make_report
from remedyclock.spreadsheets import excel_csv_chunks
from rules.wording import duration, floor_to, rounded, window_adjective
from worker.runtime.process import Runtime

Unit = Literal["notices", "percent", "hours"]

_NO_TIMES = Times.of([])
_NOTICE_COLUMNS = (*Notice._fields, "hours_to_acknowledge", "hours_to_fix")
_TOTAL_COLUMNS = ("since", "until", "timezone", "figure", "unit", "received", "sent")


class Line(NamedTuple):
    """One figure of a report. None is for a figure of no notices at all."""

    label: str
    unit: Unit
    received: float | None
    sent: float | None

    def cells(self) -> list[str]:
        return [self.label, in_words(self.received, self.unit), in_words(self.sent, self.unit)]


def in_words(figure: float | None, unit: Unit) -> str:
    if figure is None:
        return "–"
    if unit == "hours":
        return duration(timedelta(hours=figure))
    if unit == "percent":
        return f"{figure:g}%"
    return f"{figure:,}"


def percent(share: float | None) -> float | None:
    """Rounded down, so that one miss among thousands does not read as 100%."""
    return None if share is None else floor_to(100 * share, 1)


def outcome_lines(report: Report) -> list[Line]:
    received = report.received
    sent = report.sent
    lines = [Line("Notices", "notices", received.notices, sent.notices)]
    for outcome, label in OUTCOMES.items():
        lines.append(Line(label, "notices", getattr(received, outcome), getattr(sent, outcome)))
    shares = percent(received.share_in_time), percent(sent.share_in_time)
    lines.append(Line("In time, of those fixed or overdue", "percent", *shares))
    return lines


def time_lines(report: Report) -> list[Line]:
    received = report.received
    sent = report.sent
    lines = [
        Line("Acknowledged", "notices", received.to_acknowledge.count, sent.to_acknowledge.count),
        *_times("time to acknowledge", received.to_acknowledge, sent.to_acknowledge),
        *_times("time to fix", received.to_fix, sent.to_fix),
    ]
    # A median over 24-hour and 90-day clocks together says little about either.
    for window in sorted(received.to_fix_by_window | sent.to_fix_by_window):
        lines += _times(
            f"time to fix, {window_adjective(window)} clocks",
            received.to_fix_by_window.get(window, _NO_TIMES),
            sent.to_fix_by_window.get(window, _NO_TIMES),
        )
    return lines


def _times(label: str, received: Times, sent: Times) -> list[Line]:
    return [
        Line(f"Median {label}", "hours", received.median_hours, sent.median_hours),
        Line(f"Longest {label}", "hours", received.longest_hours, sent.longest_hours),
    ]


def totals_csv(runtime: Runtime, period: Period) -> Iterator[str]:
    """A row for each figure. Each names the period, so that several files can be stacked."""
    report = make_report(runtime, period)
    rows = []
    for line in outcome_lines(report) + time_lines(report):
        rows.append((report.since, report.until, report.timezone, *line))
    return excel_csv_chunks(_TOTAL_COLUMNS, rows)


def notices_csv(runtime: Runtime, period: Period) -> Iterator[str]:
    """A row for each notice that the totals count, in pieces."""
    zone = runtime.zone
    rows = (_row(notice, zone) for notice in each_notice(runtime, period) if notice.direction)
    return excel_csv_chunks(_NOTICE_COLUMNS, rows)


def _row(notice: Notice, zone: tzinfo) -> list[object]:
    cells: list[object] = []
    for value in notice:
        if isinstance(value, datetime):
            cells.append(value.astimezone(zone).isoformat(" ", "seconds"))
        else:
            cells.append(value)
    return [*cells, rounded(notice.hours_to_acknowledge), rounded(notice.hours_to_fix)]
