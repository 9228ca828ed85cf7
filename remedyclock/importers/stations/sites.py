"""Rows, one for each sector, gathered into the stations that they describe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from remedyclock.importers.places import check_position
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.stations.columns import FIELDS
from remedyclock.importers.tables import Record, read_table
from remedyclock.importers.tables.dates import fixed
from remedyclock.importers.text import tidy
from rules.spectrum import Spectrum, of_channels, span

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
)
_SITE_FIELDS = ("licensee", "area", "lat", "lon", "ground_m", "rx_height_m", "commenced")
# What rounding in another unit can account for: half a foot, half a tenth of a decibel, 5 m.
_NOISE = {"m": 0.1525, "dbm": 0.05, "lat": 0.000_051, "lon": 0.000_051, "deg": 0.01}


@dataclass(slots=True)
class Site:
    """Only the fields that the file has columns for. A sector's height is always its own."""

    name: str
    line: int
    fields: dict[str, Any]
    sectors: dict[str, dict[str, Any]]
    dates: dict[str, datetime | date | None]


def same(field: str, one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        gap = (one - other + 180) % 360 - 180 if field == "azimuth_deg" else one - other
        return abs(gap) <= _NOISE.get(field.rpartition("_")[2], 0.05)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return set(one) == set(other)
    return bool(one == other)


def spectrum_of(fields: Mapping[str, Any]) -> Spectrum:
    if "channels" in fields:
        return of_channels(tuple(fields["channels"]))
    return span(fields["low_mhz"], fields["high_mhz"])


def read_sites(draft: Draft) -> dict[str, Site]:
    """Less those with a faulty row, of which the draft has been told."""
    table = read_table(draft, FIELDS, required=["station"])
    grouped: dict[str, list[Record]] = {}
    faulty = set()
    for record in table.records:
        name = record.values.get("station", "")
        grouped.setdefault(name, []).append(record)
        if not _has_usable_position(draft, record) or record.faulty:
            faulty.add(name)
    if "licensee" not in table.fields and not draft.options.licensee:
        _require_known(draft, grouped.keys() - faulty)
    return {name: _site(draft, name, rows) for name, rows in grouped.items() if name not in faulty}


def _require_known(draft: Draft, names: set[str]) -> None:
    if new := sorted(name for name, events in draft.load("station", names).items() if not events):
        draft.refuse(
            f"new stations need a licensee ({some(new, 5)}); give --licensee, or"
            ' --map "HEADING=licensee"'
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


def _site(draft: Draft, name: str, rows: list[Record]) -> Site:
    columns = rows[0].values
    fields = {field: _agreed(draft, field, rows) for field in _SITE_FIELDS if field in columns}
    if licensee := fields.pop("licensee", None) or tidy(draft.options.licensee):
        fields["licensee"] = licensee
    if "height_m" in columns:
        heights = [row.values["height_m"] for row in rows if row.values["height_m"] is not None]
        fields["height_m"] = max(heights, default=None)
    named = _named_sectors(draft, rows)
    sectors = {label: _sector(draft, row, fields) for label, row in named.items()}
    _require_spectrum(draft, named, sectors)
    dates = {label: row.values.get("modified") for label, row in named.items()}
    return Site(name, rows[0].line, fields, sectors, {k: v and fixed(v) for k, v in dates.items()})


def _agreed(draft: Draft, field: str, rows: list[Record]) -> Any:
    """The station's value, which only one of its rows need give."""
    first, *others = [row for row in rows if row.values[field] is not None] or rows[:1]
    for row in others:
        if not same(field, row.values[field], first.values[field]):
            cause = (
                f"{row.values[field]} here, but {first.values[field]} on line {first.line}, "
                "for the same station"
            )
            draft.fault(cause, field, row.line)
    return first.values[field]


def _named_sectors(draft: Draft, rows: list[Record]) -> dict[str, Record]:
    """Unnamed sectors are numbered by azimuth, so that sorting the rows changes nothing."""
    if not any(row.values.get("sector") for row in rows):
        by_aim = sorted(rows, key=lambda row: (row.values.get("azimuth_deg") or 0, row.cells))
        return {str(number): row for number, row in enumerate(by_aim, 1)}
    named: dict[str, Record] = {}
    for row in rows:
        if (label := row.values["sector"]) is None:
            draft.fault("empty, though the station's other rows have one", "sector", row.line)
        elif (first := named.setdefault(label, row)).values != row.values:
            cause = f"{label} is also on line {first.line}; each row needs a sector of its own"
            draft.fault(cause, "sector", row.line)
    return dict(sorted(named.items()))


def _sector(draft: Draft, row: Record, site: Mapping[str, Any]) -> dict[str, Any]:
    fields = {field: row.values[field] for field in SECTOR_FIELDS if field in row.values}
    if "height_m" in site:
        own = row.values["height_m"]
        fields["height_m"] = site["height_m"] if own is None else own
    try:
        return fields | ({"spectrum": given} if (given := _spectrum(row.values)) else {})
    except ValueError as error:
        draft.fault(str(error), line=row.line)
        return {}


def _spectrum(values: Mapping[str, Any]) -> dict[str, Any] | None:
    channels = {"channels": values["channels"]} if values.get("channels") else None
    edges = _edges(values)
    if not (channels and edges):
        return channels or edges
    if not spectrum_of(edges).within(spectrum_of(channels)):
        raise ValueError("the frequencies lie outside the channels; give only one of the two")
    return channels if spectrum_of(edges) == spectrum_of(channels) else edges


def _edges(values: Mapping[str, Any]) -> dict[str, float] | None:
    low, high, center = (values.get(f"{edge}_mhz") for edge in ("low", "high", "center"))
    if center and not (low or high):
        if not (width := values.get("bandwidth_mhz")):
            raise ValueError("a center frequency needs a bandwidth")
        low, high = round(center - width / 2, 6), round(center + width / 2, 6)
    if not (low or high):
        return None
    if not (low and high and low < high):
        raise ValueError("give both a low and a high frequency, with the low one below the other")
    return {"low_mhz": low, "high_mhz": high}


def _require_spectrum(
    draft: Draft, rows: Mapping[str, Record], sectors: Mapping[str, Mapping[str, Any]]
) -> None:
    """A station may have no sectors at all, but an empty cell must not quietly drop one."""
    described = any("spectrum" in sector for sector in sectors.values())
    for label, row in rows.items():
        has_column = not row.values.keys().isdisjoint({"channels", "low_mhz", "center_mhz"})
        has_settings = any(row.values.get(field) is not None for field in SECTOR_FIELDS)
        is_empty = not any(row.values.get(field) for field in ("channels", "low_mhz", "center_mhz"))
        if has_column and is_empty and (described or has_settings):
            draft.fault(f"sector {label} needs channels or frequencies", "channels", row.line)
