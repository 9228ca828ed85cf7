"""Reading the audit trail, a page at a time, so that its size never matters."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from models import subjects
from models.audit.chain import head
from models.clocks import Acknowledgement, Clock, needs_new_acknowledgement, parse_verdict
from models.database import Database, Row, select_in
from models.errors import NotFoundError
from models.tables import audit, dependencies
from models.times import iso
from rules.clocks import KINDS
from rules.verdicts import Verdict

_PAGE = 500


class Entry(NamedTuple):
    """One entry of the trail. `line` is the text that was hashed."""

    seq: int
    at: datetime
    kind: str
    actor: str
    subject: str | None
    data: dict[str, Any]
    hash: str
    line: str

    @classmethod
    def from_row(cls, row: Row) -> Entry:
        data = json.loads(row.line)["data"]
        return cls(row.seq, row.at, row.kind, row.actor, row.subject, data, row.hash, row.line)


@dataclass(frozen=True)
class Filter:
    """`case` names a clock of any kind. `kind` is a whole kind, or the part before its dot."""

    case: str | None = None
    station: str | None = None
    person: str | None = None
    kind: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    subject: str | None = None

    def conditions(self) -> Iterator[sa.ColumnElement[bool]]:
        if self.subject:
            yield audit.c.subject == self.subject
        if self.case:
            yield audit.c.subject.in_([subjects.key(kind, self.case) for kind in KINDS])
        if self.station:
            station = subjects.key("station", self.station)
            its_clocks = sa.select(dependencies.c.clock).where(dependencies.c.subject == station)
            yield audit.c.subject.in_(its_clocks.union(sa.select(sa.literal(station))))
        if self.person:
            # An actor is a name, perhaps followed by how that person came in: "ops (API)".
            yield (audit.c.actor == self.person) | audit.c.actor.startswith(
                f"{self.person} (", autoescape=True
            )
        if self.kind:
            yield audit.c.kind.startswith(self.kind, autoescape=True)
        if self.since:
            yield audit.c.at >= self.since
        if self.until:
            yield audit.c.at <= self.until


def page(
    connection: sa.Connection,
    which: Filter,
    limit: int,
    past: int | None = None,
    *,
    newest_first: bool = False,
) -> list[Entry]:
    """The entries that come after number `past`, in the chosen direction."""
    query = audit.select().where(*which.conditions()).limit(limit)
    if past is not None:
        query = query.where(audit.c.seq < past if newest_first else audit.c.seq > past)
    order = audit.c.seq.desc() if newest_first else audit.c.seq
    return [Entry.from_row(row) for row in connection.execute(query.order_by(order))]


def stream(database: Database, which: Filter, last: int | None = None) -> Iterator[Row]:
    """Every matching row up to `last`, or up to the end as it stands at the start."""
    if last is None:
        with database.read() as connection:
            last = head(connection).seq
    query = (
        audit.select()
        .where(*which.conditions(), audit.c.seq <= last)
        .order_by(audit.c.seq)
        .limit(_PAGE)
    )
    # A connection for each page, so that a slow reader holds none open.
    next_page = query
    while True:
        with database.read() as connection:
            rows = connection.execute(next_page).all()
        yield from rows
        if len(rows) < _PAGE:
            return
        next_page = query.where(audit.c.seq > rows[-1].seq)


def numbered(connection: sa.Connection, seqs: Iterable[int]) -> list[Entry]:
    return [Entry.from_row(row) for row in select_in(connection, audit.select(), audit.c.seq, seqs)]


def as_known(connection: sa.Connection, subject: str, moment: datetime) -> Clock:
    """A clock as the system saw it at that moment, before later corrections."""
    kind, name = subjects.split(subject)
    its_own = audit.c.subject == subject
    # By number and not by time, since a machine's clock can be wrong for a while.
    latest = sa.select(sa.func.max(audit.c.seq)).where(its_own, audit.c.at <= moment)
    last_known = connection.execute(latest).scalar() or 0
    history = audit.select().where(
        its_own,
        audit.c.kind.in_(
            ["decision.made", "clock.acknowledged", "clock.assigned", "clock.unassigned"]
        ),
        audit.c.seq <= last_known,
    )
    verdict: Verdict | None = None
    acknowledgement = None
    owner = None
    for entry in map(Entry.from_row, connection.execute(history.order_by(audit.c.seq))):
        if entry.kind == "clock.acknowledged":
            acknowledgement = Acknowledgement(by=entry.actor, at=entry.at, note=entry.data["note"])
        elif entry.kind == "decision.made":
            previous = verdict
            verdict = parse_verdict(kind, json.dumps(entry.data["verdict"]))
            if needs_new_acknowledgement(verdict, previous):
                acknowledgement = None
        else:
            owner = entry.data.get("owner")
    if verdict is None:
        raise NotFoundError(f"{kind} {name} was not known at {iso(moment)}")
    return Clock(
        subject, verdict.aged(moment), acknowledgement, depends_on=[], stale=False, owner=owner
    )
