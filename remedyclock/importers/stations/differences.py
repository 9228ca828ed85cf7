"""How a station in a file differs from the same station on record."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, NamedTuple

from remedyclock.importers.plans import present
from remedyclock.importers.stations.sites import SECTOR_FIELDS, Site, same, spectrum_of
from rules.spectrum import BAND
from rules.stations import Sector, Station

Moment = datetime | date


class Change(NamedTuple):
    old: Any
    new: Any


Changes = dict[str, Change]


@dataclass(slots=True)
class Difference:
    """A sector's changes are None if it is gone. `unplaced` says that some had no spectrum."""

    site: Changes = field(default_factory=dict)
    sectors: dict[str, Changes | None] = field(default_factory=dict)
    unplaced: bool = False

    def __bool__(self) -> bool:
        return bool(self.site or self.sectors)

    def content(self) -> dict[str, Any]:
        """As the fields of a modification."""
        sectors = [
            {"sector": name, **({"removed": True} if changes is None else _values(changes))}
            for name, changes in self.sectors.items()
        ]
        return _values(self.site) | ({"sectors": sectors} if sectors else {})

    def applied_to(self, registration: Mapping[str, Any]) -> dict[str, Any]:
        sectors = {each["sector"]: each for each in registration.get("sectors") or ()}
        for name, changes in self.sectors.items():
            before = sectors.pop(name, {"sector": name})
            if changes is not None:
                retuned = ("channels", "low_mhz", "high_mhz") if "spectrum" in changes else ()
                sectors[name] = present(before | dict.fromkeys(retuned) | _values(changes))
        listed = [sectors[name] for name in sorted(sectors)]
        return present({**registration, **_values(self.site), "sectors": listed or None})

    def by_date(
        self, dates: Mapping[str, Moment | None], latest: Moment
    ) -> dict[Moment, Difference]:
        """Each sector's changes on its own row's date, and the rest on the latest."""
        parts = {latest: Difference(self.site)} if self.site else {}
        for name, changes in self.sectors.items():
            parts.setdefault(dates.get(name) or latest, Difference()).sectors[name] = changes
        return parts

    def told(self) -> list[str]:
        return [
            *_told(self.site),
            *(
                f"sector {name} {'removed' if changes is None else ', '.join(_told(changes))}"
                for name, changes in self.sectors.items()
            ),
        ]


def compare(site: Site, station: Station) -> Difference:
    known = {sector.name: sector for sector in station.sectors or ()}
    listed = {n: each for n, each in site.sectors.items() if n in known or "spectrum" in each}
    # Only a file that gives spectrum is a whole inventory, in which a missing row means something.
    whole = any("spectrum" in each for each in listed.values())
    height_m = _station_height(
        site, station, listed, covers_all=whole or known.keys() <= listed.keys()
    )
    difference = Difference(_site_changes(site, station, height_m))
    for name, fields in listed.items():
        if changes := _sector_changes(fields, known.get(name) or Sector(name), height_m):
            difference.sectors[name] = changes
    difference.sectors |= {name: None for name in known if whole and name not in listed}
    if not difference.sectors and _only_spells_out_receive_height(difference.site, station):
        difference.site.clear()
    unlisted = (each for name, each in site.sectors.items() if name not in listed)
    difference.unplaced = any(each.get(f) is not None for each in unlisted for f in SECTOR_FIELDS)
    return difference


def _only_spells_out_receive_height(changes: Changes, station: Station) -> bool:
    """An answer to a request gives one even where it is just the lowest antenna's."""
    if changes.keys() != {"rx_height_m"} or station.rx_height_m is not None:
        return False
    return same("rx_height_m", changes["rx_height_m"].new, station.receive_height_m(BAND))


def _station_height(
    site: Site, station: Station, listed: Mapping[str, Mapping[str, Any]], *, covers_all: bool
) -> float | None:
    """The file gives antennas' heights, so the station's changes only when those do."""
    if "height_m" not in site.fields:
        return station.height_m
    highest: float | None = site.fields["height_m"]
    if not listed:
        unchanged = same("height_m", highest, station.transmit_height_m(BAND))
    else:
        own = {sector.name: sector.height_m for sector in station.sectors or ()}
        unchanged = not covers_all or all(
            same("height_m", each.get("height_m"), _effective(own.get(name), station.height_m))
            for name, each in listed.items()
        )
    return station.height_m if unchanged or same("height_m", highest, station.height_m) else highest


def _site_changes(site: Site, station: Station, height_m: float | None) -> Changes:
    wanted = {name: value for name, value in site.fields.items() if name != "commenced"}
    changes = _changes({**wanted, "height_m": height_m}, station)
    # New coordinates would otherwise clear the ground height that the file still gives.
    if changes.keys() & {"lat", "lon"} and wanted.get("ground_m") is not None:
        changes["ground_m"] = Change(station.ground_m, wanted["ground_m"])
    return changes


def _sector_changes(fields: Mapping[str, Any], old: Sector, station_m: float | None) -> Changes:
    wanted = {name: fields[name] for name in SECTOR_FIELDS if name in fields}
    height_m = fields.get("height_m")
    if "height_m" in fields and not same("height_m", height_m, _effective(old.height_m, station_m)):
        wanted["height_m"] = None if same("height_m", height_m, station_m) else height_m
    changes = _changes(wanted, old)
    if "spectrum" in fields and spectrum_of(fields["spectrum"]) != old.spectrum:
        return {"spectrum": Change(old.spectrum, fields["spectrum"]), **changes}
    return changes


def _effective(own_m: float | None, station_m: float | None) -> float | None:
    return station_m if own_m is None else own_m


def _changes(wanted: Mapping[str, Any], old: Station | Sector) -> Changes:
    pairs = {name: Change(getattr(old, name), value) for name, value in wanted.items()}
    return {name: change for name, change in pairs.items() if not same(name, *change)}


def _values(changes: Changes) -> dict[str, Any]:
    values = {name: change.new for name, change in changes.items()}
    spectrum: dict[str, Any] = values.pop("spectrum", {})
    return spectrum | values


def _told(changes: Changes) -> Iterator[str]:
    for name, (old, new) in changes.items():
        shown = spectrum_of(new) if name == "spectrum" else new
        if old != shown:
            yield f"{name} {_shown(old)} to {_shown(shown)}"


def _shown(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)
