"""Backing up and restoring a SQLite home, while the service runs or not."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from sqlalchemy.exc import DBAPIError

from models import database
from models.audit.chain import head
from models.audit.checkpoints import KEY_FILE, LATEST_FILE, Signer, make_checkpoint, signing_keys
from models.audit.verification import BrokenError, verify_database
from models.errors import ConflictError, InputError, Problem
from models.files import require_new
from models.settings import last_good, store
from models.settings.encryption import SECRETS_KEY_FILE
from models.settings.schema import FILE_NAME as SETTINGS_FILE
from remedyclock.service import rollback
from worker.alerts.outbox import alerting
from worker.monitoring import lost_database
from worker.monitoring.losses import Loss
from worker.runtime.oauth import TOKENS_FILE
from worker.runtime.process import Runtime

_RESTORED = ".restored"
_OPTIONAL_FILES = (SETTINGS_FILE, SECRETS_KEY_FILE, TOKENS_FILE)


def back_up(runtime: Runtime, target: Path) -> None:
    """A zip file that only its owner can read: it holds the keys and the settings."""
    home = runtime.settings.home
    source = _database_file(runtime)
    require_new(target)
    if not target.parent.is_dir():
        raise InputError(Problem("no such folder", file=str(target.parent)))
    # The checkpoint is made first, so that the copy of the database is never behind it.
    checkpoint = make_checkpoint(runtime.database, runtime.signer)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch:
        copy = Path(scratch, database.FILE_NAME)
        _copy_database(source, copy)
        draft = Path(scratch, "backup.zip")
        draft.touch(mode=0o600)
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(LATEST_FILE, checkpoint.model_dump_json())
            archive.write(copy, database.FILE_NAME)
            for name, path in _files_to_keep(home).items():
                archive.write(path, name)
        draft.replace(target)


def _files_to_keep(home: Path) -> dict[str, Path]:
    """Attachments and stored settings are not among these, since the database holds them."""
    files = {name: home / name for name in (KEY_FILE, *_OPTIONAL_FILES)}
    if last_good.is_missing(home):
        # The service is running on this copy, which has the contacts.
        files[SETTINGS_FILE] = home / last_good.LAST_GOOD_FILE
    return {name: path for name, path in files.items() if path.exists()}


class Restored(NamedTuple):
    """`saved` is where the record that was replaced is kept, if there was one."""

    saved: Path | None
    loss: Loss


def restore(runtime: Runtime, source: Path, actor: str, *, replace: bool) -> Restored:
    home = runtime.settings.home
    target = _database_file(runtime)
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home, prefix=".") as scratch:
        unpacked = Path(scratch)
        _unpack(source, unpacked)
        _verify(runtime, source, unpacked)
        with lost_database.locked(home):
            before = rollback.take_stock(runtime)
            saved = _set_aside(runtime, target, replace=replace)
            target.touch(mode=0o600)
            _copy_database(unpacked / database.FILE_NAME, target)
            runtime.database.engine.dispose()
            with runtime.database.read() as connection:
                lost_database.put_away(runtime, list(lost_database.find_evidence(connection, home)))
            live = runtime.live_settings
            newer = list(live.items)
            _move_files_in(unpacked, home)
            # This home's stored settings stay too, and must open with the backup's keys.
            store.encrypt_again(runtime.database, live, newer)
            with alerting(runtime) as outbox:
                entry = {"replaced": saved and saved.name}
                outbox.transaction.audit.append("backup.restored", actor, None, entry)
                loss = rollback.account_for(outbox, before, actor)
    (home / _RESTORED).touch()
    return Restored(saved, loss)


def restored_at(home: Path) -> int | None:
    """`serve` watches this, and restarts its parts so that none keeps what it had cached."""
    marker = home / _RESTORED
    return marker.stat().st_mtime_ns if marker.exists() else None


def _database_file(runtime: Runtime) -> Path:
    if runtime.database.file is None:
        raise InputError(
            "this home uses PostgreSQL: use pg_dump and pg_restore, and keep a copy of its folder"
        )
    return runtime.database.file


def _copy_database(source: Path, target: Path) -> None:
    """Through SQLite, which gives a consistent copy while others write."""
    with (
        closing(sqlite3.connect(source, timeout=60)) as old,
        closing(sqlite3.connect(target, timeout=60)) as new,
    ):
        old.backup(new)


def _unpack(source: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(source) as archive:
            optional = {LATEST_FILE, *_OPTIONAL_FILES}.intersection(archive.namelist())
            for name in (database.FILE_NAME, KEY_FILE, *optional):
                archive.extract(name, folder)
    # RuntimeError is for a file that has a password, or is packed in an unknown way.
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError):
        raise InputError(Problem("not a whole remedyclock backup", file=str(source))) from None


def _verify(runtime: Runtime, source: Path, folder: Path) -> None:
    settings = runtime.settings.model_copy(update={"home": folder, "database_url": None})
    copy = database.Database(settings, runtime.now)
    try:
        copy.migrate()
        verify_database(copy, Signer(folder), trusted_keys=signing_keys(copy, Signer(folder)))
    except (BrokenError, DBAPIError) as error:
        cause = error if isinstance(error, BrokenError) else database.describe_failure(error)
        problem = Problem(f"its record does not verify: {cause}", file=str(source))
        raise InputError(problem) from None
    finally:
        copy.engine.dispose()


def _move_files_in(unpacked: Path, home: Path) -> None:
    names = [KEY_FILE, SECRETS_KEY_FILE, LATEST_FILE]
    # This machine's own settings stay, and so do its refresh tokens, which are newer.
    for name in (SETTINGS_FILE, TOKENS_FILE):
        if not (home / name).exists():
            names.append(name)
    for name in names:
        if (unpacked / name).exists():
            (unpacked / name).chmod(0o600)
            (unpacked / name).replace(home / name)


def _set_aside(runtime: Runtime, target: Path, *, replace: bool) -> Path | None:
    """Save the record that is about to be replaced, and say where."""
    saved = target.with_name(f"before-restore-{runtime.now():%Y%m%dT%H%M%S%f}.zip")
    try:
        runtime.database.migrate()
        with runtime.database.read() as connection:
            if not head(connection).seq:
                return None
        if replace:
            back_up(runtime, saved)
    except (DBAPIError, sqlite3.DatabaseError):
        # A damaged database is the usual reason to restore, and cannot be backed up.
        runtime.database.engine.dispose()
        saved = saved.with_suffix(".damaged")
        if replace:
            saved.mkdir()
            for file in target.parent.glob(f"{target.name}*"):
                shutil.move(file, saved)
    if not replace:
        raise ConflictError(
            "this home has a record already; add --force to replace it (it is saved first)"
        )
    return saved
