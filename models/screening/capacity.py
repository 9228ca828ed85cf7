"""A ceiling on the stored pairs. A dense network has enough of them to fill any disk.

At the ceiling screening pauses, and only the pairs of waiting stations are deleted, which are out
of date anyway. That leaves room to screen a changed station again, or all within a shorter range.
"""

from __future__ import annotations

import sqlalchemy as sa

from models.database import Transaction
from models.screening import leases, store, summary
from models.screening.store import Change

# About 3 GB on SQLite.
MOST_PAIRS = 20_000_000


def is_full(connection: sa.Connection) -> bool:
    return summary.totals(connection).pairs >= MOST_PAIRS


def is_paused(connection: sa.Connection) -> bool:
    """Whether the store is full, with nothing left in it that is out of date."""
    return is_full(connection) and leases.first_outdated(connection) is None


def make_room(transaction: Transaction, most_rows: int) -> None:
    """Delete some pairs of one station that waits to be screened again."""
    station = leases.first_outdated(transaction.connection)
    if station is None:
        return
    pairs = store.pairs_of(transaction.connection, [station], limit=most_rows)
    store.apply(transaction, [Change(key, pair, None) for key, pair in pairs.items()])
    leases.take_over_pairs(transaction, station)
    if not pairs:
        leases.forget_screening(transaction, station)
