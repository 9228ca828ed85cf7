"""The licensees on record, as they are now defined."""

from __future__ import annotations

import sqlalchemy as sa

from models.events.load import parse_stored
from models.events.schemas import LicenseeDefined
from models.tables import clocks, events

_corrections = events.alias("corrections")
_DEFINITIONS = (
    sa.select(events.c.type, events.c.body)
    .where(
        events.c.subject > "licensee:",
        events.c.subject < "licensee;",
        ~sa.exists().where(_corrections.c.supersedes == events.c.id),
    )
    .order_by(events.c.id)
)


def defined(connection: sa.Connection) -> list[LicenseeDefined]:
    """Of two definitions of one licensee, that with the later id counts."""
    by_name = {}
    for row in connection.execute(_DEFINITIONS):
        event = parse_stored(row.type, row.body)
        if isinstance(event, LicenseeDefined):
            by_name[event.licensee] = event
    return list(by_name.values())


def any_is_ours(connection: sa.Connection) -> bool:
    """Until one is, any clock may be ours."""
    return any(licensee.ours for licensee in defined(connection))


def may_be_ours(connection: sa.Connection) -> sa.ColumnElement[bool]:
    """The condition on `clocks` for those that may be ours."""
    if not any_is_ours(connection):
        return sa.true()
    return clocks.c.may_be_ours == sa.true()
