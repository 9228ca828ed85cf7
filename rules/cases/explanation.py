"""A case in plain sentences, each with its citation."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rules.agreements import LIMIT_DBM
from rules.benchmark import BenchmarkResult
from rules.cases.case_facts import CaseFacts
from rules.cases.levels import describe_level
from rules.cases.progress import CaseProgress
from rules.codes import MISSING, REASONS, ROLES, describe_reasons
from rules.eirp import Change
from rules.verdicts import ChannelVerdict, Reasoning
from rules.windows import local_date
from rules.wording import kilometers, listing, meters, when

_REMEDIES = {
    "off_air": "the interferer left the shared spectrum",
    "height": "the interferer came within its height benchmark",
    "signal": "the signal was measured at or under the limit",
}


def describe_missing(path: str) -> str:
    """One entry of a case's `missing`, in words that say how to supply it."""
    return MISSING[path]


def no_duty_advice(reasons: list[str]) -> str:
    return f"No duty under § 27.1221(c): {describe_reasons(reasons)}. Other limits still apply."


def ending(case: CaseFacts, progress: CaseProgress) -> str:
    """How and when a case with a duty ended."""
    closed = when(progress.closed_at or case.notice.at, case.zone)
    if progress.remedied_by:
        timing = "after the deadline" if progress.late else "in time"
        return f"Remedied {timing}, on {closed}: {_REMEDIES[progress.remedied_by]}."
    if progress.status == "waived":
        return f"Waived by agreement between the licensees, as of {closed}."
    return f"The notice was withdrawn, as of {closed}."


def explain_no_duty(case: CaseFacts, reasons: list[str]) -> Iterator[Reasoning]:
    yield from _facts_at_receipt(case)
    for reason in reasons:
        cite, because = REASONS[reason]
        yield Reasoning(cite=cite, text=f"There is no duty: {because}.")
    text = (
        "This is not an all-clear. "
        "The field strength limit of § 27.55(a)(4) still applies at the boundary, "
        "and so does § 27.53(m)(2) to adjacent channels."
    )
    yield Reasoning(cite="§ 27.55(a)(4)", text=text)


def explain_duty(
    case: CaseFacts, progress: CaseProgress, missing: list[str], advice: str
) -> Iterator[Reasoning]:
    yield from _facts_at_receipt(case)
    if progress.deemed != case.at_receipt.interferer.station.commenced:
        yield _deemed_start(case, progress)
    yield _window(case, progress)
    yield from _latest_measurement(case, progress.terms.limit_dbm)
    yield Reasoning(cite="§ 27.1221(c)", text=advice)
    if missing:
        unknown = "; ".join(map(describe_missing, missing))
        yield Reasoning(cite="§ 27.1221(c)", text=f"This is provisional until we know {unknown}.")


def explain_groups(leading: CaseFacts, groups: list[ChannelVerdict]) -> Iterator[Reasoning]:
    """What became of each group of channels, for a case that has several."""
    text = (
        "The stations' service areas differ by channel, so each group of channels is tested alone. "
        f"The case's figures are those on {listing(leading.group.channels)}."
    )
    yield Reasoning(cite="§ 27.1206", text=text)
    for group in groups:
        if group.reasons:
            result = f"There is no duty there: {describe_reasons(group.reasons)}."
        elif group.status == "open" and group.due_at:
            result = f"There is a duty there, due by {when(group.due_at, leading.zone)}."
        else:
            result = f"The duty there is {group.status}."
        text = (
            f"On {listing(group.channels)}, "
            f"the interferer's area is {group.interferer_area or 'unknown'} "
            f"and the victim's is {group.victim_area or 'unknown'}. {result}"
        )
        yield Reasoning(cite="§ 27.1221(b)", text=text)


def _facts_at_receipt(case: CaseFacts) -> Iterator[Reasoning]:
    if case.shared:
        text = f"The stations share {case.shared} in the protected bands."
        yield Reasoning(cite="§ 27.1221(a)", text=text)
    notice = case.notice
    # The case has no level if the notice's is set aside as doubtful.
    if case.level_dbm is not None and notice.level_dbm is not None:
        level = describe_level(case, notice.level_dbm, notice.bandwidth_mhz)
        comparison = _against_limit(case.level_dbm, case.limit_at_receipt_dbm)
        yield Reasoning(cite="§ 27.1221(c)", text=f"The notice gives {level}. {comparison}")
    for role, result in zip(ROLES, case.at_receipt, strict=True):
        text = " ".join(_benchmark_sentences(role, result))
        if text:
            yield Reasoning(cite="§ 27.1221(b)", text=text)
    yield from _lease(case)


def _latest_measurement(case: CaseFacts, limit_dbm: float) -> Iterator[Reasoning]:
    if latest := case.latest_measurement(case.now):
        level = describe_level(case, latest.level_dbm, latest.bandwidth_mhz)
        scaled_dbm = case.scaled_dbm(latest.level_dbm, latest.bandwidth_mhz)
        text = (
            f"The latest measurement, on {when(latest.at, case.zone)}, gave {level}. "
            f"{_against_limit(scaled_dbm, limit_dbm)}"
        )
        yield Reasoning(cite="§ 27.1221(c)", text=text)


def _against_limit(scaled_dbm: float, limit_dbm: float) -> str:
    limit = "the limit" if limit_dbm == LIMIT_DBM else "the agreed limit"
    over = "over" if scaled_dbm > limit_dbm else "not over"
    return f"That is {over} {limit} of {limit_dbm:g} dBm."


def _lease(case: CaseFacts) -> Iterator[Reasoning]:
    operator = case.at_receipt.interferer.station.licensee
    area = case.at_receipt.victim.other_area
    if operator and area and area.licensee != operator:
        text = (
            f"{operator} operates the interferer in {area.name}, which {area.licensee} holds, "
            "so the spectrum is leased. "
            "The holder resolves interference under a spectrum manager lease, "
            "and the lessee under a de facto transfer. Write to both."
        )
        yield Reasoning(cite="§ 1.9010(b)(1)(ii) and § 1.9030(c)(1)", text=text)


def _benchmark_sentences(role: str, result: BenchmarkResult) -> Iterator[str]:
    station = f"The {role}, {result.station.name},"
    if result.other_area and result.distance_km is not None:
        distance = kilometers(result.distance_km)
        yield (
            f"{station} is {distance} from the boundary of {result.other_area.name}, "
            f"so its benchmark is {meters(result.benchmark_m)}."
        )
        station = "It"
    if result.haae_m is None:
        return
    antenna = f"{meters(result.height_m)} above ground that is at {meters(result.ground_m)}"
    yield (
        f"{station} has its antenna {antenna}, "
        f"and the terrain toward the other station averages {meters(result.radial.average_m)}."
    )
    haae = f"Its height above average elevation is {meters(result.haae_m)}"
    if result.margin_m is None:
        yield f"{haae}."
    else:
        side = "above" if result.exceeds else "within"
        yield f"{haae}, which is {meters(abs(result.margin_m))} {side} the benchmark."


def _deemed_start(case: CaseFacts, progress: CaseProgress) -> Reasoning:
    commenced = case.at_receipt.interferer.station.commenced
    increases = (change for change in case.changes if change.increase)
    change = next(each for each in increases if local_date(each.at, case.zone) == progress.deemed)
    text = (
        f"The interferer commenced on {commenced}, "
        f"but on {when(change.at, case.zone)} a modification {_effect(change)}. "
        f"It is deemed to have commenced on {progress.deemed}."
    )
    return Reasoning(cite="§ 27.1221(c)", text=text)


def _window(case: CaseFacts, progress: CaseProgress) -> Reasoning:
    interferer = progress.deemed
    victim = case.at_receipt.victim.station.commenced
    if progress.window == "agreed":
        cite = "§ 27.1221(c)"
        why = f"The licensees agreed on {progress.window_hours:g} hours from receipt."
    elif interferer is None or victim is None:
        cite = "§ 27.1221(c)(i)"
        why = "It is not known which station commenced first, so 24 hours apply."
    elif progress.window == "90d":
        cite = "§ 27.1221(c)(ii)"
        why = (
            f"The interferer commenced on {interferer}, before the victim on {victim}, "
            "so it has 90 days."
        )
    else:
        cite = "§ 27.1221(c)(i)"
        why = (
            f"The interferer's start on {interferer} is not before the victim's on {victim}, "
            "so it has 24 hours."
        )
    return Reasoning(cite=cite, text=f"{why} The fix is due by {when(progress.due_at, case.zone)}.")


def _effect(change: Change) -> str:
    if change.assumed:
        return "changed a co-channel sector by an unknown amount, which counts as an increase"
    if math.isinf(change.gain_db):
        return "began transmitting on another of the victim's channels"
    return f"increased EIRP toward the victim by {change.gain_db:.2f} dB"
