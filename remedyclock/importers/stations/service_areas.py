"""Which areas a file gives each station, and which are offered where it gives none."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain

from models.events.station_changes import spectrum_of
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.stations.area_cells import AreaIndex
from remedyclock.importers.stations.sites import Site
from remedyclock.planning.licenses import AreaFinder, Offer
from rules.areas import area_on
from rules.facts import Area, Facts
from rules.network.positions import Position
from rules.network.spectrum import CHANNELS, Range, Spectrum, channel_names
from rules.network.stations import Station
from rules.network.timeline import Timeline
from rules.wording import listing
from worker.watch.network import load_areas

_MOST_LISTED = 20


class ServiceAreas:
    """Settles each site's `area` and `areas`, and gathers what the user should hear about them."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._now = draft.runtime.now()
        # Every area that the file names.
        self.named: set[str] = set()
        self._offered: list[str] = []
        self._contested: list[str] = []
        self._mismatched: list[str] = []
        self._kept: list[str] = []

    @cached_property
    def _index(self) -> AreaIndex:
        return AreaIndex(load_areas(self._draft.runtime))

    @cached_property
    def _finder(self) -> AreaFinder:
        return AreaFinder(self._index.areas.values())

    @cached_property
    def _facts(self) -> Facts:
        areas = self._index.areas
        return Facts(areas={name: Timeline[Area | None]([areas[name]]) for name in areas})

    def settle(self, site: Site, station: Station) -> list[str]:
        """Put the file's areas among the site's fields, if they differ from the station's.

        Returns the areas that were offered and accepted instead, which are left to the caller.
        """
        by_sector = self._read(site, station)
        if by_sector:
            names = _distinct(by_sector.values())
            # The file says what the record says, but those licenses have been imported since.
            if names != list(station.all_areas) and names == self._by_call_sign(station):
                return self._propose(site, names)
            self._take(site, station, by_sector)
            return []
        if not station.all_areas:
            return self._offer(site, station)
        if self._is_cleared(site, station):
            site.fields |= {"area": None, "areas": None}
        return []

    def warn(self) -> None:
        draft = self._draft
        if self._offered:
            advice = f"import again with {draft.option('accept_areas')}"
            if draft.options.proposal:
                advice = "name them in the file"
            draft.warn(
                f"These areas on file seem to be the stations' own: {_cut_short(self._offered)}. "
                f"If that is right, {advice}."
            )
        if self._contested:
            draft.warn(
                "Several areas on file could be the one, so none is offered for: "
                f"{_cut_short(self._contested)}. Name the areas in the file."
            )
        if self._mismatched:
            draft.warn(
                "A station's area goes by channel, and these rows name another than the one that "
                f"counts: {_cut_short(self._mismatched)}. Check the areas' channels."
            )
        if self._kept:
            draft.warn(
                "No area on file has the call signs given, so these stations keep their areas: "
                f"{some(self._kept)}."
            )

    def _read(self, site: Site, station: Station) -> dict[str, list[str]]:
        """The areas named on each sector's row. Call signs count where no area is named."""
        own = station.all_areas
        by_sector: dict[str, list[str]] = {}
        for label, cells in site.area_cells.items():
            for cell in filter(None, (cells.get("area"), cells.get("areas"))):
                by_sector.setdefault(label, []).extend(self._index.read(cell, own))
        if by_sector:
            return by_sector

        given = set()
        for label, cells in site.area_cells.items():
            if cells.get("call_sign"):
                by_sector[label] = self._index.read(cells["call_sign"], own, call_signs=True)
                given.update(by_sector[label])
        # To put an unknown call sign in the place of an area would lose the station its boundary.
        on_file = self._index.areas
        loses_an_area = any(name in on_file and name not in given for name in own)
        if loses_an_area and any(name not in on_file for name in given):
            self._kept.append(site.name)
            return {label: list(own) for label in by_sector}
        return by_sector

    def _by_call_sign(self, station: Station) -> list[str]:
        """The station's areas, with each call sign replaced by the areas of its license."""
        return _distinct(self._index.named(name) for name in station.all_areas)

    def _take(self, site: Site, station: Station, by_sector: dict[str, list[str]]) -> None:
        names = _distinct(by_sector.values())
        self.named.update(names)
        listed = replace(station, area=None, areas=tuple(names))
        if len(names) > 1:
            self._check_rows(site, listed, by_sector)
        if self._is_same(listed, station):
            return
        as_list = len(names) > 1 or any(cells.get("areas") for cells in site.area_cells.values())
        if as_list:
            site.fields |= {"area": None, "areas": names}
        else:
            site.fields |= {"area": names[0], "areas": None}

    def _is_same(self, listed: Station, station: Station) -> bool:
        """The order of the areas matters only if it changes which one counts on some channel."""
        if listed.all_areas == station.all_areas:
            return True
        if set(listed.all_areas) != set(station.all_areas):
            return False
        return all(self._area_on(listed, name) == self._area_on(station, name) for name in CHANNELS)

    def _check_rows(self, site: Site, listed: Station, by_sector: dict[str, list[str]]) -> None:
        for label, names in by_sector.items():
            spectrum = spectrum_of(site.sectors.get(label, {})) or Spectrum()
            for channel in channel_names(spectrum):
                counts = self._area_on(listed, channel)
                if counts and counts not in names:
                    self._mismatched.append(f"{site.name}, sector {label} ({counts} on {channel})")
                    break

    def _area_on(self, station: Station, channel: str) -> str | None:
        return area_on(station, channel, self._facts, self._now)

    def _is_cleared(self, site: Site, station: Station) -> bool:
        """An empty cell clears a station's areas, unless they are what it would be offered.

        Otherwise the same file would take back the areas that were accepted for it.
        """
        has_column = any("area" in cells or "areas" in cells for cells in site.area_cells.values())
        if not has_column:
            return False
        return station.areas is None or set(station.areas) != set(self._find(site, station).areas)

    def _offer(self, site: Site, station: Station) -> list[str]:
        offer = self._find(site, station)
        if offer.contested:
            self._contested.append(f"{site.name} ({listing(offer.contested, 'or')})")
            return []
        return self._propose(site, offer.areas)

    def _propose(self, site: Site, areas: list[str]) -> list[str]:
        if self._draft.options.accept_areas:
            return areas
        if areas:
            self._offered.append(f"{site.name} in {listing(areas)}")
        return []

    def _find(self, site: Site, station: Station) -> Offer:
        """The offer for the station as the file has it."""
        lat = site.fields.get("lat", station.lat)
        lon = site.fields.get("lon", station.lon)
        if lat is None or lon is None:
            return Offer([], [])
        ranges: list[Range] = []
        for sector in site.sectors.values():
            ranges.extend(spectrum_of(sector) or ())
        spectrum = Spectrum.of(ranges) or station.spectrum
        licensee = site.fields.get("licensee", station.licensee)
        return self._finder.offer(Position(lat, lon), spectrum, licensee)


def _distinct(lists: Iterable[list[str]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(lists)))


def _cut_short(items: list[str]) -> str:
    """Like `some`, for items that have commas of their own."""
    text = "; ".join(items[:_MOST_LISTED])
    if len(items) > _MOST_LISTED:
        text += f"; and {len(items) - _MOST_LISTED:,} more"
    return text
