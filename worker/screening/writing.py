"""Using the one write lock, and the disk, without taking either from a notice."""

from __future__ import annotations

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager

from models.database import Database, Transaction

# Few enough to be written in some tens of milliseconds.
ROWS_AT_ONCE = 1_000

_LONGEST_REST_S = 0.25
_LEAST_FREE_BYTES = 250 * 2**20


def is_short_of_disk(database: Database) -> bool:
    """Pairs can run to gigabytes, and a full disk would stop every clock. Only SQLite can tell."""
    if database.file is None:
        return False
    return shutil.disk_usage(database.file.parent).free < _LEAST_FREE_BYTES


@contextmanager
def politely(database: Database) -> Iterator[Transaction]:
    """Write, and then leave the lock alone for as long as it was held.

    SQLite has no queue: a writer that waits only looks now and then, and must find the lock free.
    """
    with database.write() as transaction:
        started = time.monotonic()
        yield transaction
    time.sleep(min(time.monotonic() - started, _LONGEST_REST_S))
