"""Stations as the sheet that the import reads, so that an export imports again with no change."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from models.events.station_changes import restate
from remedyclock.importers.stations.area_cells import write_cell
from remedyclock.importers.stations.sites import SECTOR_FIELDS
from remedyclock.spreadsheets import excel_csv_chunks
from rules.network.stations import Station

COLUMNS = (
    *("station", "licensee", "area", "areas", "lat", "lon", "ground_m", "height_m", "rx_height_m"),
    *("commenced", "sector", "channels", "low_mhz", "high_mhz", *SECTOR_FIELDS, "modified"),
)


def stations_csv(stations: Iterable[Station]) -> Iterator[str]:
    """A row for each sector. `modified` is left empty, for the dates of the user's own changes."""
    return excel_csv_chunks(COLUMNS, _rows(stations))


def _rows(stations: Iterable[Station]) -> Iterator[list[object]]:
    for station in stations:
        # A sheet cannot say that a station is retired, so it would come back as operating.
        if station.retired:
            continue
        site = restate(station)
        site["areas"] = write_cell(station.areas or ())
        site["commenced"] = station.commenced
        for sector in site.pop("sectors", [{}]):
            # A sector's own height takes the place of its station's.
            row = site | sector
            row["channels"] = " ".join(sector.get("channels", ()))
            row["joint_with"] = "; ".join(sector.get("joint_with", ()))
            yield [row.get(column) for column in COLUMNS]
