"""The imports that the console runs. They are kept here so that any API process can show them."""

from __future__ import annotations

import re
import secrets
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any, NamedTuple

import sqlalchemy as sa

from models.database import Row, Transaction
from models.tables import imports

KEPT_FOR = timedelta(days=7)
# A running job reports every second or so. After this long, its process is taken to be dead.
SILENT_AFTER = timedelta(seconds=30)

_ID = re.compile(r"[0-9a-f]{24}")


class Stage(StrEnum):
    READING = "reading"
    COMPARING = "comparing"
    TRYING = "trying"
    STORING = "storing"
    PREVIEWED = "previewed"
    REFUSED = "refused"
    INTERRUPTED = "interrupted"
    STORED = "stored"


RUNNING = (Stage.READING, Stage.COMPARING, Stage.TRYING, Stage.STORING)


class Job(NamedTuple):
    """An import without its file. `done` and `total` count the steps of its present stage."""

    id: str
    run: str
    actor: str
    kind: str
    file_name: str
    options: dict[str, str]
    stage: str
    done: int
    total: int
    reported_at: datetime
    result: dict[str, Any]

    @property
    def is_running(self) -> bool:
        return self.stage in RUNNING

    def is_silent(self, now: datetime) -> bool:
        return self.is_running and abs(now - self.reported_at) > SILENT_AFTER


_JOBS = sa.select(*(imports.c[name] for name in Job._fields))


def create(
    transaction: Transaction,
    actor: str,
    kind: str,
    file: tuple[str, bytes],
    options: dict[str, str],
) -> Job:
    expired = imports.c.reported_at < transaction.now - KEPT_FOR
    transaction.connection.execute(imports.delete().where(expired))
    file_name, data = file
    # PostgreSQL refuses text that holds a NUL.
    file_name = file_name.replace("\0", "")
    start = _start_of_run(transaction, actor, options)
    job = Job(id=secrets.token_hex(12), kind=kind, file_name=file_name, **start)
    transaction.insert(imports, [{**job._asdict(), "data": data}])
    return job


def run_again(transaction: Transaction, job: Job, actor: str, options: dict[str, str]) -> Job:
    start = _start_of_run(transaction, actor, options)
    transaction.update(imports.c.id, {job.id: start})
    return job._replace(**start)


def report(transaction: Transaction, job: Job, **columns: Any) -> bool:
    """Note how this run is getting on. False if it has ended, or was given up for dead."""
    this_run = imports.update().where(
        imports.c.id == job.id, imports.c.run == job.run, imports.c.stage.in_(RUNNING)
    )
    changes = {**columns, "reported_at": transaction.now}
    return bool(transaction.connection.execute(this_run, changes).rowcount)


def interrupt_if_silent(transaction: Transaction, job_id: str) -> None:
    """A job stores its events and its last stage under the write lock, which the caller holds.

    So one that is still running here has stored nothing, and after this it never can.
    """
    job = find(transaction.connection, job_id)
    if job and job.is_silent(transaction.now):
        report(transaction, job, stage=Stage.INTERRUPTED)


def discard(transaction: Transaction, job: Job) -> None:
    transaction.connection.execute(imports.delete().where(imports.c.id == job.id))


def find(connection: sa.Connection, job_id: str) -> Job | None:
    if not _ID.fullmatch(job_id):
        return None
    row: Row | None = connection.execute(_JOBS.where(imports.c.id == job_id)).first()
    return Job(*row) if row else None


def recent(connection: sa.Connection, most: int) -> list[Job]:
    """Those that are not stored come first, since somebody may believe that they are."""
    query = _JOBS.order_by(imports.c.stage == Stage.STORED, imports.c.reported_at.desc())
    return [Job(*row) for row in connection.execute(query.limit(most))]


def file_of(connection: sa.Connection, job: Job) -> bytes:
    query = sa.select(imports.c.data).where(imports.c.id == job.id)
    return connection.execute(query).scalar() or b""


def _start_of_run(transaction: Transaction, actor: str, options: dict[str, str]) -> dict[str, Any]:
    return {
        "run": secrets.token_hex(8),
        "actor": actor,
        "options": options,
        "stage": Stage.READING,
        "done": 0,
        "total": 0,
        "reported_at": transaction.now,
        "result": {},
    }
