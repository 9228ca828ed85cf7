"""What one process holds open: settings, database, terrain and queue."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection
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
from worker.runtime.queue import Queue
from worker.runtime.terrain_index import IndexedTerrain, TerrainIndex

if TYPE_CHECKING:
    from rules.terrain.mosaic import Terrain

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
        self.terrain_index = TerrainIndex()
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
        return self.indexed_terrain().terrain

    def indexed_terrain(self) -> IndexedTerrain:
        """The terrain that is on disk now."""
        return self.terrain_index.refresh(self.settings.terrain_sources)

    def log_terrain_warnings(self, terrain: Terrain) -> None:
        """Log each once. Most are found only as the ground is read, so call this now and then."""
        for warning in terrain.warnings:
            if warning not in self._logged_warnings:
                self._logged_warnings.add(warning)
                log.warning("Doubtful terrain: %s", warning)
