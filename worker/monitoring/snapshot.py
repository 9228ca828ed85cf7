"""What the database held when it was last seen, kept in a file for when it is down or lost."""

from __future__ import annotations

from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, ValidationError

from models import clocks, licensees, listing, subjects
from models.audit import chain
from models.audit.entries import Entry
from models.database import Row
from models.files import write_file
from models.tables import audit
from models.tables import clocks as table
from rules.clocks import KINDS
from rules.wording import count, when
from worker.alerts.outbox import SYSTEM

FILE_NAME = "last-seen.json"

# Enough to act on, and few enough to write every second.
_MOST_UPCOMING = 500
_MOST_OTHERS = 100
# While the database is down or lost, people are told this often, and this long before a deadline.
_REPEAT_EVERY = timedelta(hours=1)
_BEFORE_DEADLINE = (timedelta(minutes=30), timedelta(minutes=5), timedelta(0))
_AT_MOST_EVERY = timedelta(minutes=1)

_ACCESS_CHANGES = ("token.revoked", "user.changed", "calendar.created", "calendar.revoked")
_SHORTEST_WINDOW = timedelta(hours=24)


class SeenClock(BaseModel, frozen=True):
    """A clock that no worker had decided yet is given the shortest window."""

    subject: str
    due_at: datetime
    ours: bool | None

    @classmethod
    def from_row(cls, row: Row) -> SeenClock:
        due_at = row.due_at or row.received_at + _SHORTEST_WINDOW
        return cls(subject=row.subject, due_at=due_at, ours=row.may_be_ours)

    def describe(self, now: datetime, zone: tzinfo) -> str:
        kind, name = subjects.split(self.subject)
        text = f"{KINDS[kind].verdict.noun.capitalize()} {name}, due {when(self.due_at, zone)}"
        if self.ours is False:
            text += ", not ours"
        return f"OVERDUE: {text}." if now > self.due_at else f"{text}."


class AccessChange(BaseModel, frozen=True):
    """An audit entry that took access away, which restoring a backup must not give back."""

    seq: int
    hash: str
    at: datetime
    kind: str
    subject: str
    data: dict[str, Any]


class Snapshot(BaseModel, frozen=True):
    """`head` is where the audit trail ended.

    `last_input` is its last entry that somebody else than the service made. A database without
    that entry has lost something that cannot be worked out again.
    """

    at: datetime
    head: chain.Head = chain.Head()
    last_input: chain.Head = chain.Head()
    running: int = 0
    clocks: list[SeenClock] = []
    access_changes: list[AccessChange] = []

    def describe_clocks(self, now: datetime, zone: tzinfo) -> list[str]:
        lines = [clock.describe(now, zone) for clock in self.clocks]
        if self.running > len(self.clocks):
            unlisted = count(self.running - len(self.clocks), "more clock")
            lines.append(f"Not listed, being due much later or long overdue: {unlisted}.")
        return lines

    def calls_for_alert(self, last_alert_at: datetime | None, now: datetime) -> bool:
        """At first, then every hour, and shortly before each deadline and as it passes."""
        if last_alert_at is None or last_alert_at > now or now - last_alert_at >= _REPEAT_EVERY:
            return True
        if now - last_alert_at < _AT_MOST_EVERY:
            return False
        warnings = [clock.due_at - lead for clock in self.clocks for lead in _BEFORE_DEADLINE]
        return any(last_alert_at < moment <= now for moment in warnings)


def take(connection: sa.Connection, now: datetime, previous: Snapshot | None) -> Snapshot:
    """`previous` must be of the same trail. Only the entries after it are read."""
    previous = previous or Snapshot(at=now)
    head = chain.head(connection)
    new = audit.c.seq.between(previous.head.seq + 1, head.seq)
    inputs = sa.select(audit.c.seq, audit.c.hash).where(new, audit.c.actor != SYSTEM)
    last_input = connection.execute(inputs.order_by(audit.c.seq.desc()).limit(1)).first()
    changes = audit.select().where(new, audit.c.kind.in_(_ACCESS_CHANGES)).order_by(audit.c.seq)
    entries = map(Entry.from_row, connection.execute(changes))
    access_changes = [AccessChange(**entry._asdict()) for entry in entries]
    return Snapshot(
        at=now,
        head=head,
        last_input=chain.Head(*last_input) if last_input else previous.last_input,
        running=listing.count(connection, listing.Selection(status="running"), now),
        clocks=_most_pressing(connection, now),
        access_changes=previous.access_changes + access_changes,
    )


def _most_pressing(connection: sa.Connection, now: datetime) -> list[SeenClock]:
    """Those that can still be met come first, soonest first."""
    may_be_ours = licensees.may_be_ours(connection).label("may_be_ours")
    query = sa.select(table.c.subject, table.c.received_at, table.c.due_at, may_be_ours)
    running = query.where(table.c.running == sa.true())
    upcoming = running.where(table.c.due_at >= now).order_by(table.c.due_at)
    overdue = running.where(table.c.due_at < now).order_by(table.c.due_at.desc())
    undecided = query.where(table.c.urgency == int(clocks.Urgency.NEW), table.c.status.is_(None))

    def read(rows: sa.Select[Any, Any, Any, Any], most: int) -> list[SeenClock]:
        return [SeenClock.from_row(row) for row in connection.execute(rows.limit(most))]

    ahead = read(upcoming, _MOST_UPCOMING) + read(undecided, _MOST_OTHERS)
    return sorted(ahead, key=lambda clock: clock.due_at) + read(overdue, _MOST_OTHERS)


def save(home: Path, snapshot: Snapshot) -> None:
    write_file(home / FILE_NAME, snapshot.model_dump_json().encode())


def load(path: Path) -> Snapshot | None:
    try:
        return Snapshot.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return None
