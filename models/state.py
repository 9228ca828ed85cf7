"""Small values that the processes share, each with the time at which it was last stored."""

from __future__ import annotations

from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from models.database import Transaction
from models.tables import state

_GET = state.select().where(state.c.key == sa.bindparam("wanted"))
_PUT = state.update().where(state.c.key == sa.bindparam("wanted"))


class Value(NamedTuple):
    value: Any = None
    at: datetime | None = None


def get(connection: sa.Connection, key: str) -> Value:
    row = connection.execute(_GET, {"wanted": key}).first()
    return Value(row.value, row.at) if row else Value()


def put(transaction: Transaction, key: str, value: object = None) -> None:
    row = {"value": value, "at": transaction.now}
    updated = transaction.connection.execute(_PUT, {"wanted": key, **row})
    if not updated.rowcount:
        transaction.insert(state, [{"key": key, **row}])
