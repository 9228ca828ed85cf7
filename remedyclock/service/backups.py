"""Backing up and restoring a SQLite home, while the service runs or not."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from contextlib import closing
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from models import database
from models.audit.chain import head
from models.audit.checkpoints import KEY_FILE, LATEST_FILE, Signer, make_checkpoint
from models.audit.verification import BrokenError, verify_database
from models.errors import ConflictError, InputError, Problem
from models.settings import schema
from worker.runtime.process import Runtime

_FILES = (schema.FILE_NAME, KEY_FILE, LATEST_FILE)
_RESTORED = ".restored"


def back_up(runtime: Runtime, target: Path) -> None:
    """A zip file that only its owner can read: it holds the signing key and the settings."""
    home, source = runtime.settings.home, _database_file(runtime)
    if target.exists():
        raise ConflictError(Problem("exists already; choose another name", file=str(target)))
    make_checkpoint(runtime.database, runtime.signer)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch:
        draft, copy = Path(scratch, "backup.zip"), Path(scratch, database.FILE_NAME)
        draft.touch(mode=0o600)
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            # The checkpoint goes in first, so that the database is never behind it.
            for name in (name for name in _FILES if (home / name).exists()):
                archive.write(home / name, name)
            _copy_database(source, copy)
            archive.write(copy, database.FILE_NAME)
        draft.replace(target)


def restore(runtime: Runtime, source: Path, actor: str, *, replace: bool) -> Path | None:
    """Return where the record that was replaced has been saved, if there was one."""
    home, target = runtime.settings.home, _database_file(runtime)
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home, prefix=".") as scratch:
        unpacked = Path(scratch)
        _unpack(runtime, source, unpacked)
        saved = _set_aside(runtime, target, replace=replace)
        target.touch(mode=0o600)
        _copy_database(unpacked / database.FILE_NAME, target)
        for name in _FILES:
            # This machine's own settings stay.
            if (unpacked / name).exists() and not (
                name == schema.FILE_NAME and (home / name).exists()
            ):
                (unpacked / name).chmod(0o600)
                (unpacked / name).replace(home / name)
    runtime.database.engine.dispose()
    with runtime.database.write() as transaction:
        transaction.audit.append("backup.restored", actor, None, {"replaced": saved and saved.name})
    (home / _RESTORED).touch()
    return saved


def restored_at(home: Path) -> int | None:
    """`serve` watches this, and restarts its parts so that none keeps what it had cached."""
    return (home / _RESTORED).stat().st_mtime_ns if (home / _RESTORED).exists() else None


def _database_file(runtime: Runtime) -> Path:
    if runtime.database.file is None:
        raise InputError(
            "this home uses PostgreSQL: use pg_dump and pg_restore, and keep a copy of signing.key"
        )
    return runtime.database.file


def _copy_database(source: Path, target: Path) -> None:
    with (
        closing(sqlite3.connect(source, timeout=60)) as old,
        closing(sqlite3.connect(target, timeout=60)) as new,
    ):
        old.backup(new)


def _unpack(runtime: Runtime, source: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(source) as archive:
            for name in {
                database.FILE_NAME,
                KEY_FILE,
                *set(_FILES).intersection(archive.namelist()),
            }:
                archive.extract(name, folder)
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError):
        raise InputError(Problem("not a whole remedyclock backup", file=str(source))) from None
    copy = database.Database(
        runtime.settings.model_copy(update={"home": folder, "database_url": None}), runtime.now
    )
    try:
        copy.migrate()
        verify_database(copy, Signer(folder))
    except (BrokenError, DBAPIError) as error:
        cause = error if isinstance(error, BrokenError) else database.describe_failure(error)
        raise InputError(
            Problem(f"its record does not verify: {cause}", file=str(source))
        ) from None
    finally:
        copy.engine.dispose()


def _set_aside(runtime: Runtime, target: Path, *, replace: bool) -> Path | None:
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
