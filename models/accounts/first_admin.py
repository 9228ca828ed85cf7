"""The one-time link by which the first admin makes an account."""

from __future__ import annotations

from datetime import datetime, timedelta

import sqlalchemy as sa

from models.accounts import credentials, users
from models.accounts.roles import Role
from models.database import Transaction
from models.tables import events

LASTS = timedelta(minutes=30)

_HOLDER = "first admin"


def is_unused(connection: sa.Connection) -> bool:
    """Whether there is no user, token or event. A link would hand those to whoever read it."""
    if users.everyone(connection) or credentials.issued(connection, "token"):
        return False
    return connection.execute(sa.select(events.c.seq).limit(1)).first() is None


def issue(transaction: Transaction) -> str:
    """Make the link's secret. Any earlier one stops working."""
    withdraw(transaction)
    return credentials.issue(transaction, "setup", _HOLDER, Role.ADMIN, LASTS)


def is_valid(connection: sa.Connection, secret: str, now: datetime) -> bool:
    if credentials.identify(connection, "setup", secret, now) is None:
        return False
    return not users.everyone(connection)


def withdraw(transaction: Transaction) -> None:
    credentials.withdraw(transaction, "setup", _HOLDER)
