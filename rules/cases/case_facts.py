"""The facts of one notice, gathered, with the questions that every step asks of them."""

from __future__ import annotations

from datetime import datetime, tzinfo

from rules.agreements import Terms
from rules.antennas import decibels
from rules.benchmark import Pair, assess_pair
from rules.cases.notices import Measurement, Notice, Withdrawal, parties_to
from rules.eirp import Path
from rules.facts import Agreement, Facts
from rules.spectrum import CHANNEL_MHZ
from rules.stations import shared_spectrum
from rules.terrain import Terrain, TerrainFile


class CaseFacts:
    """Holds nothing that happened after `now`."""

    def __init__(
        self, notice: Notice, facts: Facts, terrain: Terrain, now: datetime, zone: tzinfo
    ) -> None:
        self.notice, self.facts, self.terrain, self.zone = notice, facts, terrain, zone
        self.now = max(now, notice.at)
        self.interferer = facts.history(notice.interferer)
        self.victim = facts.history(notice.victim)
        self.terrain_used: set[TerrainFile] = set()

        self.at_receipt = self.pair_at(notice.at)
        self.today = self.pair_at(self.now)
        self.shared = shared_spectrum(*(standing.station for standing in self.at_receipt))
        self.level_dbm = (
            None
            if notice.level_dbm is None
            else self.scaled_dbm(notice.level_dbm, notice.bandwidth_mhz)
        )
        self.parties = parties_to(notice, facts)
        self.agreements = self.parties.agreements(facts, notice.at)
        self.path = Path.between(self.at_receipt, facts.patterns)
        self.changes = self.path.changes(self.interferer, self.now)
        self.increases = [change.at for change in self.changes if change.increase]
        measured = facts.every(Measurement, notice.name)
        self.measurements = [each for each in measured if notice.at < each.at <= self.now]
        withdrawal = facts.first(Withdrawal, notice.name)
        self.withdrawn_at = withdrawal.at if withdrawal else None

    def pair_at(self, moment: datetime) -> Pair:
        stations = self.interferer.at(moment), self.victim.at(moment)
        pair = assess_pair(*stations, self.facts, self.terrain, moment)
        self.terrain_used |= pair.interferer.radial.files | pair.victim.radial.files
        return pair

    def terms_at(self, moment: datetime) -> Terms:
        return Terms.at(moment, self.agreements)

    def waiver_under(self, terms: Terms) -> Agreement | None:
        """An outright waiver, or else an agreed limit that the noticed level meets."""
        tolerated = self.level_dbm is not None and self.level_dbm <= terms.limit_dbm
        return terms.waiver or (terms.limit if tolerated else None)

    def scaled_dbm(self, level_dbm: float, bandwidth_mhz: float | None) -> float:
        """In 5.5 MHz. A wide measurement does not dilute a narrow signal."""
        occupied = max(CHANNEL_MHZ, self.shared.width_mhz if self.shared else 0)
        bandwidth = min(bandwidth_mhz or CHANNEL_MHZ, occupied)
        return level_dbm + decibels(CHANNEL_MHZ / bandwidth)

    def latest_measurement(self, moment: datetime) -> Measurement | None:
        return next((each for each in reversed(self.measurements) if each.at <= moment), None)

    def last_increase(self, moment: datetime) -> datetime | None:
        return next((each for each in reversed(self.increases) if each <= moment), None)

    def moments(self) -> list[datetime]:
        """Receipt, and every later moment at which something happened to the case."""
        areas = [self.facts.areas.get(state.area or "") for state in self.victim.states]
        moments = {
            *self.interferer.moments,
            *self.victim.moments,
            *(moment for area in areas if area for moment in area.moments),
            *(measurement.at for measurement in self.measurements),
            *(agreement.at for agreement in self.agreements),
            self.withdrawn_at or self.notice.at,
        }
        return [self.notice.at, *sorted(m for m in moments if self.notice.at < m <= self.now)]
