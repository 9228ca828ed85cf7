"""A case in plain sentences, each with its citation."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rules.agreements import LIMIT_DBM
from rules.benchmark import BenchmarkResult
from rules.cases.case_facts import CaseFacts
from rules.cases.progress import CaseProgress
from rules.eirp import Change
from rules.verdicts import Reasoning
from rules.windows import local_date
from rules.wording import listing, rounded, when

REASONS = {
    "same_licensee": ("§ 27.1221(c)", "both stations have the same licensee"),
    "same_area": ("§ 27.1221(b)", "both stations are in the same service area"),
    "not_operating": ("§ 27.1221(c)", "one of the stations had been retired"),
    "not_co_channel": ("§ 27.1221(c)", "the stations are not co-channel"),
    "outside_lbs_ubs": ("§ 27.1221(a)", "the stations overlap only outside the LBS and UBS"),
    "signal_within_limit": ("§ 27.1221(c)", "the signal is within the limit"),
    "interferer_within_benchmark": ("§ 27.1221(d)", "the interferer is within its benchmark"),
    "victim_exceeds_benchmark": ("§ 27.1221(e)", "the victim exceeds its own benchmark"),
}

_TO_SUPPLY = {
    "": "which station is the {role} (name it in the notice, and register it)",
    "level_dbm": "the signal level at the victim's receiver (add it to the notice)",
    "licensee": "the {role}'s licensee",
    "area": "the {role}'s service area",
    "boundary": "the boundary of the {role}'s area (define or import it)",
    "lat": "the {role}'s latitude",
    "lon": "the {role}'s longitude",
    "distance_km": (
        "the {role}'s distance to the other area (it stands inside; correct one of them)"
    ),
    "height_m": "the {role}'s antenna height",
    "terrain": "terrain for 16 km around the {role} (add a terrain file)",
    "sectors": "the {role}'s channels",
    "commenced": "the date on which the {role} commenced",
    "eirp_dbm": "the EIRP of the {role}'s co-channel sectors, before and after each change",
}

_REMEDIES = {
    "off_air": "the interferer left the shared spectrum",
    "height": "the interferer came within its height benchmark",
    "signal": "the signal was measured at or under the limit",
}


def describe_missing(path: str) -> str:
    role, _, fact = path.partition(".")
    return _TO_SUPPLY[path if path == "level_dbm" else fact].format(role=role)


def no_duty_advice(reasons: list[str]) -> str:
    because = listing([REASONS[reason][1] for reason in reasons])
    return f"No duty under § 27.1221(c): {because}. Other limits still apply."


def ending(record: CaseFacts, progress: CaseProgress) -> str:
    closed = when(progress.closed_at or record.notice.at, record.zone)
    if progress.remedied_by:
        timing = "after the deadline" if progress.late else "in time"
        return f"Remedied {timing}, on {closed}: {_REMEDIES[progress.remedied_by]}."
    if progress.status == "waived":
        return f"Waived by agreement between the licensees, as of {closed}."
    return f"The notice was withdrawn, as of {closed}."


def explain_no_duty(record: CaseFacts, reasons: list[str]) -> Iterator[Reasoning]:
    yield from _facts(record)
    for cite, reason in (REASONS[each] for each in reasons):
        yield Reasoning(cite=cite, text=f"There is no duty: {reason}.")
    text = (
        "This is not an all-clear. The field strength limit of § 27.55(a)(4) still applies at "
        "the boundary, and so does § 27.53(m)(2) to adjacent channels."
    )
    yield Reasoning(cite="§ 27.55(a)(4)", text=text)


def explain_duty(
    record: CaseFacts, progress: CaseProgress, missing: list[str], advice: str
) -> Iterator[Reasoning]:
    yield from _facts(record)
    yield from _window(record, progress)
    yield Reasoning(cite="§ 27.1221(c)", text=advice)
    if unknown := "; ".join(map(describe_missing, missing)):
        yield Reasoning(cite="§ 27.1221(c)", text=f"This is provisional until we know {unknown}.")


def _facts(record: CaseFacts) -> Iterator[Reasoning]:
    if record.shared:
        text = f"The stations share {record.shared} in the protected bands."
        yield Reasoning(cite="§ 27.1221(a)", text=text)
    if record.level_dbm is not None:
        limit = record.terms_at(record.notice.at).limit_dbm
        source = "the limit" if limit == LIMIT_DBM else "the agreed limit"
        side = "over" if record.level_dbm > limit else "not over"
        text = (
            f"The noticed level is {record.level_dbm:.1f} dBm in 5.5 MHz, "
            f"which is {side} {source} of {limit:g} dBm."
        )
        yield Reasoning(cite="§ 27.1221(c)", text=text)
    for role, standing in record.at_receipt._asdict().items():
        if text := " ".join(_standing(role, standing)):
            yield Reasoning(cite="§ 27.1221(b)", text=text)


def _standing(role: str, standing: BenchmarkResult) -> Iterator[str]:
    name = f"The {role}, {standing.station.name},"
    if standing.other_area and standing.distance_km is not None:
        yield (
            f"{name} is {rounded(standing.distance_km):.2f} km from the boundary of "
            f"{standing.other_area.name}, so its benchmark is {_meters(standing.benchmark_m)}."
        )
        name = "It"
    if standing.haae_m is not None:
        margin, side = standing.margin_m, "above" if standing.exceeds else "within"
        result = "" if margin is None else f", which is {_meters(abs(margin))} {side} the benchmark"
        yield (
            f"{name} has its antenna {_meters(standing.height_m)} above ground that is at "
            f"{_meters(standing.ground_m)}, and the terrain toward the other station averages "
            f"{_meters(standing.radial.average_m)}. Its height above average elevation is "
            f"{_meters(standing.haae_m)}{result}."
        )


def _meters(value: float | None) -> str:
    """From the figure that the case reports, so that the two never round apart."""
    return f"{rounded(value):.1f} m"


def _window(record: CaseFacts, progress: CaseProgress) -> Iterator[Reasoning]:
    commenced = record.at_receipt.interferer.station.commenced
    victim = record.at_receipt.victim.station.commenced
    if progress.deemed != commenced:
        increases = [change for change in record.changes if change.increase]
        change = next(c for c in increases if local_date(c.at, record.zone) == progress.deemed)
        text = (
            f"The interferer commenced on {commenced}, but on {when(change.at, record.zone)} a "
            f"modification {_effect(change)}. It is deemed to have commenced on "
            f"{progress.deemed}."
        )
        yield Reasoning(cite="§ 27.1221(c)", text=text)
    due = f"The fix is due by {when(progress.due_at, record.zone)}."
    if progress.window == "agreed":
        text = f"The licensees agreed on {progress.window_hours:g} hours from receipt. {due}"
        yield Reasoning(cite="§ 27.1221(c)", text=text)
    elif progress.deemed is None or victim is None:
        text = f"It is not known which station commenced first, so 24 hours apply. {due}"
        yield Reasoning(cite="§ 27.1221(c)(i)", text=text)
    elif progress.window == "90d":
        text = (
            f"The interferer commenced on {progress.deemed}, before the victim on {victim}, "
            f"so it has 90 days. {due}"
        )
        yield Reasoning(cite="§ 27.1221(c)(ii)", text=text)
    else:
        text = (
            f"The interferer's start on {progress.deemed} is not before the victim's on {victim}, "
            f"so it has 24 hours. {due}"
        )
        yield Reasoning(cite="§ 27.1221(c)(i)", text=text)


def _effect(change: Change) -> str:
    if change.assumed:
        return "changed a co-channel sector by an unknown amount, which counts as an increase"
    if math.isinf(change.gain_db):
        return "began transmitting on another of the victim's channels"
    return f"increased EIRP toward the victim by {change.gain_db:.2f} dB"
