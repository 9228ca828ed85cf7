"""The facts that belong to one case: its notice, and what was recorded against that notice."""

from __future__ import annotations

from dataclasses import dataclass

from rules.agreements import Parties
from rules.facts import ClockFact, Facts


@dataclass(frozen=True, slots=True)
class Notice(ClockFact):
    """A notice of interference. `at` is when the interferer's licensee received it."""

    time_assumed: bool = False
    interferer: str | None = None
    victim: str | None = None
    level_dbm: float | None = None
    bandwidth_mhz: float | None = None
    sender: str | None = None
    recipient: str | None = None


@dataclass(frozen=True, slots=True)
class Measurement(ClockFact):
    """The interfering signal's level, measured at the victim's receiver."""

    level_dbm: float
    bandwidth_mhz: float | None = None


@dataclass(frozen=True, slots=True)
class Withdrawal(ClockFact):
    """The sender took the notice back."""


def parties_to(notice: Notice, facts: Facts) -> Parties:
    """The stations' licensees at receipt, or else those that the notice names."""
    interferer = facts.history(notice.interferer).at(notice.at)
    victim = facts.history(notice.victim).at(notice.at)
    return Parties(
        owed_by=interferer.licensee or notice.recipient,
        owed_to=victim.licensee or notice.sender,
        interferer=notice.interferer,
        victim=notice.victim,
    )
