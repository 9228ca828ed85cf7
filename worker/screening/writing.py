"""Using the worker, the one write lock and the disk, without taking any of them from a notice."""

from __future__ import annotations

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager

from models.database import Database, Transaction

# Few enough to be written in some tens of milliseconds.
ROWS_AT_ONCE = 1_000

# The rest of a lease is given back after this, so that a worker which is told to stop soon does.
_TURN_S = 3
_LONGEST_REST_S = 0.25
_LEAST_FREE_BYTES = 250 * 2**20


def end_of_turn(loading_since: float) -> float:
    """When to stop, by the monotonic clock, now that the leased stations' neighbors are loaded."""
    now = time.monotonic()
    # Where stations are so dense that loading them is slow, it must not be most of the work.
    return now + max(_TURN_S, 4 * (now - loading_since))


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
