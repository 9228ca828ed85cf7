"""Fetching tiles in the background. Its progress is in the database, for any page to show."""

from __future__ import annotations

import logging
import threading
import time
from datetime import datetime, timedelta
from pathlib import Path

import sqlalchemy as sa
from pydantic import BaseModel

from models import state
from models.errors import InputError
from remedyclock.tiles import download
from remedyclock.tiles.coverage import Tile, survey
from remedyclock.tiles.upload import record_addition
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

_PROGRESS = "terrain_fetch"
_REPORT_EVERY_S = 0.5
# Longer than a download can wait for its next bytes.
_INTERRUPTED_AFTER = timedelta(seconds=60)


class FetchProgress(BaseModel):
    """`done` counts the tiles that are saved or have failed. The bytes are of the next one."""

    tiles: list[str]
    done: int = 0
    received_bytes: int = 0
    total_bytes: int = 0
    failures: list[str] = []
    interrupted: bool = False

    @property
    def is_running(self) -> bool:
        return self.done < len(self.tiles) and not self.interrupted

    @property
    def fraction(self) -> float:
        of_next = self.received_bytes / self.total_bytes if self.total_bytes else 0
        return (self.done + min(of_next, 1)) / len(self.tiles)


def latest(connection: sa.Connection, now: datetime) -> FetchProgress | None:
    stored, at = state.get(connection, _PROGRESS)
    if at is None:
        return None
    progress = FetchProgress(**stored)
    if progress.is_running and abs(now - at) > _INTERRUPTED_AFTER:
        progress.interrupted = True
    return progress


def start(runtime: Runtime, actor: str) -> None:
    """Begin to fetch what is missing, unless that is under way."""
    folder = download.download_folder(runtime.settings)
    terrain = runtime.terrain()
    tiles = download.worth_fetching(survey(runtime, terrain), terrain)
    if not tiles:
        raise InputError("There is no tile to fetch.")
    fetch = _Fetch(runtime, tiles, folder, actor)
    with runtime.database.write() as transaction:
        earlier = latest(transaction.connection, transaction.now)
        if earlier and earlier.is_running:
            return
        state.put(transaction, _PROGRESS, fetch.progress.model_dump())
    threading.Thread(target=fetch.run, daemon=True).start()


class _Fetch:
    def __init__(self, runtime: Runtime, tiles: list[Tile], folder: Path, actor: str) -> None:
        self._runtime = runtime
        self._tiles = tiles
        self._folder = folder
        self._actor = actor
        self._next_report_s = 0.0
        self.progress = FetchProgress(tiles=[tile.name for tile in tiles])

    def run(self) -> None:
        try:
            for tile in self._tiles:
                self._fetch(tile)
        except Exception:
            # Its progress then goes stale, and the page says that it was interrupted.
            log.exception("Fetching terrain has stopped")

    def _fetch(self, tile: Tile) -> None:
        url = download.source_url(self._runtime.settings)
        try:
            path = download.download(tile, self._folder, url, self._note_bytes)
        except (download.DownloadError, InputError) as error:
            self.progress.failures.append(f"{tile.name}: {error}.")
        except OSError as error:
            self.progress.failures.append(f"{tile.name} cannot be saved: {error.strerror}.")
        else:
            record_addition(self._runtime, path, self._actor)
        self.progress.done += 1
        self.progress.received_bytes = 0
        self.progress.total_bytes = 0
        self._report()

    def _note_bytes(self, received: int, total: int) -> None:
        self.progress.received_bytes = received
        self.progress.total_bytes = total
        if time.monotonic() >= self._next_report_s:
            self._next_report_s = time.monotonic() + _REPORT_EVERY_S
            self._report()

    def _report(self) -> None:
        with self._runtime.database.write() as transaction:
            state.put(transaction, _PROGRESS, self.progress.model_dump())
