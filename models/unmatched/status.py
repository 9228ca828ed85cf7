"""What has become of each unmatched event."""

from __future__ import annotations

from enum import StrEnum

# The kind of `target` for a station that stands outside its own area, as in `position:tx`.
POSITION = "position"


class Status(StrEnum):
    """Whether an entry has raised an alert, or could. All but the dismissed are listed."""

    # What it names may still arrive. It is looked at again at `review_at`.
    WAITING = "waiting"
    # It could affect no clock and none of our stations, when it was last looked at.
    HARMLESS = "harmless"
    ALERTED = "alerted"
    # It raises no alert: it is a position, or was stored before events were checked.
    QUIET = "quiet"
    DISMISSED = "dismissed"
