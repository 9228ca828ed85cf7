"""Facts as a letter words them. Nothing here reads a note, a flag or an explanation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import NamedTuple

from rules.benchmark import BENCHMARK_DIVISOR, BenchmarkResult, Pair
from rules.cases.case_facts import CaseFacts
from rules.facts import Agreement, Area
from rules.network.positions import Position
from rules.windows import local_date
from rules.wording import channel_list, kilometers, listing, meters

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


def day(value: date) -> str:
    return f"{value:%B} {value.day}, {value.year}"


def day_of(moment: datetime, case: CaseFacts) -> str:
    return day(local_date(moment, case.zone))


def channels(names: Sequence[str]) -> str:
    """Such as "channels A1–A3 and B1"."""
    runs = channel_list(names).replace("-", "–").split()
    noun = "channel" if len(names) == 1 else "channels"
    return f"{noun} {listing(runs)}"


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
        f"Coordinates: {_coordinates(result.station.position)}",
        f"Ground above sea level: {meters(result.ground_m)}",
        f"Antenna centerline above ground: {meters(result.height_m)}",
        f"Average elevation toward the other station: {meters(result.radial.average_m)}",
        f"Height above average elevation: {meters(result.haae_m)}",
    ]
    licenses = []
    # The heights are those of the whole station, but each license has its own boundary.
    for standing in standings:
        on = f" on {channels(standing.channels)}" if len(standings) > 1 else ""
        distance = kilometers(standing.result.distance_km)
        benchmark = meters(standing.result.benchmark_m)
        if standing.area and standing.area.call_sign:
            licenses.append(f"Call sign{on}: {standing.area.call_sign}")
        rows.append(f"Distance to the other station's GSA boundary{on}: {distance}")
        formula = f"{distance.removesuffix(' km')}² / {BENCHMARK_DIVISOR}"
        rows.append(f"Height benchmark{on}: {formula} = {benchmark}")
    return bullets(title, licenses + rows)


def _coordinates(position: Position | None) -> str:
    if position is None:
        return "unknown"
    north_south = "N" if position.lat >= 0 else "S"
    east_west = "E" if position.lon >= 0 else "W"
    return f"{abs(position.lat):.6f}° {north_south}, {abs(position.lon):.6f}° {east_west}"
