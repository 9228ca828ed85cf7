"""Small values that the processes share."""

from __future__ import annotations

from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from models.database import Transaction
from models.tables import state


class Value(NamedTuple):
    value: Any = None
    at: datetime | None = None


def get(connection: sa.Connection, key: str) -> Value:
    query = sa.select(state.c.value, state.c.at).where(state.c.key == key)
    return Value(*connection.execute(query).first() or ())


def put(transaction: Transaction, key: str, value: object = None) -> None:
    row = {"value": value, "at": transaction.now}
    if not transaction.connection.execute(state.update().where(state.c.key == key), row).rowcount:
        transaction.insert(state, [{"key": key, **row}])
