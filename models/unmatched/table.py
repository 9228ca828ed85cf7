"""The table of unmatched events. It follows from `events`, but for what has been said of each."""

from __future__ import annotations

from enum import StrEnum

from sqlalchemy import Column, Index, Table, Text

from models.tables import Key, Seq, Utc, metadata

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


# A row for each event, and each subject that it names in vain. `subject` is the event's own.
unmatched = Table(
    "unmatched",
    metadata,
    Column("target", Key, primary_key=True),
    Column("event", Key, primary_key=True),
    Column("seq", Seq, nullable=False),
    Column("subject", Key, nullable=False),
    Column("status", Key, nullable=False),
    Column("review_at", Utc),
    # For a position, how far outside which area it is.
    Column("detail", Text),
    Index("unmatched_by_event", "event"),
    Index("unmatched_by_status", "status", "review_at"),
)
