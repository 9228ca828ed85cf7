"""The window that a notice on a pair would carry, if it came now."""

from __future__ import annotations

from datetime import date, datetime, tzinfo
from functools import lru_cache

from rules.agreements import Parties, Terms
from rules.eirp import Path, direction_to
from rules.facts import Facts
from rules.geometry import Floats
from rules.screening.network import Network
from rules.stations import Station
from rules.terrain.mosaic import known
from rules.windows import Window, local_date, statutory_window


class Outlook:
    def __init__(
        self, network: Network, grounds: Floats, facts: Facts, now: datetime, zone: tzinfo
    ) -> None:
        self._network, self._grounds, self._facts = network, grounds, facts
        self._now, self._zone = now, zone
        self._changes = lru_cache(maxsize=4096)(self._sector_changes)
        self._antennas_m = lru_cache(maxsize=50_000)(self._above_sea_m)

    def of(self, own: int, other: int) -> tuple[Window, bool]:
        """The window, and whether an agreement waives the duty."""
        interferer, victim = self._network.stations[own], self._network.stations[other]
        agreed = self._facts.agreements
        if not agreed or frozenset((interferer.licensee, victim.licensee)) not in agreed:
            return self._window(own, other), False
        parties = Parties(interferer.licensee, victim.licensee, interferer.name, victim.name)
        terms = Terms.at(self._now, parties.agreements(self._facts, self._now))
        return "agreed" if terms.window else self._window(own, other), bool(terms.waiver)

    def _window(self, own: int, other: int) -> Window:
        commenced = self._network.stations[other].commenced
        window = statutory_window(self._network.stations[own].commenced, commenced)
        if window == "24h" or commenced is None or not self._changes(own):
            return window
        # An increase before the victim commenced leaves the interferer the older station.
        recent = [change for day, change in self._changes(own) if day >= commenced]
        if not recent:
            return window
        path = self._path(own, other)
        return "24h" if any(path.change(*each).increase for each in recent) else window

    def _sector_changes(self, station: int) -> list[tuple[date, tuple[datetime, Station, Station]]]:
        changes = self._facts.history(self._network.names[station]).changes(self._now)
        return [(local_date(c[0], self._zone), c) for c in changes if c[1].sectors != c[2].sectors]

    def _path(self, own: int, other: int) -> Path:
        network = self._network
        own_spectrum, other_spectrum = network.spectrum[own], network.spectrum[other]
        sending, receiving = (
            self._antennas_m(own, other_spectrum)[0],
            self._antennas_m(other, own_spectrum)[1],
        )
        direction = direction_to(
            network.stations[own].position, network.stations[other].position, sending, receiving
        )
        return Path(direction, network.spectra[other_spectrum], self._facts.patterns)

    def _above_sea_m(self, index: int, spectrum: int) -> list[float | None]:
        """A station's transmitting antenna and its receiving one."""
        station, on = self._network.stations[index], self._network.spectra[spectrum]
        heights = station.transmit_height_m(on), station.receive_height_m(on)
        return [
            None if height is None else known(self._grounds[index] + height) for height in heights
        ]
