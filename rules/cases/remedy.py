"""What would end a running case, from today's facts."""

from __future__ import annotations

from rules.cases.case_facts import CaseFacts
from rules.verdicts import Remedy
from rules.wording import ceil_to, floor_to


def excess_db(record: CaseFacts, limit_dbm: float) -> float | None:
    """The latest level less the limit. A level at or under the limit is stale, so unknown."""
    latest = record.latest_measurement(record.now)
    level = record.scaled_dbm(latest) if latest else record.level_dbm
    return level - limit_dbm if level is not None and level > limit_dbm else None


def find_remedy(record: CaseFacts, limit_dbm: float) -> Remedy:
    """Each figure is rounded to the safe side, so that following it to the digit works."""
    margin, height = record.today.interferer.margin_m, record.today.interferer.height_m
    excess = excess_db(record, limit_dbm)
    return Remedy(
        lower_by_m=None if margin is None else ceil_to(margin, 3),
        max_height_m=None if margin is None or height is None else floor_to(height - margin, 3),
        reduce_by_db=None if excess is None else ceil_to(excess, 3),
    )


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
