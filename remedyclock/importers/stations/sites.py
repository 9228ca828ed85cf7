"""Rows, one for each sector, gathered into the stations that they describe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from models.events.station_changes import is_same, spectrum_of
from remedyclock.importers.places import check_position
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.stations.columns import FIELDS
from remedyclock.importers.tables import Record, read_table
from remedyclock.importers.tables.moments import Moments
from remedyclock.importers.text import tidy

SECTOR_FIELDS = (
    "eirp_dbm",
    "azimuth_deg",
    "beamwidth_deg",
    "downtilt_deg",
    "pattern",
    "modulation",
    "joint_with",
    "peak_dbm_per_100khz",
    "edge_dbm_per_mhz",
    "gain_dbi",
)
_SITE_FIELDS = ("licensee", "lat", "lon", "ground_m", "rx_height_m", "commenced")
# What rounding in another unit can account for: half a foot, half a tenth of a decibel, 5 m.
ROUNDING = {
    **dict.fromkeys(("ground_m", "height_m", "rx_height_m"), 0.1525),
    **dict.fromkeys(("eirp_dbm", "peak_dbm_per_100khz", "edge_dbm_per_mhz", "gain_dbi"), 0.05),
    **dict.fromkeys(("lat", "lon"), 0.000_051),
    **dict.fromkeys(("azimuth_deg", "beamwidth_deg", "downtilt_deg"), 0.01),
}
_AREA_COLUMNS = ("area", "areas", "call_sign")
_SPECTRUM_COLUMNS = ("channels", "low_mhz", "center_mhz")


@dataclass(slots=True)
class Site:
    """A station as the file gives it, with only the fields that the file has columns for.

    Each sector has its own height, and `dates` says when each sector's row was last changed.
    What the last three mean depends on the record, so they are settled when it is compared.
    """

    name: str
    line: int
    fields: dict[str, Any]
    sectors: dict[str, dict[str, Any]]
    dates: dict[str, datetime | date | None]
    # Each sector's cells in the columns that name areas.
    area_cells: dict[str, dict[str, str]]
    # The sectors whose height is empty, and those whose spectrum is, each with its line.
    without_height: set[str]
    without_spectrum: dict[str, int]


def read_sites(draft: Draft) -> dict[str, Site]:
    """The file's stations by name, less those with a faulty row. Faults go to the draft."""
    table = read_table(draft, FIELDS, required=["station"])
    grouped: dict[str, list[Record]] = {}
    faulty = set()
    for record in table.records:
        name = record.values.get("station", "")
        grouped.setdefault(name, []).append(record)
        if not _has_usable_position(draft, record) or record.faulty:
            faulty.add(name)
    sound = {name: rows for name, rows in grouped.items() if name not in faulty}
    if "licensee" not in table.columns and not draft.options.licensee:
        _require_known(draft, set(sound))
    modified = Moments(draft, table, "modified")
    return {name: _site(draft, name, rows, modified) for name, rows in sound.items()}


def _require_known(draft: Draft, names: set[str]) -> None:
    new = sorted(name for name, events in draft.load("station", names).items() if not events)
    if new:
        licensee = draft.option("licensee")
        mapping = draft.option("columns", '"HEADING=licensee"')
        draft.refuse(
            f"new stations need a licensee ({some(new, 5)}); give {licensee}, or {mapping}"
        )


def _has_usable_position(draft: Draft, record: Record) -> bool:
    lat, lon = record.values.get("lat"), record.values.get("lon")
    if lat is not None and lon is not None:
        what = f"station {record.values.get('station', '')}".strip()
        return check_position(draft, lat, lon, what, record.line)
    if lat == lon or record.faulty:
        return True
    empty = "lat" if lat is None else "lon"
    draft.fault("missing, though the other coordinate is given", empty, record.line)
    return False


def _site(draft: Draft, name: str, rows: list[Record], modified: Moments) -> Site:
    columns = rows[0].values
    fields = {field: _agreed(draft, field, rows) for field in _SITE_FIELDS if field in columns}
    # An empty cell clears any other field, but a station always has a licensee.
    licensee = fields.pop("licensee", None) or tidy(draft.options.licensee)
    if licensee:
        fields["licensee"] = licensee
    if "height_m" in columns:
        heights = [row.values["height_m"] for row in rows if row.values["height_m"] is not None]
        fields["height_m"] = max(heights, default=None)
    named = _named_sectors(draft, rows)
    sectors = {label: _sector(draft, row, fields) for label, row in named.items()}
    dates = {label: modified.read(row) for label, row in named.items()}
    return Site(
        name,
        rows[0].line,
        fields,
        sectors,
        dates,
        area_cells={label: _area_cells(row) for label, row in named.items()},
        without_height={
            label for label, row in named.items() if row.values.get("height_m") is None
        },
        without_spectrum=_without_spectrum(named, sectors),
    )


def _area_cells(row: Record) -> dict[str, str]:
    return {column: row.values[column] or "" for column in _AREA_COLUMNS if column in row.values}


def _agreed(draft: Draft, field: str, rows: list[Record]) -> Any:
    """The station's value, which only one of its rows need give."""
    filled = [row for row in rows if row.values[field] is not None]
    if not filled:
        return None
    first, *others = filled
    value = first.values[field]
    for row in others:
        if not is_same(field, row.values[field], value, ROUNDING):
            cause = f"{row.values[field]} here, but {value} on line {first.line}"
            draft.fault(f"{cause}, for the same station", field, row.line)
    return value


def _named_sectors(draft: Draft, rows: list[Record]) -> dict[str, Record]:
    """Unnamed sectors are numbered by azimuth, so that sorting the rows changes nothing."""
    if not any(row.values.get("sector") for row in rows):
        by_aim = sorted(rows, key=lambda row: (row.values.get("azimuth_deg") or 0, row.cells))
        return {str(number): row for number, row in enumerate(by_aim, 1)}
    named: dict[str, Record] = {}
    for row in rows:
        label = row.values["sector"]
        if label is None:
            draft.fault("empty, though the station's other rows have one", "sector", row.line)
            continue
        first = named.setdefault(label, row)
        if first.values != row.values:
            cause = f"{label} is also on line {first.line}; each row needs a sector of its own"
            draft.fault(cause, "sector", row.line)
    return dict(sorted(named.items()))


def _sector(draft: Draft, row: Record, site: Mapping[str, Any]) -> dict[str, Any]:
    fields = {field: row.values[field] for field in SECTOR_FIELDS if field in row.values}
    if "height_m" in site:
        own = row.values["height_m"]
        fields["height_m"] = site["height_m"] if own is None else own
    try:
        return fields | _spectrum(row.values)
    except ValueError as error:
        draft.fault(str(error), line=row.line)
        return {}


def _spectrum(values: Mapping[str, Any]) -> dict[str, Any]:
    """The row's spectrum in one form: as channels if those say it all, or else as edges."""
    channels = {"channels": values["channels"]} if values.get("channels") else {}
    edges = _edges(values) or {}
    of_channels = spectrum_of(channels)
    of_edges = spectrum_of(edges)
    if not (of_channels and of_edges):
        return channels or edges
    if not of_edges.within(of_channels):
        raise ValueError("the frequencies lie outside the channels; give only one of the two")
    return channels if of_edges == of_channels else edges


def _edges(values: Mapping[str, Any]) -> dict[str, float] | None:
    low, high, center = (values.get(f"{edge}_mhz") for edge in ("low", "high", "center"))
    if center and not (low or high):
        width = values.get("bandwidth_mhz")
        if not width:
            raise ValueError("a center frequency needs a bandwidth")
        low = round(center - width / 2, 6)
        high = round(center + width / 2, 6)
    if not (low or high):
        return None
    if not (low and high and low < high):
        raise ValueError("give both a low and a high frequency, with the low one below the other")
    return {"low_mhz": low, "high_mhz": high}


def _without_spectrum(
    rows: Mapping[str, Record], sectors: Mapping[str, Mapping[str, Any]]
) -> dict[str, int]:
    """A station may have no sectors at all, but an empty cell must not quietly drop one."""
    described = any(spectrum_of(sector) for sector in sectors.values())
    lines = {}
    for label, row in rows.items():
        has_column = not row.values.keys().isdisjoint(_SPECTRUM_COLUMNS)
        has_settings = any(row.values.get(field) is not None for field in SECTOR_FIELDS)
        is_empty = not any(row.values.get(field) for field in _SPECTRUM_COLUMNS)
        if has_column and is_empty and (described or has_settings):
            lines[label] = row.line
    return lines
