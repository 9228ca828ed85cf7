"""The other reading of § 27.1221(b), in which distance runs along the line between the stations.

It is not taken, since the rule says "nearest point". A flag shows counsel where it would matter.
"""

from __future__ import annotations

from dataclasses import replace

from rules.benchmark import BenchmarkResult, Pair
from rules.cases.case_facts import CaseFacts
from rules.cases.duty import reasons_against
from rules.network.positions import bearing_and_range
from rules.verdicts import Flag, flag
from rules.wording import kilometers, meters

_BENCHMARK_REASONS = {"interferer_within_benchmark", "victim_exceeds_benchmark"}


def other_reading(case: CaseFacts) -> Flag | None:
    """The flag, if the duty at receipt would be the opposite under the other reading."""
    pair = case.at_receipt
    # A distance along the line is never shorter, so an interferer that is within stays within.
    if not pair.interferer.exceeds or pair.victim.exceeds is None:
        return None
    reasons = reasons_against(pair, case.level_dbm, case.limit_at_receipt_dbm)
    if not _BENCHMARK_REASONS.issuperset(reasons):
        return None

    had_duty = not reasons
    if had_duty and _exceeds_as_far_as(pair.interferer, pair.victim):
        return None
    interferer = _along_the_line(pair.interferer, pair.victim)
    if interferer is None:
        return None
    # The victim only gains by this reading. So a duty stays if the interferer still exceeds,
    # and none arises if it does not.
    if had_duty == interferer.exceeds:
        return None
    victim = _along_the_line(pair.victim, pair.interferer)
    if victim is None:
        return None
    has_duty = bool(interferer.exceeds and not victim.exceeds)
    if has_duty == had_duty:
        return None
    return flag(
        "other_reading",
        duty="a duty" if has_duty else "no duty",
        along=_figures(Pair(interferer, victim)),
        nearest=_figures(pair),
    )


def _exceeds_as_far_as(result: BenchmarkResult, other: BenchmarkResult) -> bool:
    """A quick test. If the other station is inside its area, the boundary comes before it."""
    site = result.station.position
    toward = other.station.position
    if site is None or toward is None or result.other_area is None:
        return False
    if result.other_area.boundary.distance_km(toward) is not None:
        return False
    _, separation_m = bearing_and_range(site, toward)
    return bool(replace(result, distance_km=separation_m / 1000).exceeds)


def _along_the_line(result: BenchmarkResult, other: BenchmarkResult) -> BenchmarkResult | None:
    """The same test with the other distance. None if the line never meets the boundary."""
    site = result.station.position
    toward = other.station.position
    if site is None or toward is None or result.other_area is None:
        return None
    distance_km = result.other_area.boundary.distance_toward_km(site, toward)
    if distance_km is None:
        return None
    return replace(result, distance_km=distance_km)


def _figures(pair: Pair) -> str:
    clauses = []
    for result in pair:
        area = result.other_area.name if result.other_area else "the other area"
        side = "above" if result.exceeds else "within"
        clauses.append(
            f"{result.station.name} is {kilometers(result.distance_km)} from {area}, "
            f"so its {meters(result.haae_m)} is {side} a benchmark of {meters(result.benchmark_m)}"
        )
    return "; ".join(clauses)
