"""What a file means for a station on record, given that it may leave things out or round them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from models.events.schemas.sectors import SPECTRUM_FIELDS
from models.events.station_changes import (
    AREA_FIELDS,
    Fields,
    changes_between,
    is_same,
    restate,
    sectors_by_name,
    spectrum_of,
)
from remedyclock.importers.plans import present
from remedyclock.importers.stations.sites import ROUNDING, SECTOR_FIELDS, Site
from rules.network.spectrum import BAND
from rules.network.stations import Station
from rules.wording import listing

Moment = datetime | date


@dataclass(slots=True)
class Difference:
    """The changes to a station's own fields and to each sector, and the station `before` them."""

    before: Fields = field(default_factory=dict)
    site: Fields = field(default_factory=dict)
    sectors: dict[str, Fields] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.site or self.sectors)

    def content(self) -> Fields:
        """The changes as the fields of a modification."""
        if not self.sectors:
            return self.site
        return {**self.site, "sectors": list(self.sectors.values())}

    def applied_to(self, registration: Mapping[str, Any]) -> Fields:
        """The registration as it would read with these changes in it from the beginning."""
        sectors = sectors_by_name(registration)
        for name, changes in self.sectors.items():
            old = sectors.pop(name, {})
            if not changes.get("removed"):
                sectors[name] = _overlaid(old, changes)
        listed = [sectors[name] for name in sorted(sectors)]
        if not self.site.keys().isdisjoint(AREA_FIELDS):
            registration = {**registration, **dict.fromkeys(AREA_FIELDS)}
        return present({**registration, **self.site, "sectors": listed or None})

    def by_date(
        self, dates: Mapping[str, Moment | None], latest: Moment
    ) -> dict[Moment, Difference]:
        """Each sector's changes on its own row's date, and the rest on the latest."""
        parts = {}
        if self.site:
            parts[latest] = Difference(self.before, self.site)
        for name, changes in self.sectors.items():
            part = parts.setdefault(dates.get(name) or latest, Difference(self.before))
            part.sectors[name] = changes
        return parts

    def phrases(self, name_of: Callable[[str], str]) -> list[str]:
        """The changes in words, such as "height_m 30 to 45"."""
        phrases = _phrases(self.before, self.site, name_of)
        old_sectors = sectors_by_name(self.before)
        for name, changes in self.sectors.items():
            if changes.get("removed"):
                phrases.append(f"sector {name} removed")
            else:
                changed = ", ".join(_phrases(old_sectors.get(name, {}), changes, name_of))
                phrases.append(f"sector {name} {changed}")
        return phrases


def compare(site: Site, station: Station) -> Difference:
    before = restate(station)
    after = _as_the_file_has_it(site, station, before)
    changes = changes_between(before, after, ROUNDING)
    sectors = sectors_by_name(changes)
    changes.pop("sectors", None)
    # New coordinates would otherwise clear the ground height that the file still gives.
    if changes.keys() & {"lat", "lon"} and site.fields.get("ground_m") is not None:
        changes["ground_m"] = site.fields["ground_m"]
    if not sectors and _only_spells_out_receive_height(changes, station):
        changes.clear()
    return Difference(before, changes, sectors)


def has_unusable_sectors(site: Site, station: Station) -> bool:
    """Whether the file gives power or aim for a new sector, but no spectrum to go with it."""
    usable = _usable_sectors(site, station)
    for name, sector in site.sectors.items():
        if name not in usable and any(sector.get(each) is not None for each in SECTOR_FIELDS):
            return True
    return False


def _usable_sectors(site: Site, station: Station) -> dict[str, Fields]:
    known = {sector.name for sector in station.sectors or ()}
    return {name: row for name, row in site.sectors.items() if name in known or spectrum_of(row)}


def _as_the_file_has_it(site: Site, station: Station, before: Fields) -> Fields:
    """The station with the file's values. What the file has no column for stays as it was."""
    known = sectors_by_name(before)
    listed = _usable_sectors(site, station)
    # Only a file that gives spectrum is a whole inventory, in which a missing row means something.
    is_inventory = any(map(spectrum_of, listed.values()))
    covers_all = is_inventory or known.keys() <= listed.keys()
    height_m = _station_height(site, station, listed, covers_all=covers_all)

    sectors = {}
    for name, row in listed.items():
        sectors[name] = _sector(known.get(name, {"sector": name}), row, height_m)
    if not is_inventory:
        sectors |= {name: sector for name, sector in known.items() if name not in listed}
    return {**before, **site.fields, "height_m": height_m, "sectors": list(sectors.values())}


def _sector(old: Fields, row: Fields, station_m: float | None) -> Fields:
    """A sector keeps a height of its own only where that differs from its station's."""
    given = dict(row)
    if "height_m" in row:
        if _same_height(row["height_m"], old.get("height_m", station_m)):
            del given["height_m"]
        elif _same_height(row["height_m"], station_m):
            given["height_m"] = None
    return _overlaid(old, given)


def _overlaid(old: Fields, new: Fields) -> Fields:
    """A sector with some values replaced. Spectrum in either form replaces both forms."""
    if spectrum_of(new):
        old = old | dict.fromkeys(SPECTRUM_FIELDS)
    return present(old | new)


def _station_height(
    site: Site, station: Station, listed: Mapping[str, Fields], *, covers_all: bool
) -> float | None:
    """The file gives antennas' heights, so the station's changes only when those do."""
    if "height_m" not in site.fields:
        return station.height_m
    highest: float | None = site.fields["height_m"]
    if listed:
        moved = covers_all and _any_antenna_moved(station, listed)
    else:
        moved = not _same_height(highest, station.transmit_height_m(BAND))
    if moved and not _same_height(highest, station.height_m):
        return highest
    return station.height_m


def _any_antenna_moved(station: Station, listed: Mapping[str, Fields]) -> bool:
    own = {each.name: each.height_m for each in station.sectors or () if each.height_m is not None}
    for name, row in listed.items():
        if not _same_height(row.get("height_m"), own.get(name, station.height_m)):
            return True
    return False


def _only_spells_out_receive_height(changes: Fields, station: Station) -> bool:
    """An answer to a request gives one even where it is just the lowest antenna's."""
    if changes.keys() != {"rx_height_m"} or station.rx_height_m is not None:
        return False
    return _same_height(changes["rx_height_m"], station.receive_height_m(BAND))


def _same_height(one: float | None, other: float | None) -> bool:
    return is_same("height_m", one, other, ROUNDING)


def _phrases(old: Fields, changes: Fields, name_of: Callable[[str], str]) -> list[str]:
    phrases = []
    if spectrum := spectrum_of(changes):
        phrases.append(f"spectrum {_shown(spectrum_of(old))} to {spectrum}")
    if not changes.keys().isdisjoint(AREA_FIELDS):
        phrases.append(f"area {_areas_shown(old)} to {_areas_shown(changes)}")
    for name, new in changes.items():
        if name not in ("sector", *SPECTRUM_FIELDS, *AREA_FIELDS) and old.get(name) != new:
            phrases.append(f"{name_of(name)} {_shown(old.get(name))} to {_shown(new)}")
    return phrases


def _areas_shown(fields: Fields) -> str:
    return fields.get("area") or listing(fields.get("areas") or ["none"])


def _shown(value: object) -> str:
    if value is None:
        return "none"
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value)
