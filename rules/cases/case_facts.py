"""The facts of one notice, gathered, with the questions that every step asks of them."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime, tzinfo

from rules.agreements import Terms
from rules.areas import ChannelGroup, has_doubtful_coordinates, moments_of_change, on_channel
from rules.benchmark import Pair, assess_pair
from rules.cases.notices import Measurement, Notice, Withdrawal, parties_to
from rules.eirp import Path
from rules.facts import Agreement, Facts
from rules.network.antennas import decibels
from rules.network.spectrum import CHANNEL_MHZ, Spectrum
from rules.network.stations import Station, shared_spectrum
from rules.network.timeline import Timeline
from rules.terrain.radials import FileUsed, RadialSource


class CaseFacts:
    """One notice's facts, without what happened after `now` or has been set aside as doubtful.

    Each station has just the area that it has on `group`. Heights, levels, EIRP and dates are those
    of the whole stations. `other_groups` is the spectrum of the case's other channel groups.
    """

    def __init__(
        self,
        notice: Notice,
        facts: Facts,
        terrain: RadialSource,
        now: datetime,
        zone: tzinfo,
        group: ChannelGroup,
        other_groups: Spectrum,
    ) -> None:
        self.group = group
        self.other_groups = other_groups
        self.notice = notice
        self.facts = facts
        self.terrain = terrain
        self.zone = zone
        # A sender's clock may run a little ahead of ours.
        self.now = max(now, notice.at)
        self.interferer = facts.history(notice.interferer)
        self.victim = facts.history(notice.victim)
        self.parties = parties_to(notice, facts)
        self.terrain_used: set[FileUsed] = set()

        self.at_receipt = self._assess(notice.at)
        self._network_changes = moments_of_change(self.interferer, facts)
        self._network_changes |= moments_of_change(self.victim, facts)
        self.today = self.pair_at(self.now)
        interferer, victim = self.at_receipt
        self.shared = shared_spectrum(interferer.station, victim.station)
        self.path = Path.between(self.at_receipt, facts.patterns)
        self.changes = self.path.changes(self.interferer, self.now)
        self.increases = [change.at for change in self.changes if change.increase]

        self.level_dbm = self._noticed_level_dbm()
        self.measurements = self._measurements()
        self.agreements = self._agreements()
        self.withdrawn_at = self._withdrawn_at()
        self.limit_at_receipt_dbm = self.terms_at(notice.at).limit_dbm

    def pair_at(self, moment: datetime) -> Pair:
        """Both stations against their benchmarks, as they stood at a moment since receipt."""
        if any(self.notice.at < change <= moment for change in self._network_changes):
            return self._assess(moment)
        return self.at_receipt

    def terms_at(self, moment: datetime) -> Terms:
        return Terms.at(moment, self.agreements)

    def waiver_under(self, terms: Terms) -> Agreement | None:
        """An outright waiver, or else an agreed limit that the noticed level meets."""
        if terms.waiver:
            return terms.waiver
        if self.level_dbm is not None and self.level_dbm <= terms.limit_dbm:
            return terms.limit
        return None

    def scaled_dbm(self, level_dbm: float, bandwidth_mhz: float | None) -> float:
        """A level in 5.5 MHz."""
        return level_dbm + decibels(CHANNEL_MHZ / self.occupied_mhz(bandwidth_mhz))

    def occupied_mhz(self, bandwidth_mhz: float | None) -> float:
        """The width that a level is scaled from. A wide measurement dilutes no narrow signal."""
        shared_mhz = self.shared.width_mhz if self.shared else 0
        return min(bandwidth_mhz or CHANNEL_MHZ, max(CHANNEL_MHZ, shared_mhz))

    def latest_measurement(self, moment: datetime) -> Measurement | None:
        return next((each for each in reversed(self.measurements) if each.at <= moment), None)

    def last_increase(self, moment: datetime) -> datetime | None:
        return next((each for each in reversed(self.increases) if each <= moment), None)

    def moments(self) -> list[datetime]:
        """Receipt, and every later moment at which something happened to the case."""
        moments = set(self._network_changes)
        moments.update(measurement.at for measurement in self.measurements)
        moments.update(agreement.at for agreement in self.agreements)
        if self.withdrawn_at:
            moments.add(self.withdrawn_at)
        later = [moment for moment in moments if self.notice.at < moment <= self.now]
        return [self.notice.at, *sorted(later)]

    def _assess(self, moment: datetime) -> Pair:
        interferer = self._station_at(self.interferer, moment)
        victim = self._station_at(self.victim, moment)
        pair = assess_pair(interferer, victim, self.facts, self.terrain, moment)
        self.terrain_used |= pair.interferer.radial.files | pair.victim.radial.files
        return pair

    def _station_at(self, history: Timeline[Station], moment: datetime) -> Station:
        station = station_at(history, self.facts, moment)
        return on_channel(station, self.group.lowest, self.facts, moment)

    def _noticed_level_dbm(self) -> float | None:
        notice = self.notice
        if notice.level_dbm is None or self.facts.is_set_aside("level", notice.event):
            return None
        return self.scaled_dbm(notice.level_dbm, notice.bandwidth_mhz)

    def _measurements(self) -> list[Measurement]:
        counted = []
        for measurement in self.facts.every(Measurement, self.notice.name):
            since_receipt = self.notice.at < measurement.at <= self.now
            if since_receipt and not self.facts.is_set_aside("level", measurement.event):
                counted.append(measurement)
        return counted

    def _agreements(self) -> list[Agreement]:
        agreements = []
        for agreement in self.parties.agreements(self.facts, self.notice.at):
            if self.facts.is_set_aside("limit", agreement.event):
                agreements.append(replace(agreement, limit_dbm=None))
            else:
                agreements.append(agreement)
        return agreements

    def _withdrawn_at(self) -> datetime | None:
        for withdrawal in self.facts.every(Withdrawal, self.notice.name):
            if not self.facts.is_set_aside("withdrawal", withdrawal.event):
                return withdrawal.at
        return None


def station_at(history: Timeline[Station], facts: Facts, moment: datetime) -> Station:
    """A station at one moment, less its whereabouts if those are doubtful and set aside."""
    station = history.at(moment)
    if not facts.is_set_aside("coordinates", station.located_by):
        return station
    # The same coordinates may be credible at another moment, when the area was another.
    if not has_doubtful_coordinates(station, facts, moment):
        return station
    # Either the coordinates or the area may be the slip, so both are unknown.
    return replace(station, lat=None, lon=None, area=None, areas=None)
