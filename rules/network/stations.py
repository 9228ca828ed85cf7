"""A base station as it stands at one moment."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

from rules.network.positions import Position
from rules.network.spectrum import PROTECTED, Spectrum


@dataclass(frozen=True, slots=True)
class Sector:
    """One antenna and its carrier. `spectrum` is None until an event gives it."""

    name: str
    spectrum: Spectrum | None = None
    eirp_dbm: float | None = None
    azimuth_deg: float | None = None
    beamwidth_deg: float | None = None
    downtilt_deg: float | None = None
    pattern: str | None = None
    height_m: float | None = None
    modulation: str | None = None
    joint_with: tuple[str, ...] | None = None
    peak_dbm_per_100khz: float | None = None
    edge_dbm_per_mhz: float | None = None
    gain_dbi: float | None = None

    def may_use(self, spectrum: Spectrum) -> bool:
        """Whether it uses any of this spectrum, or might because its own is unknown."""
        if self.spectrum is None:
            return bool(spectrum)
        return bool(self.spectrum & spectrum)


@dataclass(frozen=True, slots=True)
class Station:
    """None is unknown throughout. No sectors at all means that every one was removed."""

    name: str | None
    registered: bool = True
    licensee: str | None = None
    area: str | None = None
    lat: float | None = None
    lon: float | None = None
    ground_m: float | None = None
    height_m: float | None = None
    rx_height_m: float | None = None
    commenced: date | None = None
    sectors: tuple[Sector, ...] | None = None
    retired: bool = False
    # Given in place of `area`, by a station whose area depends on the channel. See `rules.areas`.
    areas: tuple[str, ...] | None = None
    # The latest event to give its coordinates, and whether a person has confirmed that event.
    located_by: str = field(default="", compare=False)
    location_confirmed: bool = field(default=False, compare=False)

    @property
    def all_areas(self) -> tuple[str, ...]:
        """The names of its areas, whichever way they were given."""
        if self.area:
            return (self.area,)
        return self.areas or ()

    @property
    def position(self) -> Position | None:
        if self.lat is None or self.lon is None:
            return None
        return Position(self.lat, self.lon)

    @property
    def spectrum(self) -> Spectrum | None:
        if self.sectors is None:
            return None
        return _union(tuple(sector.spectrum for sector in self.sectors))

    @property
    def protected_spectrum(self) -> Spectrum:
        """What § 27.1221(a) protects of this station's spectrum, or might if that is unknown."""
        spectrum = self.spectrum
        return PROTECTED if spectrum is None else spectrum & PROTECTED

    def sectors_on(self, spectrum: Spectrum) -> list[Sector]:
        return [sector for sector in self.sectors or () if sector.may_use(spectrum)]

    def transmit_height_m(self, spectrum: Spectrum) -> float | None:
        """The highest antenna on this spectrum."""
        heights = self._heights_m(spectrum)
        return max(heights) if heights else None

    def receive_height_m(self, spectrum: Spectrum) -> float | None:
        """The receiving antenna, else the lowest on this spectrum: one usually does both jobs."""
        if self.rx_height_m is not None:
            return self.rx_height_m
        heights = self._heights_m(spectrum)
        return min(heights) if heights else None

    def _heights_m(self, spectrum: Spectrum) -> list[float] | None:
        """The height of each antenna on this spectrum, or None if any of them is unknown."""
        # With no sector known there, the station's own height stands in.
        sector_heights = [sector.height_m for sector in self.sectors_on(spectrum)] or [None]
        heights = []
        for sector_height in sector_heights:
            height = self.height_m if sector_height is None else sector_height
            if height is None:
                return None
            heights.append(height)
        return heights


@lru_cache(maxsize=4096)
def _union(spectra: tuple[Spectrum | None, ...]) -> Spectrum | None:
    if None in spectra:
        return None
    return Spectrum.of(part for spectrum in spectra for part in spectrum or ())


def overlap(one: Station, other: Station) -> Spectrum | None:
    """The spectrum that both use, protected or not."""
    first = one.spectrum
    second = other.spectrum
    if first is None or second is None:
        return None
    return first & second


def shared_spectrum(one: Station, other: Station) -> Spectrum | None:
    """The part of the protected bands that both use."""
    both = overlap(one, other)
    return None if both is None else both & PROTECTED
