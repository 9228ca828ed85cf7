"""The predicted signal of the station that a notice names, beside the level that it reports."""

from __future__ import annotations

from typing import NamedTuple

from models import subjects
from models.errors import NotFoundError
from remedyclock.evidence.casefile import open_case_file
from remedyclock.prediction.candidates import rank_candidates
from remedyclock.prediction.results import CasePrediction, Levels, PathProfile
from rules.cases import CaseFacts
from rules.network.stations import overlap
from rules.prediction.clearance import SideView
from rules.prediction.levels import predict, what_is_missing
from rules.wording import rounded
from worker.runtime.process import Runtime


class Predicted(NamedTuple):
    """The result, and the path from which its profile is drawn."""

    result: CasePrediction
    view: SideView | None


class _Assessment(NamedTuple):
    """What can be said of the interferer that the notice names."""

    text: str
    accounts_for_level: bool | None = None
    levels: Levels | None = None
    view: SideView | None = None


def predict_notice(runtime: Runtime, notice: str) -> CasePrediction:
    case = open_case_file(runtime, subjects.key("case", notice)).case_facts
    if case is None:
        raise NotFoundError(f"notice {notice} was voided, so there is nothing to predict")
    return predict_case(runtime, case).result


def predict_case(runtime: Runtime, case: CaseFacts) -> Predicted:
    named = _assess(runtime, case)
    ranking = None
    if named.accounts_for_level is False or not case.at_receipt.interferer.station.registered:
        ranking = rank_candidates(runtime, case)
    result = CasePrediction(
        notice=case.notice.name,
        event=case.notice.event,
        interferer=case.notice.interferer,
        victim=case.notice.victim,
        noticed_dbm=rounded(case.level_dbm),
        limit_dbm=case.limit_at_receipt_dbm,
        predicted=named.levels,
        accounts_for_level=named.accounts_for_level,
        text=named.text,
        profile=PathProfile.of(named.view) if named.view else None,
        ranking=ranking,
    )
    return Predicted(result, named.view)


def _assess(runtime: Runtime, case: CaseFacts) -> _Assessment:
    interferer = case.at_receipt.interferer.station
    victim = case.at_receipt.victim.station
    if victim.name is None:
        return _Assessment("Nothing can be predicted until the victim is named.")
    if victim.position is None:
        return _Assessment(f"Nothing can be predicted without the coordinates of {victim.name}.")
    if interferer.name is None:
        return _Assessment("The notice names no interferer.")
    if not interferer.registered:
        return _Assessment(f"{interferer.name} is not on file.")
    if interferer.retired:
        return _Assessment(f"{interferer.name} was retired, so the signal is not its own.", False)
    shared = overlap(interferer, victim)
    if shared is not None and not shared:
        text = f"{interferer.name} shares no channel with the victim. Another station may."
        return _Assessment(text, False)

    terrain = runtime.terrain()
    (prediction,) = predict([(interferer, victim)], case.facts.patterns, terrain)
    if prediction is None:
        return _Assessment(f"Nothing can be predicted. {what_is_missing(interferer, victim)}")
    levels = Levels.of(prediction)
    text = _comparison(interferer.name, levels, case.level_dbm)
    if levels.loss_db is None:
        text += " Terrain is missing on the path, so only the level in free space is known."
    view = SideView.of(prediction.link.path, terrain)
    return _Assessment(text, levels.accounts_for(case.level_dbm), levels, view)


def _comparison(interferer: str, levels: Levels, noticed_dbm: float | None) -> str:
    if noticed_dbm is None:
        return "There is no noticed level to compare with."
    if levels.accounts_for(noticed_dbm):
        return f"{interferer} could account for the noticed level."
    short_db = noticed_dbm - levels.free_space_dbm
    return (
        f"{interferer} cannot account for the noticed level: even in free space it falls "
        f"{short_db:.1f} dB short. The source may be another station, or a figure may be wrong."
    )
