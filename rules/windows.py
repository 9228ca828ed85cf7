"""How long a licensee has. Weekends and holidays extend nothing: § 1.4(j) is about filings."""

from __future__ import annotations

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import TYPE_CHECKING, Literal

from rules.clocks import KINDS

# One of the windows that the registry lists. A type checker cannot read that, but Pydantic can.
if TYPE_CHECKING:
    Window = str
else:
    Window = Literal[tuple(window for kind in KINDS.values() for window in kind.windows)]

NEWER_STATION_HOURS = 24  # § 27.1221(c)(i)
OLDER_STATION_DAYS = 90  # § 27.1221(c)(ii)


def hours_after(start: datetime, hours: float) -> datetime:
    return start.astimezone(UTC) + timedelta(hours=hours)


def days_after(start: datetime, days: int, zone: tzinfo) -> datetime:
    """The earlier of the two readings: elapsed hours, or the end of the last local day."""
    last_day = local_date(start, zone) + timedelta(days=days)
    end_of_day = datetime.combine(last_day, time(23, 59, 59), zone).astimezone(UTC)
    return min(hours_after(start, 24 * days), end_of_day)


def local_date(moment: datetime, zone: tzinfo) -> date:
    return moment.astimezone(zone).date()


def deemed_commenced(
    commenced: date | None, last_increase: datetime | None, zone: tzinfo
) -> date | None:
    """§ 27.1221(c): an increase in EIRP toward the victim is a new start."""
    if commenced is None or last_increase is None:
        return commenced
    return max(commenced, local_date(last_increase, zone))


def statutory_window(interferer: date | None, victim: date | None) -> Window:
    """90 days only for a station that is known to have commenced first."""
    if interferer and victim and interferer < victim:
        return "90d"
    return "24h"
