"""The screening worker's step. It imports the heavy modules only once there is work for them."""

from __future__ import annotations

import logging

from sqlalchemy.exc import DBAPIError

from models.screening import capacity, leases
from models.screening.leases import Piece
from worker.runtime.process import Runtime
from worker.screening import due
from worker.screening.writing import ROWS_AT_ONCE, is_short_of_disk, politely

log = logging.getLogger(__name__)


def screen(runtime: Runtime) -> bool:
    """Mark what has changed, or else screen one piece. Say whether to go on at once."""
    with runtime.database.read() as connection:
        if not due.is_due(connection, runtime.settings, runtime.now()):
            return False
        has_changes = due.has_changes(connection, runtime.settings, runtime.now())
        is_full = capacity.is_full(connection)
    if has_changes:
        from worker.screening import invalidation

        invalidation.mark_changes(runtime)
        return True
    if is_full:
        with politely(runtime.database) as transaction:
            capacity.make_room(transaction, ROWS_AT_ONCE // 2)
        return True
    if is_short_of_disk(runtime.database):
        return False
    return _screen_piece(runtime)


def _screen_piece(runtime: Runtime) -> bool:
    from worker.screening import pieces

    settings = runtime.settings
    indexed = runtime.indexed_terrain()
    with runtime.database.write() as transaction:
        seen = due.noticed(transaction.connection)
        # Results that rest on anything but what was noticed might never be put right.
        if (seen.basis, seen.terrain) != (due.basis(settings), indexed.fingerprint):
            return False
        piece = leases.claim(transaction)
    if piece is None:
        return False
    try:
        pieces.screen_piece(runtime, settings, indexed, piece)
    except DBAPIError:
        # The lease will run out, and then the piece is tried again.
        raise
    except Exception:
        _give_up(runtime, piece)
        # The scheduler sets the pace from here, so a fault in every piece cannot flood the log.
        return False
    with runtime.database.write() as transaction:
        leases.release(transaction, piece)
    return True


def _give_up(runtime: Runtime, piece: Piece) -> None:
    log.exception(
        "Could not screen a piece of %d, from %s on", len(piece.stations), piece.stations[0]
    )
    with runtime.database.write() as transaction:
        leases.fail(transaction, piece)
