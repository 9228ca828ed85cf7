"""From a station as it stands back to an event's fields, and the modification between two such."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from models.events.to_facts import SECTOR_FIELDS, SITE_FIELDS, SPECTRUM_FIELDS
from rules.spectrum import Spectrum, by_channel, of_channels
from rules.stations import Sector, Station

Fields = dict[str, Any]


def restate(station: Station) -> Fields:
    fields = {"station": station.name, **{name: getattr(station, name) for name in SITE_FIELDS}}
    return _given({**fields, "sectors": [_sector(each) for each in station.sectors or ()] or None})


def changes_between(before: Fields, after: Fields) -> Fields:
    """The fields of a `station.modified` that turns one into the other."""
    changes = _differences(before, after, SITE_FIELDS)
    old, new = (
        {each["sector"]: each for each in side.get("sectors", ())} for side in (before, after)
    )
    sectors: list[Fields] = [{"sector": name, "removed": True} for name in old if name not in new]
    for name, sector in new.items():
        changed = _differences(old.get(name, {}), sector, SECTOR_FIELDS)
        if _differences(old.get(name, {}), sector, SPECTRUM_FIELDS):
            changed |= {key: sector[key] for key in SPECTRUM_FIELDS if key in sector}
        if changed:
            sectors.append({"sector": name, **changed})
    return changes | ({"sectors": sectors} if sectors else {})


def _differences(before: Fields, after: Fields, names: Iterable[str]) -> Fields:
    return {name: after.get(name) for name in sorted(names) if before.get(name) != after.get(name)}


def _sector(sector: Sector) -> Fields:
    fields = {name: getattr(sector, name) for name in SECTOR_FIELDS}
    fields["joint_with"] = list(sector.joint_with or ()) or None
    return _given({"sector": sector.name, **_spectrum(sector.spectrum), **fields})


def _spectrum(spectrum: Spectrum | None) -> Fields:
    if not spectrum:
        return {}
    names = tuple(name for name, _ in by_channel(spectrum))
    if of_channels(names) == spectrum:
        return {"channels": list(names)}
    return {"low_mhz": spectrum[0][0], "high_mhz": spectrum[-1][1]}


def _given(fields: Fields) -> Fields:
    return {name: value for name, value in fields.items() if value is not None}
