"""Why a notice calls for nothing more: there is no duty, or it was waived, or it is fixed."""

from __future__ import annotations

from collections.abc import Iterator

from remedyclock.evidence import formal
from remedyclock.letters import phrases
from remedyclock.letters.phrases import Standing
from rules.cases import CaseFacts
from rules.cases.groups import GroupOutcome
from rules.cases.levels import describe_level
from rules.cases.progress import CaseProgress
from rules.facts import Agreement
from rules.network.spectrum import CHANNEL_MHZ

_PLAIN_REASONS = {
    "same_licensee": (
        "Both stations have the same licensee, "
        "and § 27.1221(c) applies between one licensee and another."
    ),
    "same_area": (
        "Both stations are in one geographic service area, "
        "and § 27.1221(b) defines a height benchmark only for stations in two."
    ),
    "outside_lbs_ubs": (
        "The stations' frequencies overlap only outside the Lower and Upper Band Segments, "
        "which are the bands that § 27.1221(a) protects."
    ),
}


def why_it_is_closed(outcomes: list[GroupOutcome]) -> list[str]:
    """The paragraphs for each group of channels, since each may have ended in its own way."""
    paragraphs: list[str] = []
    for outcome in outcomes:
        first, *rest = _paragraphs(outcome)
        if len(outcomes) > 1:
            on = formal.channels(outcome.case.group.channels)
            first = f"As to {on}: {first}"
        paragraphs += [first, *rest]
    paragraphs.append("If your records or measurements differ from ours, please send them to us.")
    if any("\n- " in paragraph for paragraph in paragraphs):
        paragraphs.append(phrases.CONFIDENTIAL)
    return paragraphs


def _paragraphs(outcome: GroupOutcome) -> Iterator[str]:
    case, reasons, progress = outcome
    if progress is None:
        yield (
            "By our records of the stations when the notice was received, "
            "47 CFR § 27.1221(c) requires no corrective action."
        )
        for reason in reasons:
            yield from _reason(case, reason)
    elif progress.waived_by:
        yield from _waiver(case, progress.waived_by)
    elif progress.remedied_by:
        yield from _remedy(case, progress)
    else:
        yield "By our records, the notice has been withdrawn."


def _reason(case: CaseFacts, reason: str) -> Iterator[str]:
    pair = case.at_receipt
    interferer = pair.interferer.station
    victim = pair.victim.station
    then = f"on {phrases.day_of(case.notice.at, case)}"
    match reason:
        case "not_operating":
            retired = interferer if interferer.retired else victim
            yield f"Base station {retired.name} had already been taken out of service."
        case "not_co_channel":
            yield (
                "That paragraph protects only a co-channel base station, "
                f"and {interferer.name} and {victim.name} had no frequencies in common."
            )
        case "signal_within_limit":
            yield from _level_within(case, case.limit_at_receipt_dbm)
        case "interferer_within_benchmark":
            yield (
                f"By our calculation under § 27.1221(b), the antenna of {interferer.name} was "
                "within its height benchmark, which depends on the distance to the other "
                "station's geographic service area (GSA). Under § 27.1221(d), the licensee of "
                "such an antenna is not required by paragraph (c) to limit its signal."
            )
            standing = Standing.of_interferer(case, pair)
            yield phrases.benchmark_table(
                f"Transmitting station {interferer.name}, {then}", [standing]
            )
        case "victim_exceeds_benchmark":
            yield (
                f"By our calculation under § 27.1221(b), the receive antenna of {victim.name} "
                "exceeded its height benchmark, which depends on the distance to the other "
                "station's geographic service area (GSA). Under § 27.1221(e), such an antenna "
                "is not entitled to the protection of paragraph (c)."
            )
            standing = Standing.of_victim(case, pair)
            yield phrases.benchmark_table(f"Receiving station {victim.name}, {then}", [standing])
        case _:
            yield _PLAIN_REASONS[reason]


def _level_within(case: CaseFacts, limit_dbm: float) -> Iterator[str]:
    notice = case.notice
    if notice.level_dbm is not None:
        level = describe_level(case, notice.level_dbm, notice.bandwidth_mhz)
        limit = phrases.limit(case, limit_dbm)
        yield f"As we have recorded it, the notice gives {level}. That does not exceed {limit}."


def _waiver(case: CaseFacts, agreed: Agreement) -> Iterator[str]:
    yield (
        "47 CFR § 27.1221(c) applies only absent agreement between the licensees to the contrary. "
        f"Under {phrases.agreement(case, agreed)}, no corrective action is required."
    )
    if not agreed.waives and agreed.limit_dbm is not None:
        yield from _level_within(case, agreed.limit_dbm)


def _remedy(case: CaseFacts, progress: CaseProgress) -> Iterator[str]:
    """What holds today, which need not be what first closed the case."""
    name = case.notice.interferer or "the transmitting station"
    closed = phrases.day_of(progress.closed_at or case.now, case)
    yield (
        f"By our records, the matter has been resolved since {closed}, "
        "and 47 CFR § 27.1221(c) requires no further action."
    )
    latest = case.latest_measurement(case.now)
    if progress.remedy_today == "height":
        yield (
            f"{_modified(case)}By our calculation under § 27.1221(b), the antenna of {name} is "
            "within its height benchmark, which depends on the distance to the other station's "
            "geographic service area (GSA)."
        )
        standing = Standing.of_interferer(case, case.today)
        yield phrases.benchmark_table(f"Transmitting station {name}, as it now stands", [standing])
    elif progress.remedy_today == "signal" and latest:
        level = describe_level(case, latest.level_dbm, latest.bandwidth_mhz or CHANNEL_MHZ)
        limit_dbm = max(progress.terms.limit_dbm, case.terms_at(case.now).limit_dbm)
        yield (
            f"{_modified(case)}On {phrases.day_of(latest.at, case)}, the signal at your receiver "
            f"was measured at {level}. That does not exceed {phrases.limit(case, limit_dbm)}."
        )
    elif case.today.interferer.station.retired:
        yield f"Base station {name} has been taken out of service."
    else:
        yield f"{_modified(case)}The stations do not now share the frequencies concerned."


def _modified(case: CaseFacts) -> str:
    """The latest change on the tower since receipt, if any. A level may fall by itself."""
    sentence = ""
    for moment, before, after in case.interferer.changes(case.now):
        changed = (before.sectors, before.height_m) != (after.sectors, after.height_m)
        if changed and moment > case.notice.at:
            sentence = f"Base station {after.name} was modified on {phrases.day_of(moment, case)}. "
    return sentence
