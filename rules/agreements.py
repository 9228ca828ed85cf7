"""§ 27.1221(c) applies "absent agreement between the two licensees to the contrary"."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from rules.facts import Agreement, Facts

LIMIT_DBM = -107.0  # § 27.1221(c), in 5.5 MHz


@dataclass(frozen=True, slots=True)
class Parties:
    """The two licensees of a case and their stations."""

    owed_by: str | None
    owed_to: str | None
    interferer: str | None
    victim: str | None

    def covered_by(self, agreement: Agreement, received_at: datetime) -> bool:
        """Whether the agreement applies to a notice between these parties."""
        if agreement.licensees != {self.owed_by, self.owed_to}:
            return False
        if agreement.stations and not {self.interferer, self.victim} <= agreement.stations:
            return False
        if agreement.excuses and agreement.excuses != self.owed_by:
            return False
        return agreement.until is None or agreement.until >= received_at

    def agreements(self, facts: Facts, received_at: datetime) -> list[Agreement]:
        """The agreements that apply to their notice, oldest first."""
        between = facts.agreements.get(frozenset({self.owed_by or "", self.owed_to or ""}), [])
        return [agreement for agreement in between if self.covered_by(agreement, received_at)]


@dataclass(frozen=True, slots=True)
class Terms:
    """The agreement that sets each term, if one does."""

    waiver: Agreement | None = None
    limit: Agreement | None = None
    window: Agreement | None = None

    @classmethod
    def at(cls, moment: datetime, agreements: list[Agreement]) -> Terms:
        """A later agreement overrides an earlier one, term by term."""
        waiver = limit = window = None
        for agreement in agreements:
            if agreement.at > moment:
                break
            if agreement.waives is not None:
                # `waives: false` revokes an earlier waiver.
                waiver = agreement if agreement.waives else None
            if agreement.limit_dbm is not None:
                limit = agreement
            if agreement.window_hours is not None:
                window = agreement
        return cls(waiver, limit, window)

    @property
    def limit_dbm(self) -> float:
        if self.limit is None or self.limit.limit_dbm is None:
            return LIMIT_DBM
        return self.limit.limit_dbm

    @property
    def window_hours(self) -> float | None:
        return self.window.window_hours if self.window else None
