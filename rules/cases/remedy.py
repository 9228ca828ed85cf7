"""What would end a running case, from today's facts."""

from __future__ import annotations

from rules.cases.case_facts import CaseFacts
from rules.verdicts import Remedy
from rules.wording import ceil_to, floor_to


def excess_db(case: CaseFacts, limit_dbm: float) -> float | None:
    """The latest level less the limit. A level at or under the limit is stale, so unknown."""
    latest = case.latest_measurement(case.now)
    level_dbm = (
        case.scaled_dbm(latest.level_dbm, latest.bandwidth_mhz) if latest else case.level_dbm
    )
    if level_dbm is None or level_dbm <= limit_dbm:
        return None
    return level_dbm - limit_dbm


def find_remedy(case: CaseFacts, limit_dbm: float) -> Remedy:
    """Each figure is rounded to the safe side, so that following it to the digit works."""
    figures = {}
    today = case.today.interferer
    margin_m = today.margin_m
    if margin_m is not None and today.height_m is not None:
        figures["lower_by_m"] = ceil_to(margin_m, 3)
        figures["max_height_m"] = floor_to(today.height_m - margin_m, 3)
    excess = excess_db(case, limit_dbm)
    if excess is not None:
        figures["reduce_by_db"] = ceil_to(excess, 3)
    return Remedy(**figures)


def advise(remedy: Remedy, interferer: str | None, limit_dbm: float) -> str:
    station = interferer or "the interfering station"
    measure = f"record a measurement at or under {limit_dbm:g} dBm"
    if remedy.reduce_by_db is None:
        by_signal = f"limit the signal at the victim's receiver and {measure}"
    else:
        by_signal = f"cut {ceil_to(remedy.reduce_by_db, 1):g} dB toward the victim and {measure}"
    if remedy.max_height_m is None:
        return f"At {station}, {by_signal}, or take it off the shared channels."
    if remedy.max_height_m <= 0:
        return (
            f"At {station}, {by_signal}. Lowering the antenna cannot work: "
            "even at ground level it would exceed its benchmark."
        )
    return f"At {station}, lower to {floor_to(remedy.max_height_m, 1):g} m, or {by_signal}."
