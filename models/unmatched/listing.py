"""Listing the unmatched events, under what each of them names, and dismissing them."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from models import subjects
from models.database import Row, Transaction, select_in
from models.errors import InputError, NotFoundError, Problem
from models.events.descriptions import name_event
from models.events.fields import check_text
from models.events.load import LATEST, parse_stored
from models.events.schemas import Event
from models.tables import events, unmatched
from models.unmatched.references import KnownNames
from models.unmatched.status import POSITION, Status
from models.unmatched.warnings import describe_unknown
from rules.wording import count as count_of

_LISTED = unmatched.c.status != Status.DISMISSED
_LAST_SEQ = sa.func.max(unmatched.c.seq)
_ANY_ALERTED = sa.func.max(sa.case((unmatched.c.status == Status.ALERTED, 1), else_=0))
_BY_TARGET = (
    sa.select(
        unmatched.c.target,
        sa.func.count().label("events"),
        _LAST_SEQ.label("last_seq"),
        sa.func.max(unmatched.c.detail).label("detail"),
    )
    .where(_LISTED)
    .group_by(unmatched.c.target)
    .order_by(_ANY_ALERTED.desc(), _LAST_SEQ.desc(), unmatched.c.target)
)


class Unmatched(NamedTuple):
    """A name that is not on record, or a station outside its area, with the events that say so."""

    target: str
    match: str | None
    detail: str | None
    events: int
    latest: Event
    last_seq: int

    @property
    def kind(self) -> str:
        return subjects.split(self.target)[0]

    @property
    def name(self) -> str:
        return subjects.split(self.target)[1]

    @property
    def problem(self) -> str:
        """What is wrong, as a sentence."""
        if self.kind == POSITION:
            return f"Station {self.name} is {self.detail}."
        text = describe_unknown(self.target, self.match)
        stop = "" if self.match else "."
        return f"{text[0].upper()}{text[1:]}{stop}"

    @property
    def text(self) -> str:
        text = f"{self.problem} Event {self.latest.id} says that {name_event(self.latest)}."
        if self.events > 1:
            text += f" It is named in {count_of(self.events - 1, 'earlier event')} too."
        return text


def count(connection: sa.Connection) -> int:
    """How many names and positions are listed."""
    query = sa.select(sa.func.count(unmatched.c.target.distinct())).where(_LISTED)
    return connection.execute(query).scalar_one()


def listed(
    connection: sa.Connection, most: int, among: Collection[str] | None = None
) -> list[Unmatched]:
    """The respellings of known names first, since those are surely slips; then the newest."""
    known = KnownNames(connection)

    def respelled_first(row: Row) -> bool:
        return known.likely_match(row.target, typos=False) is None

    rows = list(connection.execute(_BY_TARGET))
    if among is not None:
        rows = [row for row in rows if row.target in among]
    rows = sorted(rows, key=respelled_first)[:most]

    query = sa.select(events.c.seq, events.c.type, events.c.body)
    latest = {}
    for row in select_in(connection, query, events.c.seq, {row.last_seq for row in rows}):
        latest[row.seq] = parse_stored(row.type, row.body)
    found = []
    for target, events_naming_it, last_seq, detail in rows:
        match = known.likely_match(target)
        found.append(Unmatched(target, match, detail, events_naming_it, latest[last_seq], last_seq))
    return found


def events_naming(connection: sa.Connection, target: str, most: int) -> list[Event]:
    """The listed events that name this, newest first."""
    query = (
        sa.select(events.c.type, events.c.body)
        .join(unmatched, unmatched.c.seq == events.c.seq)
        .where(unmatched.c.target == target, _LISTED)
        .order_by(events.c.seq.desc())
        .limit(most)
    )
    return [parse_stored(*row) for row in connection.execute(query)]


def dismiss(
    transaction: Transaction, target: str, note: str, actor: str, up_to: int = LATEST
) -> int:
    """Stop listing the events that name this, up to that number, and return how many they are.

    A later event that names it is listed afresh, because that may be a new slip.
    """
    note = check_text(note).strip()
    if not note:
        raise InputError(Problem("say why this needs no correction", "note"))
    found = listed(transaction.connection, 1, among={target})
    if not found:
        raise NotFoundError(f"{target!r} is not among the unmatched names")
    seen = unmatched.update().where(unmatched.c.target == target, unmatched.c.seq <= up_to, _LISTED)
    changes = {"status": Status.DISMISSED, "review_at": None}
    dismissed = transaction.connection.execute(seen, changes).rowcount
    (entry,) = found
    subject = entry.latest.subject if entry.kind == POSITION else target
    data = {"text": entry.problem, "note": note, "events": dismissed}
    transaction.audit.append("unmatched.dismissed", actor, subject, data)
    return dismissed
