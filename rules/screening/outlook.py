"""The window and the limit that a notice on a pair would carry, if it came now."""

from __future__ import annotations

from datetime import date, datetime, tzinfo
from functools import lru_cache
from typing import NamedTuple

from rules.agreements import LIMIT_DBM, Parties, Terms
from rules.cases.doubts import HIGHEST_CREDIBLE_LIMIT_DBM
from rules.eirp import Path, direction_to
from rules.facts import Agreement, Facts
from rules.network.geometry import Floats, known
from rules.network.stations import Station
from rules.screening.network import Network
from rules.windows import Window, local_date, statutory_window


class _SectorChange(NamedTuple):
    day: date
    at: datetime
    before: Station
    after: Station


class _Antennas(NamedTuple):
    """The heights of a station's antennas above sea level."""

    transmit_m: float | None
    receive_m: float | None


class Outlook:
    """Works out windows one pair at a time, so the cheap answers are tried first."""

    def __init__(
        self, network: Network, ground_m: Floats, facts: Facts, now: datetime, zone: tzinfo
    ) -> None:
        self._network = network
        self._ground_m = ground_m
        self._facts = facts
        self._now = now
        self._zone = zone
        # A station is in many pairs. The caches are made here so that they go with the instance.
        self._sector_changes = lru_cache(maxsize=4096)(self._find_sector_changes)
        self._antennas = lru_cache(maxsize=50_000)(self._find_antennas)

    def window_and_waiver(self, interferer: int, victim: int) -> tuple[Window, bool]:
        """The pair's window, and whether an agreement waives the duty."""
        agreements = self._agreements(interferer, victim)
        if not agreements:
            return self._statutory_window(interferer, victim), False
        terms = Terms.at(self._now, agreements)
        waived = bool(terms.waiver)
        if terms.window:
            return "agreed", waived
        return self._statutory_window(interferer, victim), waived

    def limit_dbm(self, interferer: int, victim: int) -> float:
        """An agreed limit that looks like a slip gives no relief until it is confirmed."""
        agreements = self._agreements(interferer, victim)
        if not agreements:
            return LIMIT_DBM
        believed = []
        for agreement in agreements:
            is_credible = (agreement.limit_dbm or 0) <= HIGHEST_CREDIBLE_LIMIT_DBM
            if is_credible or agreement.event in self._facts.confirmed:
                believed.append(agreement)
        return Terms.at(self._now, believed).limit_dbm

    def _agreements(self, interferer: int, victim: int) -> list[Agreement]:
        agreements = self._facts.agreements
        tx, rx = self._network.stations[interferer], self._network.stations[victim]
        if not agreements or frozenset((tx.licensee, rx.licensee)) not in agreements:
            return []
        parties = Parties(tx.licensee, rx.licensee, tx.name, rx.name)
        return parties.agreements(self._facts, self._now)

    def _statutory_window(self, interferer: int, victim: int) -> Window:
        stations = self._network.stations
        victim_commenced = stations[victim].commenced
        window = statutory_window(stations[interferer].commenced, victim_commenced)
        if window == "24h" or victim_commenced is None:
            return window
        changes = self._sector_changes(interferer)
        # An increase before the victim commenced leaves the interferer the older station.
        if not changes or changes[-1].day < victim_commenced:
            return window
        path = self._path(interferer, victim)
        for day, at, before, after in changes:
            if day >= victim_commenced and path.change(at, before, after).increase:
                return "24h"
        return window

    def _find_sector_changes(self, index: int) -> list[_SectorChange]:
        """The station's modifications that could have raised its EIRP, oldest first."""
        history = self._facts.history(self._network.names[index])
        changes = []
        for at, before, after in history.changes(self._now):
            if before.sectors != after.sectors:
                changes.append(_SectorChange(local_date(at, self._zone), at, before, after))
        return changes

    def _path(self, interferer: int, victim: int) -> Path:
        stations, spectrum = self._network.stations, self._network.spectrum
        victim_spectrum = spectrum.codes[victim]
        direction = direction_to(
            stations[interferer].position,
            stations[victim].position,
            self._antennas(interferer, victim_spectrum).transmit_m,
            self._antennas(victim, spectrum.codes[interferer]).receive_m,
        )
        return Path(direction, spectrum.values[victim_spectrum], self._facts.patterns)

    def _find_antennas(self, index: int, spectrum_code: int) -> _Antennas:
        station = self._network.stations[index]
        spectrum = self._network.spectrum.values[spectrum_code]
        return _Antennas(
            self._above_sea_m(index, station.transmit_height_m(spectrum)),
            self._above_sea_m(index, station.receive_height_m(spectrum)),
        )

    def _above_sea_m(self, index: int, height_m: float | None) -> float | None:
        if height_m is None:
            return None
        return known(self._ground_m[index] + height_m)
