"""What one process holds open: settings, database, terrain and queue."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from models.audit.checkpoints import Signer
from models.database import Database
from models.events import store
from models.events.load import EventLoader
from models.events.parse import LocatedEvent
from models.settings.editor import Editor
from models.settings.live import LiveSettings
from models.settings.schema import Settings
from models.settings.store import synchronize
from models.settings.stored_copy import COPY_FILE
from rules.terrain.sources import TerrainSource, find_files
from worker.runtime.queue import Queue

if TYPE_CHECKING:
    from rules.terrain import Terrain

log = logging.getLogger(__name__)


def utc_now() -> datetime:
    return datetime.now(UTC)


class Runtime:
    """Make one after forking: connections and GDAL's handles must not be shared."""

    def __init__(self, settings: Settings, now: Callable[[], datetime] = utc_now) -> None:
        self.live_settings = LiveSettings(settings)
        self.now = now
        self.database = Database(settings, now)
        self.event_loader = EventLoader()
        self.signer = Signer(settings.home)
        self._indexed: tuple[dict[str, str], Terrain] | None = None
        self._indexing = threading.Lock()
        self._logged_warnings: set[str] = set()

    @property
    def settings(self) -> Settings:
        """Those in force just now. An admin may change them between any two readings."""
        return self.live_settings.current

    @property
    def zone(self) -> ZoneInfo:
        return self.settings.zone

    def settings_editor(self, actor: str) -> Editor:
        return Editor(self.database, self.live_settings, actor)

    def synchronize_settings(self) -> None:
        """Bring the home's copy of the stored settings and the database into step."""
        try:
            synchronize(self.database, self.live_settings)
        except OSError as error:
            log.warning("Could not save %s: %s", COPY_FILE, error.strerror)

    @cached_property
    def queue(self) -> Queue:
        return Queue(self.settings)

    def submit(self, offered: Collection[LocatedEvent], actor: str) -> store.Receipt:
        """Commit first, then wake a worker. If the broker is down, the scheduler does so later."""
        with self.database.write() as transaction:
            receipt = store.record(transaction, offered, actor, self.zone)
        if receipt.accepted:
            self.queue.wake_tracker()
        return receipt

    def terrain(self) -> Terrain:
        return self.stamped_terrain()[1]

    def stamped_terrain(self) -> tuple[dict[str, str], Terrain]:
        """The terrain on disk now, with a stamp for each file that changes when the file does."""
        from rules.terrain import Terrain

        sources = self.settings.terrain_sources
        stamps = _stamp_files(sources)
        with self._indexing:
            if self._indexed is None or self._indexed[0] != stamps:
                self._indexed = stamps, Terrain.index(sources)
                for problem in self._indexed[1].problems:
                    log.warning("Terrain left out: %s", problem)
            return self._indexed

    def log_terrain_warnings(self) -> None:
        """Log each once. Most are found only as the ground is read, so call this now and then."""
        for warning in self.terrain().warnings:
            if warning not in self._logged_warnings:
                self._logged_warnings.add(warning)
                log.warning("Doubtful terrain: %s", warning)


def _stamp_files(sources: list[TerrainSource]) -> dict[str, str]:
    stamps = {}
    for source in sources:
        for path, unit in find_files(source):
            with suppress(OSError):
                status = path.stat()
                stamps[str(path)] = f"{status.st_size} {status.st_mtime_ns} {unit}"
    return stamps
