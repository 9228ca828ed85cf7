"""The deadline and status of a case with a duty, played forward from receipt."""

from __future__ import annotations

from datetime import datetime
from functools import cached_property

from rules.agreements import Terms
from rules.cases.case_facts import CaseFacts
from rules.facts import Agreement
from rules.network.stations import shared_spectrum
from rules.verdicts import CaseStatus, RemediedBy
from rules.windows import (
    NEWER_STATION_HOURS,
    OLDER_STATION_DAYS,
    days_after,
    deemed_commenced,
    hours_after,
    statutory_window,
)

FINAL_AFTER_DAYS = 30


class CaseProgress:
    """Steps through each moment at which something happened, and holds the state at the end."""

    def __init__(self, case: CaseFacts) -> None:
        self._case = case
        received_at = case.notice.at
        self.status: CaseStatus = "open"
        self.terms = Terms()
        self.closed_at: datetime | None = None
        self.remedied_by: RemediedBy | None = None
        self.waived_by: Agreement | None = None
        self.shortened_at: datetime | None = None
        self.reopened_at: datetime | None = None
        self.relapsed_at: datetime | None = None

        self._deem(received_at)
        self.window = statutory_window(self.deemed, case.at_receipt.victim.station.commenced)
        if self.window == "90d":
            self.window_hours = 24.0 * OLDER_STATION_DAYS
            self.due_at = days_after(received_at, OLDER_STATION_DAYS, case.zone)
        else:
            self.window_hours = NEWER_STATION_HOURS
            self.due_at = hours_after(received_at, NEWER_STATION_HOURS)

        for moment in case.moments():
            if self.remedied_by:
                self._check_remedy(moment)
            if self.status == "open":
                self._advance(moment)

    @property
    def late(self) -> bool:
        if self.status != "remedied" or self.closed_at is None:
            return False
        return self.closed_at > self.due_at

    @property
    def remedy_today(self) -> RemediedBy | None:
        """The remedy that holds now, which may be another than the one that closed the case."""
        now = self._case.now
        return self._remedy(now, max(self.terms.limit_dbm, self._case.terms_at(now).limit_dbm))

    def _advance(self, moment: datetime) -> None:
        """Close an open case if possible: by a withdrawal, else a waiver, else a remedy."""
        self._adopt(self._case.terms_at(moment))
        withdrawn_at = self._case.withdrawn_at
        if withdrawn_at and withdrawn_at <= moment:
            self._close("withdrawn", moment)
        elif waiver := self._case.waiver_under(self.terms):
            self._close("waived", moment)
            self.waived_by = waiver
        elif remedy := self._remedy(moment, self.terms.limit_dbm):
            self._close("remedied", moment)
            self.remedied_by = remedy
        else:
            self._shorten_after_increase(moment)

    def _close(self, status: CaseStatus, moment: datetime) -> None:
        self.status = status
        self.closed_at = moment

    def _check_remedy(self, moment: datetime) -> None:
        """The duty continues, so reopen a remedied case if no remedy holds any more."""
        # A stricter limit, agreed while the case is remedied, waits for it to reopen.
        limit_dbm = max(self.terms.limit_dbm, self._case.terms_at(moment).limit_dbm)
        if self._remedy(moment, limit_dbm):
            return
        settled_from = max(self.due_at, self.closed_at or self.due_at)
        if moment >= days_after(settled_from, FINAL_AFTER_DAYS, self._case.zone):
            self.relapsed_at = self.relapsed_at or moment
            return
        self.status = "open"
        self.closed_at = None
        self.remedied_by = None
        self.reopened_at = moment

    def _adopt(self, terms: Terms) -> None:
        self.terms = terms
        if terms.window_hours is not None:
            self.window = "agreed"
            self.window_hours = terms.window_hours
            self.due_at = hours_after(self._case.notice.at, terms.window_hours)

    def _shorten_after_increase(self, moment: datetime) -> None:
        increase = self._case.last_increase(moment)
        increased = increase is not None and increase > self._case.notice.at
        if self.window == "90d" and increased and moment <= self.due_at:
            self.window = "24h"
            self.window_hours = NEWER_STATION_HOURS
            self.shortened_at = moment
            # Counted from receipt, the 24 hours could be over before the licensee had acted.
            self.due_at = min(self.due_at, hours_after(moment, NEWER_STATION_HOURS))
            self._deem(moment)

    def _deem(self, moment: datetime) -> None:
        case = self._case
        commenced = case.at_receipt.interferer.station.commenced
        self.deemed = deemed_commenced(commenced, case.last_increase(moment), case.zone)

    def _remedy(self, moment: datetime, limit_dbm: float) -> RemediedBy | None:
        if moment == self._case.notice.at:
            return None
        if self._off_air(moment):
            return "off_air"
        if self._case.pair_at(moment).interferer.exceeds is False:
            return "height"
        if self._measured_within(moment, limit_dbm):
            return "signal"
        return None

    def _off_air(self, moment: datetime) -> bool:
        """Whether the stations share nothing any more, but for other groups' channels."""
        case = self._case
        interferer = case.interferer.at(moment)
        if interferer.retired:
            return True
        # An interferer that has left has nothing to share, whatever the victim uses.
        was_protected = case.at_receipt.interferer.station.protected_spectrum
        if was_protected and interferer.protected_spectrum.within(case.other_groups):
            return True
        shared = shared_spectrum(interferer, case.victim.at(moment))
        return shared is not None and shared.within(case.other_groups)

    def _measured_within(self, moment: datetime, limit_dbm: float) -> bool:
        latest = self._case.latest_measurement(moment)
        if latest is None:
            return False
        if self._case.scaled_dbm(latest.level_dbm, latest.bandwidth_mhz) > limit_dbm:
            return False
        return not any(latest.at < each <= moment for each in self._worsenings)

    @cached_property
    def _worsenings(self) -> list[datetime]:
        """Increases and rises of the antenna, each of which outdates a measurement."""
        case = self._case
        rises = []
        last_known_m = case.interferer.states[0].transmit_height_m(case.path.spectrum)
        for moment, _, station in case.interferer.changes(case.now):
            height_m = station.transmit_height_m(case.path.spectrum)
            if height_m is None:
                continue
            if last_known_m is not None and height_m > last_known_m:
                rises.append(moment)
            last_known_m = height_m
        return case.increases + rises
