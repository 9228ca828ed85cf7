"""Using the one write lock without keeping a notice waiting for it."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from models.database import Database, Transaction

# Few enough to be written in some tens of milliseconds.
ROWS_AT_ONCE = 1_000

_LONGEST_REST_S = 0.25


@contextmanager
def politely(database: Database) -> Iterator[Transaction]:
    """Write, and then leave the lock alone for as long as it was held.

    SQLite has no queue: a writer that waits only looks now and then, and must find the lock free.
    """
    with database.write() as transaction:
        started = time.monotonic()
        yield transaction
    time.sleep(min(time.monotonic() - started, _LONGEST_REST_S))
