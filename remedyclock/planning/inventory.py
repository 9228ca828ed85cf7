"""Listing the stations on file, by name, licensee, area and channel."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from models import subjects
from models.database import batches
from models.events import catalog
from rules.network.spectrum import Spectrum
from rules.network.stations import Station
from worker.runtime.process import Runtime
from worker.watch.network import load_facts

# Few, so that a page which needs only the first stations can stop early.
_STATIONS_AT_ONCE = 200


@dataclass(frozen=True)
class StationFilter:
    """A station must pass each part that is given. `search` is part of its name."""

    search: str = ""
    licensee: str = ""
    area: str = ""
    spectrum: Spectrum | None = None

    def admits(self, station: Station) -> bool:
        if self.licensee and station.licensee != self.licensee:
            return False
        if self.area and self.area not in station.all_areas:
            return False
        return self.spectrum is None or bool(station.sectors_on(self.spectrum))


def find_stations(runtime: Runtime, wanted: StationFilter, after: str = "") -> Iterator[Station]:
    """The stations that pass, as they stand, in order of name from the one that follows `after`."""
    with runtime.database.read() as connection:
        names = catalog.names(connection, "station", wanted.search, after)
        for column, value in (("licensee", wanted.licensee), ("area", wanted.area)):
            if value:
                ever = subjects.names("station", catalog.stations_of(connection, column, [value]))
                names = [name for name in names if name in ever]
    now = runtime.now()
    for batch in batches(names, _STATIONS_AT_ONCE):
        facts = load_facts(runtime, [subjects.key("station", name) for name in batch])
        for name in batch:
            station = facts.history(name).at(now)
            # A station whose events were all voided is still in the catalog.
            if station.registered and wanted.admits(station):
                yield station
