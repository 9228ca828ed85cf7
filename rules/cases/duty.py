"""Whether a notice carries a duty. Only a known fact rules one out."""

from __future__ import annotations

from collections.abc import Iterator

from rules.benchmark import BenchmarkResult, Pair
from rules.cases.case_facts import CaseFacts
from rules.network.spectrum import PROTECTED
from rules.network.stations import overlap


def reasons_against(pair: Pair, level_dbm: float | None, limit_dbm: float) -> list[str]:
    """Every reason that is known to rule the duty out. With none, there is a duty."""
    interferer = pair.interferer.station
    victim = pair.victim.station
    both = overlap(interferer, victim)
    holds = {
        "same_licensee": interferer.licensee and interferer.licensee == victim.licensee,
        "same_area": interferer.area and interferer.area == victim.area,
        "not_operating": interferer.retired or victim.retired,
        "not_co_channel": both is not None and not both,
        "outside_lbs_ubs": both and not both & PROTECTED,
        "signal_within_limit": level_dbm is not None and level_dbm <= limit_dbm,
        "interferer_within_benchmark": pair.interferer.exceeds is False,  # § 27.1221(d)
        "victim_exceeds_benchmark": pair.victim.exceeds,  # § 27.1221(e)
    }
    return [reason for reason, held in holds.items() if held]


def missing_facts(case: CaseFacts) -> list[str]:
    """The unknown facts that could rule the duty out, or change its window."""
    interferer, victim = case.at_receipt
    missing = []
    if case.level_dbm is None:
        missing.append("level_dbm")
    missing += _missing_of("interferer", interferer, victim)
    missing += _missing_of("victim", victim, interferer)
    # Without a direction no EIRP would help, and the coordinates are already listed.
    if case.path.direction and any(change.assumed for change in case.changes):
        missing.append("interferer.eirp_dbm")
    return missing


def _missing_of(role: str, own: BenchmarkResult, other: BenchmarkResult) -> Iterator[str]:
    station = own.station
    if not station.registered:
        yield role
        return
    # Two stations on one spot have no line between them.
    placed = station.position is not None and station.position != other.station.position
    off_terrain = own.ground_m is None or (other.station.position and own.radial.average_m is None)
    unknown = {
        "licensee": station.licensee is None,
        "area": station.area is None,
        "boundary": station.area is not None and other.other_area is None,
        "lat": station.lat is None or (station.position and not placed),
        "lon": station.lon is None or (station.position and not placed),
        "distance_km": own.inside_other_area,
        "height_m": own.height_m is None,
        "terrain": placed and off_terrain,
        "sectors": station.spectrum is None,
        "commenced": station.commenced is None,
    }
    for fact, is_unknown in unknown.items():
        if is_unknown:
            yield f"{role}.{fact}"
