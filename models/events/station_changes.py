"""A station as an event's fields, and the modification that turns one such set into another."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from models.events.schemas.sectors import SECTOR_FIELDS, SPECTRUM_FIELDS
from models.events.schemas.stations import SITE_FIELDS
from rules.network.spectrum import Spectrum, by_channel, of_channels, span
from rules.network.stations import Sector, Station

Fields = dict[str, Any]
# For each numeric field, the largest difference that is not a change.
Tolerances = Mapping[str, float]

EXACT: Tolerances = {}
AREA_FIELDS = ("area", "areas")


def restate(station: Station) -> Fields:
    """The station's known values, named as a registration names them."""
    fields: Fields = {"station": station.name}
    for name in SITE_FIELDS:
        fields[name] = getattr(station, name)
    if station.areas:
        fields["areas"] = list(station.areas)
    if station.sectors:
        fields["sectors"] = [_restate_sector(sector) for sector in station.sectors]
    return _known(fields)


def changes_between(before: Fields, after: Fields, tolerances: Tolerances = EXACT) -> Fields:
    """The fields of a `station.modified` that turns one into the other."""
    changes = _changed_values(before, after, SITE_FIELDS, tolerances)
    # The order of `areas` matters. Either field replaces the other, so a change gives all there is.
    if "area" in changes or before.get("areas") != after.get("areas"):
        changes.pop("area", None)
        changes |= _known({name: after.get(name) for name in AREA_FIELDS}) or {"area": None}
    old_sectors = sectors_by_name(before)
    new_sectors = sectors_by_name(after)
    sectors: list[Fields] = []
    for name, new in new_sectors.items():
        old = old_sectors.get(name, {})
        changed = _changed_values(old, new, SECTOR_FIELDS, tolerances)
        # Spectrum is replaced as a whole, in whichever form it is given.
        if _is_retuned(old, new):
            changed |= {field: new[field] for field in SPECTRUM_FIELDS if field in new}
        if changed:
            sectors.append({"sector": name, **changed})
    for name in old_sectors:
        if name not in new_sectors:
            sectors.append({"sector": name, "removed": True})
    if sectors:
        changes["sectors"] = sectors
    return changes


def is_same(field: str, one: Any, other: Any, tolerances: Tolerances = EXACT) -> bool:
    """Whether two values of a field count as one."""
    if field in tolerances and one is not None and other is not None:
        gap = one - other
        if field == "azimuth_deg":
            gap = (gap + 180) % 360 - 180
        return bool(abs(gap) <= tolerances[field])
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return set(one) == set(other)
    return bool(one == other)


def sectors_by_name(station: Mapping[str, Any]) -> dict[str, Fields]:
    return {sector["sector"]: sector for sector in station.get("sectors") or ()}


def spectrum_of(sector: Mapping[str, Any]) -> Spectrum | None:
    """The spectrum that a sector's fields give, as channels or as both edges."""
    if sector.get("channels"):
        return of_channels(tuple(sector["channels"]))
    if sector.get("low_mhz") and sector.get("high_mhz"):
        return span(sector["low_mhz"], sector["high_mhz"])
    return None


def _changed_values(
    before: Fields, after: Fields, names: Iterable[str], tolerances: Tolerances
) -> Fields:
    changed = {}
    for name in sorted(names):
        if not is_same(name, before.get(name), after.get(name), tolerances):
            changed[name] = after.get(name)
    return changed


def _is_retuned(old: Fields, new: Fields) -> bool:
    if not _changed_values(old, new, SPECTRUM_FIELDS, EXACT):
        return False
    # Both forms at once is a mistake, and is passed on to be refused.
    if new.get("channels") and (new.get("low_mhz") or new.get("high_mhz")):
        return True
    return spectrum_of(new) is None or spectrum_of(new) != spectrum_of(old)


def _restate_sector(sector: Sector) -> Fields:
    fields = {"sector": sector.name, **_restate_spectrum(sector.spectrum)}
    for name in SECTOR_FIELDS:
        fields[name] = getattr(sector, name)
    fields["joint_with"] = list(sector.joint_with or ()) or None
    return _known(fields)


def _restate_spectrum(spectrum: Spectrum | None) -> Fields:
    if not spectrum:
        return {}
    names = tuple(name for name, _ in by_channel(spectrum))
    if of_channels(names) == spectrum:
        return {"channels": list(names)}
    return {"low_mhz": spectrum[0][0], "high_mhz": spectrum[-1][1]}


def _known(fields: Fields) -> Fields:
    return {name: value for name, value in fields.items() if value is not None}
