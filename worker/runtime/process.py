"""What one process holds open: settings, database, terrain and queue."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property

from models.audit.checkpoints import Signer
from models.database import Database
from models.events import store
from models.events.load import EventLoader
from models.events.parse import LocatedEvent
from models.settings.schema import Settings
from rules.terrain import Terrain, TerrainSource, find_files
from worker.runtime.queue import Queue

log = logging.getLogger(__name__)


def utc_now() -> datetime:
    return datetime.now(UTC)


class Runtime:
    """Make one after forking: connections and GDAL's handles must not be shared."""

    def __init__(self, settings: Settings, now: Callable[[], datetime] = utc_now) -> None:
        self.settings = settings
        self.now = now
        self.zone = settings.zone
        self.database = Database(settings, now)
        self.event_loader = EventLoader()
        self.signer = Signer(settings.home)
        self._indexed: tuple[dict[str, str], Terrain] | None = None
        self._indexing = threading.Lock()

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
        sources = self.settings.terrain_sources
        stamps = _stamp_files(sources)
        with self._indexing:
            if self._indexed is None or self._indexed[0] != stamps:
                self._indexed = stamps, Terrain.index(sources)
                for problem in self._indexed[1].problems:
                    log.warning("Terrain left out: %s", problem)
            return self._indexed


def _stamp_files(sources: list[TerrainSource]) -> dict[str, str]:
    stamps = {}
    for source in sources:
        for path, unit in find_files(source):
            with suppress(OSError):
                status = path.stat()
                stamps[str(path)] = f"{status.st_size} {status.st_mtime_ns} {unit}"
    return stamps
