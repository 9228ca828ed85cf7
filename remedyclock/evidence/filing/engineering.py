"""The filing's calculations, each with its numbers, so that the other side can repeat it."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime

from reportlab.platypus import Flowable, KeepTogether

from remedyclock.evidence import formal
from remedyclock.evidence.filing.summary import outcome
from remedyclock.evidence.filing.terms import (
    HEADER,
    SHARES,
    exactly,
    meters,
    reasons_with_citations,
    when,
)
from remedyclock.evidence.formal import NOT_ESTABLISHED, day
from remedyclock.pdf.layout import NOTE, paragraph, table
from rules.agreements import LIMIT_DBM
from rules.benchmark import BENCHMARK_DIVISOR, BenchmarkResult
from rules.cases import CaseFacts
from rules.cases.groups import GroupOutcome, leading
from rules.cases.levels import describe_level
from rules.network.positions import bearing_and_range
from rules.network.spectrum import CHANNEL_MHZ
from rules.terrain.radials import RADIAL_POINTS
from rules.wording import kilometers

# One station's figures, by their labels.
Column = dict[str, str]


def stations(case: CaseFacts) -> Iterator[Flowable]:
    interferer, victim = case.at_receipt
    yield _two_columns(_site(interferer, victim), _site(victim, interferer))
    if case.shared:
        shared = f"{case.shared} ({case.shared.width_mhz:g} MHz in all)"
    else:
        shared = NOT_ESTABLISHED if case.shared is None else "none"
    yield paragraph(f"Spectrum that both used in the LBS and UBS, § 27.1221(a): {shared}.")


def _site(result: BenchmarkResult, other: BenchmarkResult) -> Column:
    station = result.station
    path = NOT_ESTABLISHED
    if station.position and other.station.position:
        bearing, range_m = bearing_and_range(station.position, other.station.position)
        path = f"{kilometers(range_m / 1000)}, at {round(bearing, 1) % 360:.1f}° true"
    ground = meters(result.ground_m)
    if result.ground_m is not None and station.ground_m is None:
        ground += ", from the terrain data"
    return {
        "Station": station.name or NOT_ESTABLISHED,
        "Latitude": formal.latitude(station.lat),
        "Longitude": formal.longitude(station.lon),
        "Ground above sea level": ground,
        "Antenna above ground": meters(result.height_m),
        "To the other station": path,
        "Commenced operations": day(station.commenced),
    }


def benchmarks(groups: list[GroupOutcome]) -> Iterator[Flowable]:
    yield paragraph(
        f"A station's height benchmark, in meters, is D² / {BENCHMARK_DIVISOR}, where D is its "
        "distance in kilometers to the nearest point on the boundary of the other station's "
        "service area. Its height above average elevation (HAAE) is that of the ground, plus that "
        "of the antenna, less the average elevation from 3 to 16 km toward the other station."
    )
    first = leading(groups)
    heights = [_height(result) for result in first.case.at_receipt]
    if len(groups) == 1:
        tests = [_test(result) for result in first.case.at_receipt]
        yield _two_columns(heights[0] | tests[0], heights[1] | tests[1])
    else:
        # Heights are those of the whole stations, and so the same in every group.
        yield _two_columns(*heights)
        for group in groups:
            yield KeepTogether(list(_group(group)))
    yield paragraph(
        "Each result is calculated and compared unrounded, so its last digit may differ from "
        "what the rounded figures give.",
        NOTE,
    )


def _group(group: GroupOutcome) -> Iterator[Flowable]:
    case, reasons, progress = group
    channels = formal.channels(case.group.channels)
    yield _two_columns(*map(_test, case.at_receipt), corner=f"On {channels}")
    if progress is None:
        text = f"No corrective action is called for, because {reasons_with_citations(reasons)}."
    elif progress.closed_at:
        text = outcome(case, progress)
    else:
        text = f"The period for corrective action runs to {exactly(progress.due_at, case.zone)}."
    yield paragraph(f"On {channels}: {text}")


def _height(result: BenchmarkResult) -> Column:
    haae = NOT_ESTABLISHED
    average_m = result.radial.average_m
    if result.haae_m is not None:
        terms = f"{_number(result.ground_m)} + {_number(result.height_m)} − {_number(average_m)}"
        haae = f"{terms} = {meters(result.haae_m)}"
    return {"Average elevation": meters(average_m), "HAAE": haae}


def _number(value_m: float | None) -> str:
    number = meters(value_m).removesuffix(" m")
    return f"({number})" if number.startswith("-") else number


def _test(result: BenchmarkResult) -> Column:
    distance = benchmark = finding = NOT_ESTABLISHED
    if result.other_area and result.distance_km is not None:
        distance = f"{kilometers(result.distance_km)}, to {result.other_area.name}"
        benchmark = formal.benchmark_formula(result)
    if result.margin_m is not None:
        side = "above" if result.exceeds else "within"
        finding = f"{meters(abs(result.margin_m))} {side} the benchmark"
    return {"Distance, D": distance, "Height benchmark": benchmark, "Result": finding}


def _two_columns(interferer: Column, victim: Column, *, corner: str = "") -> Flowable:
    rows = [(label, interferer[label], victim[label]) for label in interferer]
    return table([(corner, *HEADER[1:]), *rows], SHARES)


def levels(case: CaseFacts) -> Iterator[Flowable]:
    text = (
        f"The limit is {LIMIT_DBM:g} dBm in {CHANNEL_MHZ} MHz at the receiver, unless the "
        f"licensees agree otherwise. A level in B MHz is scaled by adding "
        f"10 log10({CHANNEL_MHZ} / B)."
    )
    rows = [("Source", "As given", f"In {CHANNEL_MHZ} MHz", "Limit then")]
    notice = case.notice
    # The case has no level if the notice's is set aside as doubtful.
    if case.level_dbm is not None and notice.level_dbm is not None:
        text += f" The notice gives {describe_level(case, notice.level_dbm, notice.bandwidth_mhz)}."
        cells = _level(case, notice.level_dbm, notice.bandwidth_mhz, notice.at)
        rows.append(("The notice", *cells))
    else:
        text += f" The notice's level is {NOT_ESTABLISHED}."
    for each in case.measurements:
        cells = _level(case, each.level_dbm, each.bandwidth_mhz, each.at)
        rows.append((f"Measured {when(each.at, case.zone)}", *cells))
    yield paragraph(text)
    if len(rows) > 1:
        yield table(rows, (0.22, 0.22, 0.42, 0.14))


def _level(
    case: CaseFacts, level_dbm: float, bandwidth_mhz: float | None, at: datetime
) -> tuple[str, str, str]:
    scaled_dbm = case.scaled_dbm(level_dbm, bandwidth_mhz)
    scaling = f"10 log10({CHANNEL_MHZ} / {case.occupied_mhz(bandwidth_mhz):g})"
    limit_dbm = case.terms_at(at).limit_dbm
    side = "over" if scaled_dbm > limit_dbm else "not over"
    return (
        as_given(level_dbm, bandwidth_mhz),
        f"{level_dbm:g} + {scaling} = {scaled_dbm:.1f} dBm",
        f"{side} {limit_dbm:g}",
    )


def as_given(level_dbm: float, bandwidth_mhz: float | None) -> str:
    if bandwidth_mhz is None:
        return f"{level_dbm:g} dBm (bandwidth not on record)"
    return f"{level_dbm:g} dBm in {bandwidth_mhz:g} MHz"


def terrain(groups: list[GroupOutcome]) -> Iterator[Flowable]:
    yield paragraph(
        "Coordinates are NAD83 or WGS84, and distances are geodesic on the GRS80 ellipsoid. "
        f"Average elevation is the mean of {RADIAL_POINTS} evenly spaced points from 3 to 16 km, "
        "interpolated bilinearly, § 24.53(b) and (c). The antenna that is tested is the "
        "transmitting station's highest on the shared spectrum, and the receiving station's "
        "receive antenna or else its lowest there."
    )
    files = {file for group in groups for file in group.case.terrain_used}
    if not files:
        yield paragraph("No terrain file was used.")
        return
    rows = [("Terrain file", "SHA-256")]
    for file in sorted(files, key=lambda file: file.path.name):
        details = f"{file.arcsec:.3g} arc-second; heights in {file.unit}"
        rows.append((f"{file.path.name}\n{details}", file.sha256))
    yield table(rows, (0.33, 0.67))
