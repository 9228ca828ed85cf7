"""The filing's words. They admit nothing, since the party that files may be either one."""

from __future__ import annotations

from datetime import datetime, time, tzinfo

from remedyclock.evidence.figure_style import RoleNames
from remedyclock.evidence.formal import NOT_ESTABLISHED, day
from rules import wording
from rules.codes import REASONS

ROLE_NAMES: RoleNames = {"interferer": "transmitting station", "victim": "receiving station"}
HEADER = ("", "Transmitting station", "Receiving station")
SHARES = (0.28, 0.36, 0.36)

REMEDIES = {
    # It may be the receiving station that left.
    "off_air": "the two stations no longer shared the spectrum at issue",
    "height": "the transmitting antenna came within its height benchmark",
    "signal": "the signal was measured at or under the limit",
}


def neutral(text: str) -> str:
    """One of the rules' own phrases, with the filing's names for the two stations.

    Not for text that holds a name, which this could alter.
    """
    for role, name in ROLE_NAMES.items():
        text = text.replace(role, name)
    return text


def reasons_with_citations(reasons: list[str]) -> str:
    cited = [f"{neutral(REASONS[reason][1])} ({REASONS[reason][0]})" for reason in reasons]
    return wording.listing(cited)


def meters(value: float | None) -> str:
    return NOT_ESTABLISHED if value is None else wording.meters(value)


def when(moment: datetime, zone: tzinfo) -> str:
    """A bare date is stored as the start of its day, and nobody should read a time into that."""
    local = moment.astimezone(zone)
    if local.time() == time():
        return day(local)
    return exactly(moment, zone)


def exactly(moment: datetime, zone: tzinfo) -> str:
    """Such as "June 1, 2026, 11:00 CDT"."""
    local = moment.astimezone(zone)
    return f"{day(local)}, {local:%H:%M %Z}"
