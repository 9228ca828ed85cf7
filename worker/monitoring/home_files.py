"""Noticing that the signing key has been replaced, or that the settings file is broken."""

from __future__ import annotations

import sqlalchemy as sa

from models import state
from models.audit.checkpoints import KEY_FILE, Checkpoint
from models.errors import InputError
from models.settings.last_good import settings_problem
from models.settings.schema import FILE_NAME
from models.tables import checkpoints
from worker.monitoring import losses
from worker.monitoring.losses import Loss
from worker.runtime.process import Runtime

_KNOWN_KEY = "signing_key"


def check_key(runtime: Runtime) -> None:
    """A missing key is made anew at once, since links and sign-ins need one. This says so."""
    current = _usable_key(runtime)
    with runtime.database.read() as connection:
        stored = state.get(connection, _KNOWN_KEY).value
        known = stored or _key_of_last_checkpoint(connection) or current
        if current in losses.accepted_items(connection, "key"):
            known = current
    if known != stored:
        with runtime.database.write() as transaction:
            state.put(transaction, _KNOWN_KEY, known)
    if current == known:
        losses.end(runtime, "key", f"The original {KEY_FILE} is back.")
        return
    lines = [
        f"The public key was {known}, and is now {current}.",
        "Acknowledge links in earlier mail no longer work, and `audit verify` needs both keys.",
        f"If you can, copy the original {KEY_FILE} back from a backup.",
    ]
    summary = f"{KEY_FILE} was lost or replaced, so a new key is in use."
    losses.report(runtime, Loss(cause="key", summary=summary, lines=lines, items=[current]))


def _usable_key(runtime: Runtime) -> str:
    signer = runtime.signer
    try:
        return signer.public_key
    except InputError:
        # No alert mail can be written without a key, so a damaged one makes way for a new one.
        signer.path.replace(signer.path.with_suffix(f".damaged-{runtime.now():%Y%m%dT%H%M%S}"))
        return signer.public_key


def _key_of_last_checkpoint(connection: sa.Connection) -> str | None:
    query = sa.select(checkpoints.c.body).order_by(checkpoints.c.id.desc()).limit(1)
    body = connection.execute(query).scalar()
    return Checkpoint.model_validate_json(body).public_key if body else None


class SettingsWatch:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._last_problem: str | None = None

    def check(self) -> None:
        runtime = self._runtime
        problem = settings_problem(runtime.settings.home)
        # A file that is caught while it is being saved looks broken once, but not twice.
        seen_before = problem == self._last_problem
        self._last_problem = problem
        with runtime.database.read() as connection:
            accepted = losses.accepted_items(connection, "settings")
        if problem is None:
            losses.end(runtime, "settings", f"{FILE_NAME} can be read again.")
            if accepted:
                with runtime.database.write() as transaction:
                    losses.withdraw_acceptance(transaction, "settings")
        elif seen_before and problem not in accepted:
            summary = f"{FILE_NAME} cannot be used, so the last good settings stay in force."
            loss = Loss(cause="settings", summary=summary, lines=[problem], items=[problem])
            losses.report(runtime, loss)
