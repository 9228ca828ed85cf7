"""The course of a case with a duty: its deadline and status, played forward from receipt."""

from __future__ import annotations

from datetime import datetime
from functools import cached_property

from rules.agreements import Terms
from rules.cases.case_facts import CaseFacts
from rules.facts import Agreement
from rules.stations import shared_spectrum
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
    def __init__(self, record: CaseFacts) -> None:
        self._record = record
        received_at = record.notice.at
        self.status: CaseStatus = "open"
        self.terms = Terms()
        self.closed_at: datetime | None = None
        self.remedied_by: RemediedBy | None = None
        self.waived_by: Agreement | None = None
        self.shortened_at: datetime | None = None
        self.reopened_at: datetime | None = None
        self.relapsed_at: datetime | None = None

        self._deem(received_at)
        self.window = statutory_window(self.deemed, record.at_receipt.victim.station.commenced)
        if self.window == "90d":
            self.window_hours = 24.0 * OLDER_STATION_DAYS
            self.due_at = days_after(received_at, OLDER_STATION_DAYS, record.zone)
        else:
            self.window_hours = NEWER_STATION_HOURS
            self.due_at = hours_after(received_at, NEWER_STATION_HOURS)

        for moment in record.moments():
            if self.remedied_by:
                self._check_remedy(moment)
            if self.status == "open":
                self._advance(moment)

    @property
    def late(self) -> bool:
        return (
            self.status == "remedied"
            and self.closed_at is not None
            and self.closed_at > self.due_at
        )

    def _advance(self, moment: datetime) -> None:
        """A withdrawal comes before a waiver, and both come before a remedy."""
        self._adopt(self._record.terms_at(moment))
        withdrawn_at = self._record.facts.withdrawn.get(self._record.notice.name)
        if withdrawn_at and withdrawn_at <= moment:
            self.status, self.closed_at = "withdrawn", moment
        elif waiver := self._record.waiver_under(self.terms):
            self.status, self.closed_at, self.waived_by = "waived", moment, waiver
        elif remedy := self._remedy(moment, self.terms.limit_dbm):
            self.status, self.closed_at, self.remedied_by = "remedied", moment, remedy
        else:
            self._shorten_after_increase(moment)

    def _check_remedy(self, moment: datetime) -> None:
        # A stricter limit, agreed while the case is remedied, waits for it to reopen.
        limit_dbm = max(self.terms.limit_dbm, self._record.terms_at(moment).limit_dbm)
        if self._remedy(moment, limit_dbm):
            return
        settled_from = max(self.due_at, self.closed_at or self.due_at)
        if moment >= days_after(settled_from, FINAL_AFTER_DAYS, self._record.zone):
            self.relapsed_at = self.relapsed_at or moment
        else:
            self.status, self.closed_at, self.remedied_by = "open", None, None
            self.reopened_at = moment

    def _adopt(self, terms: Terms) -> None:
        self.terms = terms
        if terms.window_hours is not None:
            self.window, self.window_hours = "agreed", terms.window_hours
            self.due_at = hours_after(self._record.notice.at, terms.window_hours)

    def _shorten_after_increase(self, moment: datetime) -> None:
        increase = self._record.last_increase(moment)
        increased = increase is not None and increase > self._record.notice.at
        if self.window == "90d" and increased and moment <= self.due_at:
            self.window, self.window_hours, self.shortened_at = "24h", NEWER_STATION_HOURS, moment
            self.due_at = min(self.due_at, hours_after(moment, NEWER_STATION_HOURS))
            self._deem(moment)

    def _deem(self, moment: datetime) -> None:
        record = self._record
        commenced = record.at_receipt.interferer.station.commenced
        self.deemed = deemed_commenced(commenced, record.last_increase(moment), record.zone)

    def _remedy(self, moment: datetime, limit_dbm: float) -> RemediedBy | None:
        if moment == self._record.notice.at:
            return None
        if self._off_air(moment):
            return "off_air"
        if self._record.pair_at(moment).interferer.exceeds is False:
            return "height"
        return "signal" if self._measured_within(moment, limit_dbm) else None

    def _off_air(self, moment: datetime) -> bool:
        record = self._record
        interferer, victim = record.interferer.at(moment), record.victim.at(moment)
        shared = shared_spectrum(interferer, victim)
        # Leaving the protected bands leaves nothing to share, whatever the victim uses.
        was_protected = record.at_receipt.interferer.station.protected_spectrum
        left_bands = bool(was_protected) and not interferer.protected_spectrum
        return interferer.retired or left_bands or (shared is not None and not shared)

    def _measured_within(self, moment: datetime, limit_dbm: float) -> bool:
        latest = self._record.latest_measurement(moment)
        if latest is None or self._record.scaled_dbm(latest) > limit_dbm:
            return False
        return not any(latest.at < each <= moment for each in self._worsenings)

    @cached_property
    def _worsenings(self) -> list[datetime]:
        """Increases and rises of the antenna, each of which outdates a measurement."""
        record = self._record
        heights = [
            state.transmit_height_m(record.path.spectrum) for state in record.interferer.states
        ]
        rises, was = [], heights[0]
        for moment, height in zip(record.interferer.moments, heights[1:], strict=True):
            if height is not None:
                rises += [moment] if was is not None and height > was else []
                was = height
        return record.increases + rises
