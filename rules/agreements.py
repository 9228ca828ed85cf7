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
        stations = agreement.stations
        return (
            agreement.licensees == {self.owed_by, self.owed_to}
            and (stations is None or {self.interferer, self.victim} <= stations)
            and agreement.excuses in (None, self.owed_by)
            and (agreement.until is None or agreement.until >= received_at)
        )

    def agreements(self, facts: Facts, received_at: datetime) -> list[Agreement]:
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
        made = [agreement for agreement in reversed(agreements) if agreement.at <= moment]
        waiver = next((each for each in made if each.waives is not None), None)
        return cls(
            waiver=waiver if waiver and waiver.waives else None,
            limit=next((each for each in made if each.limit_dbm is not None), None),
            window=next((each for each in made if each.window_hours is not None), None),
        )

    @property
    def limit_dbm(self) -> float:
        agreed = self.limit.limit_dbm if self.limit else None
        return LIMIT_DBM if agreed is None else agreed

    @property
    def window_hours(self) -> float | None:
        return self.window.window_hours if self.window else None
