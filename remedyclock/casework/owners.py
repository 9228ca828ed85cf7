"""A clock's owner: the contact or console user who looks after it, and gets all of its alerts."""

from __future__ import annotations

import sqlalchemy as sa

from models import clocks
from models.accounts import users
from models.clocks import Clock
from models.errors import InputError, Problem, excerpt, suggest
from models.settings.schema import Settings
from models.tables import clocks as table
from worker.runtime.process import Runtime


def candidates(connection: sa.Connection, settings: Settings) -> list[str]:
    """The names that an owner can have: every contact's, and every enabled user's."""
    names = {contact.name for contact in settings.contacts}
    names.update(user.name for user in users.everyone(connection) if not user.disabled)
    return sorted(names, key=str.casefold)


def aliases(settings: Settings, name: str) -> frozenset[str]:
    """Every name under which this person can own a clock, as a user or as a contact."""
    names = {name}
    for contact in settings.contacts:
        if contact.answers_to(name):
            names.add(contact.name)
            names.add(contact.user or contact.name)
    return frozenset(names)


def warning(settings: Settings, owner: str | None) -> str | None:
    """What to say of an owner whom no alert can reach."""
    if owner is None or any(contact.answers_to(owner) for contact in settings.contacts):
        return None
    advice = "Add a contact of that name, or name them as a contact's user."
    return f"{owner} has no contact, and so gets no alerts. {advice}"


def assign(runtime: Runtime, subject: str, owner: str | None, actor: str) -> Clock:
    """Set a clock's owner, or clear it with None. Only a change is audited."""
    settings = runtime.settings
    with runtime.database.write() as transaction:
        clock = clocks.get(transaction.connection, subject, transaction.now)
        if owner is not None:
            owner = _as_on_record(owner, candidates(transaction.connection, settings))
        if owner == clock.owner:
            return clock
        transaction.update(table.c.subject, {subject: {"owner": owner}})
        if owner is None:
            transaction.audit.append("clock.unassigned", actor, subject, {})
        else:
            transaction.audit.append("clock.assigned", actor, subject, {"owner": owner})
    return clock._replace(owner=owner)


def _as_on_record(typed: str, names: list[str]) -> str:
    """A mistyped owner would get no alerts, so only a known name is taken, in any letter case."""
    typed = typed.strip()
    if typed in names:
        return typed
    for name in names:
        if name.casefold() == typed.casefold():
            return name
    cause = f"{excerpt(typed)} is neither a contact nor an enabled user{suggest(typed, names)}"
    raise InputError(Problem(cause, "owner"))
