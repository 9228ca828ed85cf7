"""What would end a running case, from today's facts."""

from __future__ import annotations

from rules.cases.case_facts import CaseFacts
from rules.network.spectrum import CHANNEL_MHZ
from rules.verdicts import Remedy
from rules.wording import ceil_to, floor_to, when


def excess_db(case: CaseFacts, limit_dbm: float) -> float | None:
    """The latest level less the limit. A level at or under the limit is stale, so unknown."""
    latest = case.latest_measurement(case.now)
    level_dbm = (
        case.scaled_dbm(latest.level_dbm, latest.bandwidth_mhz) if latest else case.level_dbm
    )
    if level_dbm is None or level_dbm <= limit_dbm:
        return None
    return level_dbm - limit_dbm


def is_cut_enough(case: CaseFacts, limit_dbm: float) -> bool:
    """Whether EIRP has been cut, since the latest level, by as much as that level was over."""
    needed_db = excess_db(case, limit_dbm)
    latest = case.latest_measurement(case.now) or case.notice
    then = case.interferer.at(latest.at)
    today = case.today.interferer.station
    if needed_db is None or then.sectors == today.sectors:
        return False
    then_dbm = case.path.strongest_dbm(then)
    today_dbm = case.path.strongest_dbm(today)
    if then_dbm is None or today_dbm is None:
        return False
    # Rounded, so that a cut of exactly the advised figure is enough.
    return round(then_dbm - today_dbm - needed_db, 9) >= 0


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


def advise(case: CaseFacts, remedy: Remedy, limit_dbm: float) -> str:
    """What to do, and the level from which the size of a cut comes."""
    station = case.notice.interferer or "the interfering station"
    if is_cut_enough(case, limit_dbm):
        return _measure_first(remedy, station, limit_dbm)
    advice = _choices(remedy, station, limit_dbm)
    if remedy.reduce_by_db is None:
        return advice
    return f"{advice} {_source_of_cut(case)}"


def _measure_first(remedy: Remedy, station: str, limit_dbm: float) -> str:
    advice = (
        f"A measurement is needed: record one at or under {limit_dbm:g} dBm. "
        f"{station} has been cut by enough on paper, but the clock runs until then."
    )
    height_m = floor_to(remedy.max_height_m or 0, 1)
    if height_m <= 0:
        return advice
    return f"{advice} Lowering to {height_m:g} m would also end the case."


def _source_of_cut(case: CaseFacts) -> str:
    latest = case.latest_measurement(case.now)
    source = latest or case.notice
    level = f"{source.level_dbm:g} dBm"
    if source.bandwidth_mhz:
        level += f" in {source.bandwidth_mhz:g} MHz"
    if source.level_dbm is not None and source.bandwidth_mhz not in (None, CHANNEL_MHZ):
        scaled_dbm = case.scaled_dbm(source.level_dbm, source.bandwidth_mhz)
        level += f" ({scaled_dbm:.1f} dBm in {CHANNEL_MHZ} MHz)"
    if latest:
        text = f"The cut comes from the measurement of {level} on {when(latest.at, case.zone)}"
    else:
        text = f"The cut comes from the notice's {level}"
    if any(change.at > source.at for change in case.changes):
        return f"{text}, and does not count the changes made since."
    return f"{text}."


def _choices(remedy: Remedy, station: str, limit_dbm: float) -> str:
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
