"""Noticing that the database has been deleted, swapped or rolled back.

The database cannot tell that itself. Files in the home folder say where its trail had got to:
the latest checkpoint, and the snapshot. One that the trail does not reach is evidence of a loss,
and is never overwritten.
"""

from __future__ import annotations

import fcntl
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import sqlalchemy as sa

from models import state
from models.audit import chain
from models.audit.checkpoints import LATEST_FILE, has_entry, latest_checkpoint, make_checkpoint
from rules.wording import when
from worker.alerts.outbox import alerting
from worker.monitoring import losses, snapshot
from worker.monitoring.losses import Loss
from worker.monitoring.snapshot import Snapshot
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

SUMMARY = "The database has LOST RECORDS, so some clocks may not be tracked."

_LOST_SNAPSHOTS = "lost-*.json"
_OLD_EVIDENCE = "before-loss"


def find_evidence(connection: sa.Connection, home: Path) -> dict[Path, Snapshot]:
    """Each file that knows of entries that the database does not have."""
    seen = {}
    if checkpoint := latest_checkpoint(home):
        head = chain.Head(checkpoint.seq, checkpoint.hash)
        signed_at = datetime.fromisoformat(checkpoint.at)
        seen[home / LATEST_FILE] = Snapshot(at=signed_at, head=head, last_input=head)
    seen |= saved_snapshots(home)
    return {
        path: each for path, each in seen.items() if not has_entry(connection, *each.last_input)
    }


def saved_snapshots(home: Path) -> dict[Path, Snapshot]:
    paths = [*sorted(home.glob(_LOST_SNAPSHOTS)), home / snapshot.FILE_NAME]
    loaded = {path: snapshot.load(path) for path in paths}
    return {path: each for path, each in loaded.items() if each}


def combine(evidence: Iterable[Snapshot]) -> Snapshot:
    """All that was known, as one snapshot."""
    snapshots = sorted(evidence, key=lambda each: each.at)
    by_subject = {clock.subject: clock for each in snapshots for clock in each.clocks}
    return Snapshot(
        at=snapshots[-1].at,
        running=sum(each.running for each in snapshots),
        clocks=list(by_subject.values()),
        access_changes=[change for each in snapshots for change in each.access_changes],
    )


class DatabaseWatch:
    """Keeps the snapshot current, and alerts for as long as the database is behind it."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._home = runtime.settings.home
        # Also held in memory, since a full disk leaves the file out of date.
        self.latest = snapshot.load(self._home / snapshot.FILE_NAME)

    def check(self) -> None:
        with locked(self._home), self._runtime.database.read() as connection:
            evidence = find_evidence(connection, self._home)
            if lost := evidence.get(self._home / snapshot.FILE_NAME):
                # Move it out of the way of the new snapshots. Renaming works on a full disk.
                kept = self._home / f"lost-{lost.last_input.hash[:12]}.json"
                (self._home / snapshot.FILE_NAME).replace(kept)
            self._update_snapshot(connection)
        if evidence:
            self._alert(combine(evidence.values()))
        else:
            losses.end(self._runtime, "database", "The database has all of its records again.")

    def _update_snapshot(self, connection: sa.Connection) -> None:
        previous = self.latest
        if previous and not has_entry(connection, *previous.head):
            previous = None
        is_saved = (self._home / snapshot.FILE_NAME).exists()
        if previous and previous.head == chain.head(connection) and is_saved:
            return
        self.latest = snapshot.take(connection, self._runtime.now(), previous)
        try:
            snapshot.save(self._home, self.latest)
        except OSError as error:
            log.warning("Could not save %s: %s", snapshot.FILE_NAME, error.strerror)

    def _alert(self, lost: Snapshot) -> None:
        def is_due(connection: sa.Connection) -> bool:
            stored, last_alert_at = state.get(connection, "loss:database")
            return lost.calls_for_alert(last_alert_at if stored else None, self._runtime.now())

        with self._runtime.database.read() as connection:
            if not is_due(connection):
                return
        with alerting(self._runtime) as outbox:
            # Asked again under the lock, in case there is a second scheduler.
            if is_due(outbox.transaction.connection):
                losses.record(outbox, _describe(self._runtime, lost), announce=True)


def _describe(runtime: Runtime, lost: Snapshot) -> Loss:
    lines = [
        "It was deleted or rolled back, or database_url names another one.",
        "Correct database_url, or restore a backup. What arrives meanwhile is tracked.",
        "Accounts and API tokens that were lost do not work, so systems may fail to send notices.",
    ]
    if clocks := lost.describe_clocks(runtime.now(), runtime.zone):
        last_seen = when(lost.at, runtime.zone)
        lines += [f"These were running on {last_seen}. Follow them by hand:", *clocks]
    return Loss(cause="database", summary=SUMMARY, lines=lines)


def accept(runtime: Runtime, actor: str) -> Loss:
    """Make the database, as it is, the record from now on."""
    home = runtime.settings.home
    with locked(home):
        with alerting(runtime) as outbox:
            evidence = find_evidence(outbox.transaction.connection, home)
            if evidence:
                losses.record(
                    outbox, _describe(runtime, combine(evidence.values())), announce=False
                )
            loss = losses.accept(outbox, "database", actor)
        put_away(runtime, list(evidence))
    make_checkpoint(runtime.database, runtime.signer)
    return loss


def put_away(runtime: Runtime, evidence: list[Path]) -> None:
    """Keep these files where they no longer count."""
    folder = runtime.settings.home / _OLD_EVIDENCE
    for path in evidence:
        folder.mkdir(mode=0o700, exist_ok=True)
        path.replace(folder / f"{runtime.now():%Y%m%dT%H%M%S%f}-{path.name}")


@contextmanager
def locked(home: Path) -> Iterator[None]:
    """Keeps the scheduler from taking a restore that is under way for a loss."""
    with (home / ".evidence.lock").open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield
