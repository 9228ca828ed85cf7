"""Deciding a case: a pure function of the facts, the terrain and the time."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import Any

from rules.benchmark import BenchmarkResult
from rules.cases import explanation
from rules.cases.case_facts import CaseFacts
from rules.cases.duty import missing_facts, reasons_against
from rules.cases.flags import raise_flags
from rules.cases.notices import Notice
from rules.cases.progress import CaseProgress
from rules.cases.remedy import advise, find_remedy
from rules.facts import Facts
from rules.terrain import Terrain
from rules.verdicts import CaseVerdict, InterfererFigures, StationFigures, TerrainUsed
from rules.windows import deemed_commenced
from rules.wording import rounded


def decide_case(
    notice: Notice, facts: Facts, terrain: Terrain, now: datetime, zone: tzinfo
) -> CaseVerdict:
    case = CaseFacts(notice, facts, terrain, now, zone)
    limit_dbm = case.terms_at(notice.at).limit_dbm
    reasons = reasons_against(case.at_receipt, case.level_dbm, limit_dbm)
    outcome = _no_duty(case, reasons, limit_dbm) if reasons else _duty(case)
    files = sorted(case.terrain_used, key=lambda file: file.path.name)
    return CaseVerdict(
        notice=notice.name,
        received_at=notice.at,
        owed_by=case.parties.owed_by,
        ours=facts.is_ours(case.parties.owed_by),
        level_dbm=rounded(case.level_dbm),
        victim=StationFigures(**_figures(case.at_receipt.victim)),
        terrain=[TerrainUsed(name=f.path.name, sha256=f.sha256, unit=f.unit) for f in files],
        **outcome,
    ).aged(now)


def _no_duty(case: CaseFacts, reasons: list[str], limit_dbm: float) -> dict[str, Any]:
    interferer = case.at_receipt.interferer
    increase = case.last_increase(case.notice.at)
    deemed = deemed_commenced(interferer.station.commenced, increase, case.zone)
    return {
        "status": "no_duty",
        "reasons": reasons,
        "limit_dbm": limit_dbm,
        "interferer": InterfererFigures(**_figures(interferer), deemed_commenced=deemed),
        "advice": explanation.no_duty_advice(reasons),
        "flags": raise_flags(case, None),
        "explanation": list(explanation.explain_no_duty(case, reasons)),
    }


def _duty(case: CaseFacts) -> dict[str, Any]:
    progress, missing = CaseProgress(case), missing_facts(case)
    limit_dbm = progress.terms.limit_dbm
    remedy = find_remedy(case, limit_dbm) if progress.status == "open" else None
    if remedy:
        advice = advise(remedy, case.notice.interferer, limit_dbm)
    else:
        advice = explanation.ending(case, progress)
    figures = _figures(case.at_receipt.interferer)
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


def _figures(result: BenchmarkResult) -> dict[str, Any]:
    return {
        "station": result.station.name,
        "licensee": result.station.licensee,
        "area": result.station.area,
        "distance_km": rounded(result.distance_km),
        "benchmark_m": rounded(result.benchmark_m),
        "ground_m": rounded(result.ground_m),
        "height_m": result.height_m,
        "average_elevation_m": rounded(result.radial.average_m),
        "haae_m": rounded(result.haae_m),
        "exceeds": result.exceeds,
        "commenced": result.station.commenced,
    }
