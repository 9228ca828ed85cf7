"""Deciding a case: a pure function of the facts, the terrain and the time."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import Any

from rules.areas import we_hold_an_area
from rules.benchmark import BenchmarkResult
from rules.cases import explanation
from rules.cases.case_facts import CaseFacts
from rules.cases.duty import missing_facts
from rules.cases.flags import raise_flags
from rules.cases.groups import GroupOutcome, decide_groups, leading
from rules.cases.notices import Notice
from rules.cases.progress import CaseProgress
from rules.cases.remedy import advise, find_remedy
from rules.codes import REASONS
from rules.facts import Area, Facts
from rules.terrain.radials import FileUsed, RadialSource
from rules.verdicts import (
    CaseVerdict,
    ChannelVerdict,
    Flag,
    InterfererFigures,
    StationFigures,
    TerrainUsed,
)
from rules.windows import deemed_commenced
from rules.wording import rounded


def decide_case(
    notice: Notice, facts: Facts, terrain: RadialSource, now: datetime, zone: tzinfo
) -> CaseVerdict:
    """Decide one reading of the facts. `rules.doubts` chooses among readings."""
    groups = decide_groups(notice, facts, terrain, now, zone)
    case, _, progress = leading(groups)
    fields = _duty(case, progress) if progress else _no_duty(case, groups)
    by_channel = [_by_channel(group) for group in groups]
    if len(groups) > 1:
        fields["explanation"][:0] = explanation.explain_groups(case, by_channel)
    interferer, victim = case.at_receipt
    return CaseVerdict(
        notice=notice.name,
        received_at=notice.at,
        owed_by=case.parties.owed_by,
        ours=facts.is_ours(case.parties.owed_by),
        we_hold_license=we_hold_an_area(case.interferer, facts, notice.at, case.now),
        level_dbm=rounded(case.level_dbm),
        victim=StationFigures(**_figures(victim, own_area=interferer.other_area)),
        by_channel=by_channel,
        terrain=_terrain_used(groups),
        **fields,
    )


def _no_duty(case: CaseFacts, groups: list[GroupOutcome]) -> dict[str, Any]:
    """The fields of a case that has no duty in any group."""
    held = set()
    # A duty in any group would be the case's, so a warning about any group is the case's too.
    flags: dict[str, Flag] = {}
    for group in groups:
        held.update(group.reasons)
        for flag in raise_flags(group.case, None):
            flags.setdefault(flag.code, flag)
    reasons = [reason for reason in REASONS if reason in held]

    interferer, victim = case.at_receipt
    increase = case.last_increase(case.notice.at)
    deemed = deemed_commenced(interferer.station.commenced, increase, case.zone)
    figures = _figures(interferer, own_area=victim.other_area)
    return {
        "status": "no_duty",
        "reasons": reasons,
        "limit_dbm": case.limit_at_receipt_dbm,
        "interferer": InterfererFigures(**figures, deemed_commenced=deemed),
        "advice": explanation.no_duty_advice(reasons),
        "flags": list(flags.values()),
        "explanation": list(explanation.explain_no_duty(case, groups[0].reasons)),
    }


def _duty(case: CaseFacts, progress: CaseProgress) -> dict[str, Any]:
    """The fields of a case that has a duty, or had one."""
    missing = missing_facts(case)
    limit_dbm = progress.terms.limit_dbm
    if progress.status == "open":
        remedy = find_remedy(case, limit_dbm)
        advice = advise(case, remedy, limit_dbm)
    else:
        remedy = None
        advice = explanation.ending(case, progress)
    interferer, victim = case.at_receipt
    figures = _figures(interferer, own_area=victim.other_area)
    return {
        "status": progress.status,
        "provisional": bool(missing),
        "missing": missing,
        "window": progress.window,
        "window_hours": progress.window_hours,
        "due_at": progress.due_at,
        "closed_at": progress.closed_at,
        "remedied_by": progress.remedied_by,
        "late": progress.late,
        "limit_dbm": limit_dbm,
        "interferer": InterfererFigures(**figures, deemed_commenced=progress.deemed),
        "remedy": remedy,
        "advice": advice,
        "flags": raise_flags(case, progress),
        "explanation": list(explanation.explain_duty(case, progress, missing, advice)),
    }


def _figures(result: BenchmarkResult, own_area: Area | None) -> dict[str, Any]:
    return {
        "station": result.station.name,
        "licensee": result.station.licensee,
        "area": result.station.area,
        "holder": own_area.licensee if own_area else None,
        "call_sign": own_area.call_sign if own_area else None,
        "distance_km": rounded(result.distance_km),
        "benchmark_m": rounded(result.benchmark_m),
        "ground_m": rounded(result.ground_m),
        "height_m": result.height_m,
        "average_elevation_m": rounded(result.radial.average_m),
        "haae_m": rounded(result.haae_m),
        "exceeds": result.exceeds,
        "commenced": result.station.commenced,
    }


def _by_channel(outcome: GroupOutcome) -> ChannelVerdict:
    interferer, victim = outcome.case.at_receipt
    return ChannelVerdict(
        channels=list(outcome.case.group.channels),
        interferer_area=interferer.station.area,
        victim_area=victim.station.area,
        interferer_holder=victim.other_area.licensee if victim.other_area else None,
        victim_holder=interferer.other_area.licensee if interferer.other_area else None,
        interferer_benchmark_m=rounded(interferer.benchmark_m),
        victim_benchmark_m=rounded(victim.benchmark_m),
        status=outcome.status,
        reasons=outcome.reasons,
        due_at=outcome.progress.due_at if outcome.progress else None,
    )


def _terrain_used(groups: list[GroupOutcome]) -> list[TerrainUsed]:
    files: set[FileUsed] = set()
    for group in groups:
        files |= group.case.terrain_used
    used = []
    for file in sorted(files, key=lambda file: file.path.name):
        used.append(TerrainUsed(name=file.path.name, sha256=file.sha256, unit=file.unit))
    return used
