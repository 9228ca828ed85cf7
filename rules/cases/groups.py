"""A case is decided once for each group of channels on which its stations have the same areas."""

from __future__ import annotations

import math
from datetime import datetime, tzinfo
from typing import NamedTuple

from rules.areas import channel_groups
from rules.cases.case_facts import CaseFacts, station_at
from rules.cases.duty import reasons_against
from rules.cases.notices import Notice
from rules.cases.progress import CaseProgress
from rules.facts import Facts
from rules.network.spectrum import of_channels
from rules.terrain.radials import RadialSource
from rules.verdicts import CaseStatus


class GroupOutcome(NamedTuple):
    """The case on one group of channels: reasons against a duty, or else the duty's progress."""

    case: CaseFacts
    reasons: list[str]
    progress: CaseProgress | None

    @property
    def status(self) -> CaseStatus:
        return self.progress.status if self.progress else "no_duty"


def decide_groups(
    notice: Notice, facts: Facts, terrain: RadialSource, now: datetime, zone: tzinfo
) -> list[GroupOutcome]:
    """The outcome for each group, lowest channel first. With one area each, there is one group."""
    interferer = station_at(facts.history(notice.interferer), facts, notice.at)
    victim = station_at(facts.history(notice.victim), facts, notice.at)
    groups = channel_groups(interferer, victim, facts, notice.at)
    outcomes = []
    for group in groups:
        elsewhere: tuple[str, ...] = ()
        for other in groups:
            if other is not group:
                elsewhere += other.channels
        case = CaseFacts(notice, facts, terrain, now, zone, group, of_channels(elsewhere))
        reasons = reasons_against(case.at_receipt, case.level_dbm, case.limit_at_receipt_dbm)
        progress = None if reasons else CaseProgress(case)
        outcomes.append(GroupOutcome(case, reasons, progress))
    return outcomes


def leading(outcomes: list[GroupOutcome]) -> GroupOutcome:
    """The group whose verdict is the case's. Ties go to the lowest channel."""
    return min(outcomes, key=_precedence)


def _precedence(outcome: GroupOutcome) -> tuple[float, ...]:
    """Running groups come first, then those that have closed, then those with no duty."""
    progress = outcome.progress
    if progress is None:
        return (2,)
    if progress.closed_at:
        # The duty lasted until the last group closed.
        return (1, -progress.closed_at.timestamp())
    # The smallest benchmark asks the most of the interferer, and an unknown one might.
    benchmark_m = outcome.case.at_receipt.interferer.benchmark_m
    return (0, progress.due_at.timestamp(), -math.inf if benchmark_m is None else benchmark_m)
