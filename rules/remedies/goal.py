"""What a change to the interferer must achieve, to end a running case."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo

from rules import cases
from rules.areas import ChannelGroup
from rules.cases.case_facts import CaseFacts
from rules.cases.groups import decide_groups
from rules.cases.notices import Notice
from rules.cases.remedy import excess_db, find_remedy
from rules.doubts import every_reading
from rules.eirp import Path
from rules.facts import Facts
from rules.network.positions import Position
from rules.network.spectrum import Spectrum, of_channels
from rules.network.stations import Station
from rules.remedies.offers import UnavailableError
from rules.terrain.radials import Radial, RadialSource
from rules.verdicts import RUNNING, CaseVerdict

_UNSETTLED = (
    "What to change depends on whether a doubtful fact is true. Confirm or correct that first."
)


@dataclass(frozen=True, slots=True)
class Goal:
    """Meeting any one of its three targets ends the case. None is unknown."""

    # The interferer, and the victim's protected spectrum, as they are today.
    station: Station
    victim_spectrum: Spectrum

    # The signal: the latest level was `excess_db` over the limit, with this EIRP along the path.
    path: Path
    limit_dbm: float
    excess_db: float | None
    measured_eirp_dbm: float | None

    # The channels: those of the victim's on which the case still runs.
    to_leave: Spectrum

    # The height: that of the highest antenna that is within the benchmark.
    max_height_m: float | None

    @property
    def most_eirp_dbm(self) -> float | None:
        """The EIRP in the victim's strongest channel at which the level would be at the limit."""
        if self.excess_db is None or self.measured_eirp_dbm is None:
            return None
        return self.measured_eirp_dbm - self.excess_db


def find_goal(name: str, facts: Facts, terrain: RadialSource, now: datetime, zone: tzinfo) -> Goal:
    """The goal of a running case.

    It runs while any group of its channels does, in any reading of its doubtful facts. So a remedy
    must end them all, and not only the one that gave the verdict.
    """
    goals = []
    for reading in every_reading(cases.RULE, name, facts, now, zone):
        notice = reading.latest(Notice, name)
        if notice is None:
            continue
        for case, _, progress in decide_groups(notice, reading, terrain, now, zone):
            if progress and progress.status == "open":
                goals.append(_goal_of_group(case, progress.terms.limit_dbm))
    return _strictest(goals)


def _goal_of_group(case: CaseFacts, limit_dbm: float) -> Goal:
    latest = case.latest_measurement(case.now) or case.notice
    victim_spectrum = case.victim.at(case.now).protected_spectrum
    return Goal(
        station=case.interferer.at(case.now),
        victim_spectrum=victim_spectrum,
        path=case.path,
        limit_dbm=limit_dbm,
        excess_db=excess_db(case, limit_dbm),
        measured_eirp_dbm=case.path.strongest_dbm(case.interferer.at(latest.at)),
        to_leave=victim_spectrum.without(case.other_groups),
        max_height_m=find_remedy(case, limit_dbm).max_height_m,
    )


def _strictest(goals: Sequence[Goal]) -> Goal:
    stations = {(goal.station, goal.victim_spectrum, goal.path.spectrum) for goal in goals}
    directions = {goal.path.direction for goal in goals if goal.path.direction}
    if len(stations) > 1 or len(directions) > 1:
        raise UnavailableError(_UNSETTLED)
    quietest = min(goals, key=lambda goal: _unknown_first(goal.most_eirp_dbm))
    lowest = min(goals, key=lambda goal: _unknown_first(goal.max_height_m))
    to_leave = Spectrum.of(part for goal in goals for part in goal.to_leave)
    return replace(quietest, to_leave=to_leave, max_height_m=lowest.max_height_m)


def _unknown_first(figure: float | None) -> float:
    """An unknown target might be the strictest."""
    return -math.inf if figure is None else figure


def goal_of_verdict(verdict: CaseVerdict, facts: Facts, now: datetime, zone: tzinfo) -> Goal | None:
    """The same goal without terrain or areas, since the verdict holds what those gave.

    `facts` and `now` are those that it was decided on. None for a case that is not running, and for
    one with doubts, whose other readings the verdict does not hold.
    """
    notice = facts.latest(Notice, verdict.notice)
    if notice is None or verdict.remedy is None or verdict.limit_dbm is None or verdict.doubts:
        return None
    running = 0
    free: tuple[str, ...] = ()
    for group in verdict.by_channel:
        if group.status in RUNNING:
            running += 1
        else:
            free += tuple(group.channels)
    ground = _GroundAtReceipt(verdict, facts)
    any_group = ChannelGroup((), None, None)
    case = CaseFacts(notice, facts, ground, now, zone, any_group, of_channels(free))
    # The verdict's height is that of one group, and another may have become stricter since.
    max_height_m = verdict.remedy.max_height_m if running == 1 else None
    return replace(_goal_of_group(case, verdict.limit_dbm), max_height_m=max_height_m)


class _GroundAtReceipt:
    """Stands in for the terrain. The ground at the two sites is all that a direction needs."""

    def __init__(self, verdict: CaseVerdict, facts: Facts) -> None:
        self._ground_m: dict[Position | None, float | None] = {}
        for figures in (verdict.interferer, verdict.victim):
            station = facts.history(figures.station).at(verdict.received_at)
            self._ground_m[station.position] = figures.ground_m

    def radial(self, site: Position, toward: Position | None) -> Radial:
        return Radial(self._ground_m.get(site), None, frozenset())
