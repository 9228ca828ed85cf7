"""Choosing clocks, and reading them a page at a time."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, get_args

import sqlalchemy as sa

from models import licensees, search
from models.clocks import Clock
from models.errors import InputError, Problem
from models.tables import Utc, clocks, dependencies
from models.times import instant, parse_moment
from rules.clocks import KINDS
from rules.verdicts import RUNNING

Condition = sa.ColumnElement[bool]

_BATCH = 1_000


def _statuses() -> tuple[str, ...]:
    """What a list can be filtered by: three groups, and each status of each kind of clock."""
    found = ["running", "ended", "unreviewed"]
    for kind in KINDS.values():
        found += get_args(kind.verdict.model_fields["status"].annotation)
    return tuple(dict.fromkeys(found))


STATUSES = _statuses()


class Order(NamedTuple):
    """The time that a list is sorted by. The subject breaks a tie."""

    time: sa.Column[datetime]
    ascending: bool


SOONEST_FIRST = Order(clocks.c.due_at, ascending=True)
LAST_DUE_FIRST = Order(clocks.c.due_at, ascending=False)
NEWEST_FIRST = Order(clocks.c.received_at, ascending=False)
LAST_TO_WAIT_FIRST = Order(clocks.c.unreviewed_since, ascending=False)


@dataclass(frozen=True)
class Selection:
    """Which clocks to list. Every field that is given must hold.

    `status` is one status, `running`, `ended`, or `unreviewed` for a "no duty" that waits for a
    person. `ours` takes whatever may be ours.
    """

    kind: str | None = None
    status: str | None = None
    search: str | None = None
    ours: bool | None = None
    provisional: bool | None = None
    acknowledged: bool | None = None
    depends_on: str | None = None
    owners: frozenset[str] | None = None
    owned: bool | None = None
    due_within: timedelta | None = None
    due_beyond: timedelta | None = None

    def __post_init__(self) -> None:
        if self.status and self.status not in STATUSES:
            raise InputError(Problem(f"must be one of {', '.join(STATUSES)}", "status"))

    @property
    def usual_order(self) -> Order:
        if self.status in ("running", *RUNNING):
            return SOONEST_FIRST
        if self.status == "unreviewed":
            return LAST_TO_WAIT_FIRST
        return NEWEST_FIRST

    def conditions(self, connection: sa.Connection, now: datetime) -> Iterator[Condition]:
        yield from self._status_conditions(connection, now)
        if self.kind:
            yield clocks.c.kind == self.kind
        if self.ours is not None:
            may_be_ours = licensees.may_be_ours(connection)
            yield may_be_ours if self.ours else _negated(may_be_ours)
        if self.provisional is not None:
            yield clocks.c.provisional == self.provisional
        if self.acknowledged is not None:
            yield clocks.c.acknowledgement.is_not(None) == self.acknowledged
        if self.owners is not None:
            yield clocks.c.owner.in_(sorted(self.owners))
        if self.owned is not None:
            yield clocks.c.owner.is_not(None) == self.owned
        if self.due_within:
            yield clocks.c.due_at <= now + self.due_within
        if self.depends_on:
            dependents = sa.select(dependencies.c.clock)
            yield clocks.c.subject.in_(dependents.where(dependencies.c.subject == self.depends_on))
        if self.search:
            yield search.clocks_matching(connection, self.search)

    def _status_conditions(self, connection: sa.Connection, now: datetime) -> Iterator[Condition]:
        if not self.status:
            yield clocks.c.status.is_not(None)
        elif self.status == "ended":
            yield clocks.c.status.is_not(None)
            yield clocks.c.running == sa.false()
        elif self.status == "unreviewed":
            yield clocks.c.unreviewed_since.is_not(None)
            yield licensees.may_be_ours(connection)
        elif self.status in ("running", *RUNNING):
            yield clocks.c.running == sa.true()
        else:
            yield clocks.c.status == self.status

        # The stored status lags until a worker has seen the deadline pass, so go by the time.
        # Only one lower bound is given, since SQLite might start from the looser of two.
        if self.due_beyond:
            yield clocks.c.due_at > now + self.due_beyond
        elif self.status == "open":
            yield clocks.c.due_at >= now
        if self.status == "overdue":
            yield clocks.c.due_at < now


def _negated(may_be_ours: Condition) -> Condition:
    """Written as an equality, because an index cannot serve `!=`."""
    if may_be_ours is sa.true():
        return sa.false()
    return clocks.c.may_be_ours == sa.false()


class Page(NamedTuple):
    clocks: list[Clock]
    next: str | None


def page(
    connection: sa.Connection,
    selection: Selection,
    now: datetime,
    limit: int,
    cursor: str | None = None,
    order: Order | None = None,
) -> Page:
    """Unless an order is given, running clocks come soonest first, and others newest first."""
    time, ascending = order or selection.usual_order
    query = clocks.select().where(*selection.conditions(connection, now))
    if ascending:
        query = query.order_by(time, clocks.c.subject)
    else:
        query = query.order_by(time.desc(), clocks.c.subject.desc())
    if cursor:
        place = sa.tuple_(time, clocks.c.subject)
        last_shown = _decode_cursor(cursor)
        query = query.where(place > last_shown if ascending else place < last_shown)

    # One row more than is asked for shows whether there is a next page.
    rows = connection.execute(query.limit(limit + 1)).all()
    next_cursor = None
    if len(rows) > limit:
        last = rows[limit - 1]
        next_cursor = _encode_cursor(last._mapping[time], last.subject)
    return Page([Clock.from_row(row, now) for row in rows[:limit]], next_cursor)


def each(
    connection: sa.Connection, selection: Selection, now: datetime, order: Order | None = None
) -> Iterator[Clock]:
    cursor = None
    while True:
        found, cursor = page(connection, selection, now, _BATCH, cursor, order)
        yield from found
        if cursor is None:
            return


def count(
    connection: sa.Connection, selection: Selection, now: datetime, most: int | None = None
) -> int:
    found = sa.select(clocks.c.subject).where(*selection.conditions(connection, now)).limit(most)
    return connection.execute(sa.select(sa.func.count()).select_from(found.subquery())).scalar_one()


def _encode_cursor(moment: datetime, subject: str) -> str:
    return base64.urlsafe_b64encode(f"{moment.isoformat()} {subject}".encode()).decode().rstrip("=")


def _decode_cursor(cursor: str) -> sa.Tuple:
    try:
        moment, subject = base64.urlsafe_b64decode(cursor + "==").decode().split(" ", 1)
        at = instant(parse_moment(moment), UTC)
    except ValueError:
        raise InputError(Problem("not a cursor that this service gave", "cursor")) from None
    return sa.tuple_(sa.literal(at, Utc), sa.literal(subject.replace("\0", "")))
