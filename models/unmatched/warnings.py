"""Warning whoever sends an event that it names something which is not on record."""

from __future__ import annotations

from collections.abc import Collection

import sqlalchemy as sa

from models import limits, subjects
from models.database import select_in
from models.errors import Problem
from models.events.parse import LocatedEvent
from models.tables import events
from models.unmatched.references import KnownNames, references_in
from rules.clocks import KINDS

# One use of a name: the event, its field, and the subject that the field names.
_Use = tuple[LocatedEvent, str, str]


def find_warnings(
    connection: sa.Connection | None, offered: Collection[LocatedEvent]
) -> list[Problem]:
    """The same before and after the events are stored. With no connection, they stand alone."""
    named = set()
    for located in offered:
        for _, subject in references_in(located.event):
            named.add(subject)
    known = KnownNames(connection, [located.event for located in offered])
    unknown = known.unknown(named)
    if not unknown:
        return []

    uses = _uses_of(unknown, connection, offered)
    if len(uses) > limits.PROBLEMS_SHOWN:
        uses = _most_telling_first(uses, known)
    warnings = []
    for located, field, subject in uses[: limits.PROBLEMS_SHOWN]:
        cause = describe_unknown(subject, known.likely_match(subject))
        warnings.append(located.problem(field, cause))
    left_out = uses[limits.PROBLEMS_SHOWN :]
    if left_out:
        located, field, _ = left_out[0]
        cause = f"more names are not on record, {len(left_out):,} counting this one"
        warnings.append(located.problem(field, cause))
    return warnings


def describe_unknown(subject: str, match: str | None) -> str:
    """Such as "station TX is not on record (did you mean tx?)"."""
    kind, name = subjects.split(subject)
    noun = KINDS[kind].verdict.noun if kind in KINDS else kind
    text = f"{noun} {name} is not on record"
    if kind == "licensee":
        text += " as ours or as a neighbor"
    if match:
        text += f" (did you mean {match}?)"
    return text


def _uses_of(
    unknown: set[str], connection: sa.Connection | None, offered: Collection[LocatedEvent]
) -> list[_Use]:
    """Where these names are used, by events that count."""
    uses = []
    for located in offered:
        for field, subject in references_in(located.event):
            if subject in unknown:
                uses.append((located, field, subject))
    superseded = {located.event.supersedes for located in offered}
    if connection is not None:
        ids = {located.event.id for located, _, _ in uses}
        rows = select_in(connection, sa.select(events.c.supersedes), events.c.supersedes, ids)
        superseded.update(row.supersedes for row in rows)
    return [use for use in uses if use[0].event.id not in superseded]


def _most_telling_first(uses: list[_Use], known: KnownNames) -> list[_Use]:
    """Each name once, led by those that respell a known one, so that a flood cannot hide a slip."""
    first_use: dict[str, _Use] = {}
    for located, field, subject in uses:
        first_use.setdefault(subject, (located, field, subject))
    respelled = []
    others = []
    for subject, use in first_use.items():
        if known.likely_match(subject, typos=False):
            respelled.append(use)
        else:
            others.append(use)
    return respelled + others
