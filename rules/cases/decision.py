"""Deciding a case: a pure function of the facts, the terrain and the time."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import Any

from rules.benchmark import BenchmarkResult
from rules.cases import explanation
from rules.cases.case_facts import CaseFacts
from rules.cases.duty import missing_facts, reasons_against
from rules.cases.flags import raise_flags
from rules.cases.progress import CaseProgress
from rules.cases.remedy import advise, find_remedy
from rules.facts import Facts, Notice
from rules.terrain import Terrain
from rules.verdicts import CaseVerdict, InterfererFigures, StationFigures, TerrainUsed
from rules.windows import deemed_commenced
from rules.wording import rounded


def decide_case(
    notice: Notice, facts: Facts, terrain: Terrain, now: datetime, zone: tzinfo
) -> CaseVerdict:
    record = CaseFacts(notice, facts, terrain, now, zone)
    limit_dbm = record.terms_at(notice.at).limit_dbm
    reasons = reasons_against(record.at_receipt, record.level_dbm, limit_dbm)
    outcome = _no_duty(record, reasons, limit_dbm) if reasons else _duty(record)
    files = sorted(record.terrain_used, key=lambda file: file.path.name)
    return CaseVerdict(
        notice=notice.name,
        received_at=notice.at,
        owed_by=record.parties.owed_by,
        ours=facts.is_ours(record.parties.owed_by),
        level_dbm=rounded(record.level_dbm),
        victim=StationFigures(**_figures(record.at_receipt.victim)),
        terrain=[TerrainUsed(name=f.path.name, sha256=f.sha256, unit=f.unit) for f in files],
        **outcome,
    ).aged(now)


def _no_duty(record: CaseFacts, reasons: list[str], limit_dbm: float) -> dict[str, Any]:
    interferer = record.at_receipt.interferer
    increase = record.last_increase(record.notice.at)
    deemed = deemed_commenced(interferer.station.commenced, increase, record.zone)
    return {
        "status": "no_duty",
        "reasons": reasons,
        "limit_dbm": limit_dbm,
        "interferer": InterfererFigures(**_figures(interferer), deemed_commenced=deemed),
        "advice": explanation.no_duty_advice(reasons),
        "flags": raise_flags(record, None),
        "explanation": list(explanation.explain_no_duty(record, reasons)),
    }


def _duty(record: CaseFacts) -> dict[str, Any]:
    progress, missing = CaseProgress(record), missing_facts(record)
    limit_dbm = progress.terms.limit_dbm
    remedy = find_remedy(record, limit_dbm) if progress.status == "open" else None
    if remedy:
        advice = advise(remedy, record.notice.interferer, limit_dbm)
    else:
        advice = explanation.ending(record, progress)
    figures = _figures(record.at_receipt.interferer)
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
        "flags": raise_flags(record, progress),
        "explanation": list(explanation.explain_duty(record, progress, missing, advice)),
    }


def _figures(standing: BenchmarkResult) -> dict[str, Any]:
    return {
        "station": standing.station.name,
        "licensee": standing.station.licensee,
        "area": standing.station.area,
        "distance_km": rounded(standing.distance_km),
        "benchmark_m": rounded(standing.benchmark_m),
        "ground_m": rounded(standing.ground_m),
        "height_m": standing.height_m,
        "average_elevation_m": rounded(standing.radial.average_m),
        "haae_m": rounded(standing.haae_m),
        "exceeds": standing.exceeds,
        "commenced": standing.station.commenced,
    }
