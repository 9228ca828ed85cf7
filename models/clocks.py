"""The tracked clocks: reading them, and marking those whose decision is out of date."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from datetime import datetime
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple

import sqlalchemy as sa
from pydantic import BaseModel, Field, create_model

from models import subjects
from models.database import Row, Transaction, batches
from models.errors import NotFoundError
from models.tables import Utc, clocks, dependencies
from rules.clocks import KINDS
from rules.verdicts import Result, Verdict

_SUBJECTS = sa.select(clocks.c.subject)
_AT_LEAST = sa.bindparam("at_least", type_=sa.Integer)
_MARK_STALE = clocks.update().values(
    urgency=sa.case((clocks.c.urgency < _AT_LEAST, clocks.c.urgency), else_=_AT_LEAST),
    stale_since=sa.func.coalesce(clocks.c.stale_since, sa.bindparam("now", type_=Utc)),
    touches=clocks.c.touches + 1,
    review_at=None,
)
_DEPENDENTS = sa.select(dependencies.c.clock).where(
    dependencies.c.subject.in_(sa.bindparam("changed", expanding=True))
)
_MARK_DEPENDENTS_STALE = _MARK_STALE.where(clocks.c.subject.in_(_DEPENDENTS))


class Urgency(IntEnum):
    """The order in which workers take stale clocks."""

    NEW = 0
    CHANGED = 1
    ROUTINE = 2


class Acknowledgement(BaseModel, frozen=True):
    """Somebody has seen the deadline, so higher tiers are not alerted. The deadline still runs."""

    by: str = Field(description="The user, token or contact that acknowledged.")
    at: datetime = Field(description="When they did.")
    note: str | None = Field(None, description="What they wrote, if anything.")


# A deadline gives its name twice: as `name`, and under its own kind's field, such as `notice`.
_NAME_FIELDS: dict[str, Any] = {
    kind.verdict.name_field: (str | None, Field(None, description=f"`name`, for a {name}."))
    for name, kind in KINDS.items()
}
if TYPE_CHECKING:
    _NamedByKind = Result
else:
    _NamedByKind = create_model("NamedByKind", __base__=Result, **_NAME_FIELDS)


class Deadline(_NamedByKind):
    """A running clock of any kind, in brief."""

    kind: str = Field(description=f"One of: {', '.join(KINDS)}. More may be added.")
    name: str = Field(description="The name of the notice, request or complaint.")
    status: str = Field(description="`open`, or `overdue` once `due_at` has passed.")
    provisional: bool = Field(description="Whether a missing fact could still change the deadline.")
    owed_by: str | None = Field(description="The licensee that must act.")
    ours: bool | None = Field(description="Whether `owed_by` is one of our licensees.")
    window: str | None = Field(description="How long is allowed, such as `24h` or `90d`.")
    received_at: datetime = Field(description="When the clock started.")
    due_at: datetime | None = Field(description="The deadline.")
    advice: str = Field(description="What to do now.")
    acknowledgement: Acknowledgement | None = Field(description="Null until somebody gives one.")
    owner: str | None = Field(None, description="Who looks after it, and gets all of its alerts.")


class Clock(NamedTuple):
    """A clock as it is tracked. It is `stale` while newer facts wait for a worker."""

    subject: str
    verdict: Verdict
    acknowledgement: Acknowledgement | None
    depends_on: list[str]
    stale: bool
    decided_at: datetime | None = None
    owner: str | None = None
    # The `sender` and `subject` of the message that opened it, if one did.
    mail: Mapping[str, Any] | None = None

    @classmethod
    def from_row(cls, row: Row, now: datetime) -> Clock:
        return cls(
            subject=row.subject,
            verdict=parse_verdict(row.kind, row.verdict).aged(now),
            acknowledgement=row.acknowledgement and Acknowledgement(**row.acknowledgement),
            depends_on=row.depends_on,
            stale=row.urgency is not None,
            decided_at=row.decided_at,
            owner=row.owner,
            mail=row.mail,
        )

    @property
    def fingerprint(self) -> str:
        """Changes with the verdict, so that nobody can review one that they did not see."""
        return hashlib.sha256(self.verdict.model_dump_json().encode()).hexdigest()[:16]

    def to_dict(self) -> dict[str, Any]:
        acknowledgement = self.acknowledgement and self.acknowledgement.model_dump(mode="json")
        return {**self.verdict.to_dict(), "acknowledgement": acknowledgement, "owner": self.owner}

    def to_deadline(self) -> Deadline:
        deadline = {
            **dict(self.verdict),
            "acknowledgement": self.acknowledgement,
            "owner": self.owner,
        }
        return Deadline(kind=self.verdict.kind, name=self.verdict.name, **deadline)


def needs_new_acknowledgement(verdict: Verdict, previous: Verdict | None) -> bool:
    """Whether somebody must look at a decision, even if they have seen the one before it.

    That is so when it asks more of us, and when it says that there is no duty after all.
    """
    if not verdict.running and verdict.status != "no_duty":
        return False
    if previous is None or (verdict.may_be_ours and not previous.may_be_ours):
        return True
    if verdict.status == "no_duty":
        return previous.status != "no_duty"
    if not previous.running:
        return True
    return bool(verdict.due_at and previous.due_at and verdict.due_at < previous.due_at)


def gives_relief(verdict: Verdict, previous: Verdict | None) -> bool:
    """Whether a running clock has stopped, got longer, or become somebody else's."""
    if previous is None or not previous.running:
        return False
    if not verdict.running or (previous.may_be_ours and not verdict.may_be_ours):
        return True
    return bool(verdict.due_at and previous.due_at and verdict.due_at > previous.due_at)


def parse_verdict(kind: str, text: str) -> Verdict:
    return KINDS[kind].verdict.model_validate_json(text)


def start(transaction: Transaction, received: Mapping[str, datetime]) -> None:
    """Track each of these subjects, unless it is tracked already."""
    known = transaction.select_in(_SUBJECTS, clocks.c.subject, received)
    new = sorted(received.keys() - {row.subject for row in known})
    rows = [
        {
            "subject": subject,
            "kind": subjects.split(subject)[0],
            "received_at": received[subject],
            "urgency": Urgency.NEW,
            "stale_since": transaction.now,
        }
        for subject in new
    ]
    transaction.insert(clocks, rows)
    transaction.insert(dependencies, [{"subject": subject, "clock": subject} for subject in new])


def mark_stale(transaction: Transaction, which: sa.ColumnElement[bool], urgency: Urgency) -> None:
    """Queue these clocks to be decided again. One that is waiting already keeps its place."""
    values = {"at_least": int(urgency), "now": transaction.now}
    transaction.connection.execute(_MARK_STALE.where(which), values)


def mark_dependents_stale(
    transaction: Transaction, changed: Iterable[str], urgency: Urgency = Urgency.CHANGED
) -> None:
    for batch in batches(changed):
        values = {"at_least": int(urgency), "now": transaction.now, "changed": batch}
        transaction.connection.execute(_MARK_DEPENDENTS_STALE, values)


# A range, not IS NOT NULL, so that both databases use the index.
IS_STALE = clocks.c.urgency >= int(Urgency.NEW)


def count_stale(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.count()).where(IS_STALE)).scalar_one()


def any_stale(connection: sa.Connection) -> bool:
    query = sa.select(clocks.c.urgency).where(IS_STALE).order_by(clocks.c.urgency).limit(1)
    return connection.execute(query).first() is not None


class UndecidedError(NotFoundError):
    """The clock is on record, but no worker has decided it yet."""


def get(connection: sa.Connection, subject: str, now: datetime) -> Clock:
    kind, name = subjects.split(subject)
    row = None
    # PostgreSQL refuses a NUL in a query, and no name holds one.
    if "\0" not in name:
        row = connection.execute(clocks.select().where(clocks.c.subject == subject)).first()
    if row is None:
        raise NotFoundError(f"there is no {kind} named {name!r}")
    if row.verdict is None:
        raise UndecidedError(
            f"{kind} {name} is stored, but no worker has decided it yet; is `serve` running?"
        )
    return Clock.from_row(row, now)
