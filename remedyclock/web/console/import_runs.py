"""Running an import on a thread of its own, so that it goes on when the browser's tab is closed."""

from __future__ import annotations

import hashlib
import logging
import threading
from contextlib import suppress
from http import HTTPStatus
from typing import Any, cast

from sqlalchemy.exc import DBAPIError

from models import import_jobs
from models.errors import InputError
from models.events import store
from models.import_jobs import Job, Stage
from remedyclock.importers import Kind, Options, Plan, apply_import, plan_import
from remedyclock.planning.effects import Change, Effect, find_effects
from remedyclock.web.problems import status_of
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

_REPORT_EVERY_S = 1.0
_MOST_LINES = 200
_OVERTAKEN = "The record or the options have changed. Look at the preview again."


class Run:
    """Previews a file. Given the fingerprint of a preview that still holds, it stores the file."""

    def __init__(self, runtime: Runtime, job: Job, options: Options, confirmed: str) -> None:
        self._runtime = runtime
        self._job = job
        self._options = options
        self._confirmed = confirmed
        self._progress: dict[str, Any] = {"stage": Stage.READING, "done": 0, "total": 0}
        self.ended = threading.Event()

    def start(self) -> None:
        # As daemons, they cannot hold up a shutdown. What is cut short has stored nothing.
        threading.Thread(target=self._keep_reporting, daemon=True).start()
        threading.Thread(target=self.run, daemon=True).start()

    def run(self) -> None:
        try:
            self._import()
        except InputError as error:
            problems = [str(problem) for problem in error.problems]
            self._end(Stage.REFUSED, {"problems": problems, "status": status_of(error)})
        except Exception:
            log.exception("An import failed")
            self._end(Stage.INTERRUPTED, {"status": HTTPStatus.INTERNAL_SERVER_ERROR})
        finally:
            self.ended.set()

    def report(self) -> None:
        # While the events are being stored this waits for the lock, and may give up.
        with suppress(DBAPIError), self._runtime.database.write() as transaction:
            import_jobs.report(transaction, self._job, **self._progress)

    def _keep_reporting(self) -> None:
        while not self.ended.wait(_REPORT_EVERY_S):
            self.report()

    def _import(self) -> None:
        runtime = self._runtime
        job = self._job
        with runtime.database.read() as connection:
            data = import_jobs.file_of(connection, job)
        kind = cast(Kind, job.kind)
        plan = plan_import(runtime, kind, job.file_name, data, self._options, self._advance)
        self._begin(Stage.TRYING)
        effects = find_effects(runtime, plan.events, self._advance)
        preview = _preview(plan, effects)
        if self._confirmed == preview["fingerprint"]:
            self._store(plan, preview)
            return
        if self._confirmed:
            preview["problems"] = [_OVERTAKEN]
        self._end(Stage.PREVIEWED, preview)

    def _store(self, plan: Plan, preview: dict[str, Any]) -> None:
        runtime = self._runtime
        self._begin(Stage.STORING, total=len(plan.events))
        self.report()
        stored = {"stage": Stage.STORED, "result": preview, "data": None}
        if plan.mail:
            # A message has its own transaction, and to store it a second time is harmless.
            apply_import(runtime, plan, self._job.actor)
            with runtime.database.write() as transaction:
                import_jobs.report(transaction, self._job, **stored)
            return
        with runtime.database.write() as transaction:
            # Together, so that the job says "stored" exactly when its events are.
            if import_jobs.report(transaction, self._job, **stored):
                store.record(transaction, plan.events, self._job.actor, runtime.zone)
        runtime.queue.wake_tracker()

    def _begin(self, stage: Stage, total: int = 0) -> None:
        self._progress = {"stage": stage, "done": 0, "total": total}

    def _advance(self, done: int, total: int) -> None:
        self._progress = {**self._progress, "done": done, "total": total}
        # An importer goes through its rows once to read them, and then again to compare them.
        if done == total and self._progress["stage"] == Stage.READING:
            self._begin(Stage.COMPARING)

    def _end(self, stage: Stage, result: dict[str, Any]) -> None:
        # If even this cannot be written, the job falls silent, and is shown as interrupted.
        with suppress(DBAPIError), self._runtime.database.write() as transaction:
            import_jobs.report(transaction, self._job, stage=stage, result=result)


def _preview(plan: Plan, effects: list[Effect]) -> dict[str, Any]:
    return {
        "summary": plan.summary,
        "effects": _shortened([effect.text for effect in effects]),
        "warnings": _shortened(plan.warnings),
        "changes": _shortened(plan.changes),
        "fingerprint": _fingerprint(plan, effects),
    }


def _fingerprint(plan: Plan, effects: list[Effect]) -> str:
    """Changes whenever the events would, or what they do to a clock that is on record."""
    shown = [*(located.event.id for located in plan.events), *plan.changes]
    shown += [effect.text for effect in effects if effect.change != Change.NEW]
    return hashlib.sha256("\n".join(shown).encode()).hexdigest()


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[:_MOST_LINES], f"And {len(lines) - _MOST_LINES:,} more."]
