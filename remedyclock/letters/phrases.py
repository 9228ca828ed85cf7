"""Facts as a letter words them. Nothing here reads a note, a flag or an explanation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from remedyclock.evidence import formal
from rules.benchmark import BenchmarkResult, Pair
from rules.cases.case_facts import CaseFacts
from rules.facts import Agreement, Area
from rules.windows import local_date
from rules.wording import kilometers, meters

CONFIDENTIAL = (
    "The station information in this letter is shared under § 27.1221. By its paragraph (f), it "
    "may not be disclosed to other parties, except as required to comply with that section."
)


class Standing(NamedTuple):
    """One station against its benchmark on some channels, with its own area on them."""

    channels: Sequence[str]
    result: BenchmarkResult
    area: Area | None

    @classmethod
    def of_interferer(cls, case: CaseFacts, pair: Pair) -> Standing:
        return cls(case.group.channels, pair.interferer, pair.victim.other_area)

    @classmethod
    def of_victim(cls, case: CaseFacts, pair: Pair) -> Standing:
        return cls(case.group.channels, pair.victim, pair.interferer.other_area)


def day_of(moment: datetime, case: CaseFacts) -> str:
    return formal.day(local_date(moment, case.zone))


def license_name(area: Area) -> str:
    if area.call_sign:
        return f"license {area.call_sign}"
    return f"the license for {area.name}"


def agreement(case: CaseFacts, agreed: Agreement) -> str:
    return f"the operators' agreement of {day_of(agreed.at, case)}"


def limit(case: CaseFacts, limit_dbm: float) -> str:
    """Such as "the limit of -107 dBm in 5.5 MHz", with the agreement if one sets it."""
    text = f"the limit of {limit_dbm:g} dBm in 5.5 MHz"
    for agreed in reversed(case.agreements):
        if agreed.limit_dbm == limit_dbm:
            return f"{text} under {agreement(case, agreed)}"
    return text


def bullets(heading: str, items: Iterable[str]) -> str:
    return "\n".join([heading, *(f"- {item}" for item in items)])


def benchmark_table(title: str, standings: Sequence[Standing]) -> str:
    """All that is needed to repeat one station's benchmark test, whose result must be known."""
    result = standings[0].result
    rows = [
        f"Latitude: {formal.latitude(result.station.lat)}",
        f"Longitude: {formal.longitude(result.station.lon)}",
        f"Ground above sea level: {meters(result.ground_m)}",
        f"Antenna centerline above ground: {meters(result.height_m)}",
        f"Average elevation toward the other station: {meters(result.radial.average_m)}",
        f"Height above average elevation: {meters(result.haae_m)}",
    ]
    licenses = []
    # The heights are those of the whole station, but each license has its own boundary.
    for standing in standings:
        on = f" on {formal.channels(standing.channels)}" if len(standings) > 1 else ""
        distance = kilometers(standing.result.distance_km)
        if standing.area and standing.area.call_sign:
            licenses.append(f"Call sign{on}: {standing.area.call_sign}")
        rows.append(f"Distance to the other station's GSA boundary{on}: {distance}")
        rows.append(f"Height benchmark{on}: {formal.benchmark_formula(standing.result)}")
    return bullets(title, licenses + rows)
