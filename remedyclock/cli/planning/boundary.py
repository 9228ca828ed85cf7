"""The `boundary` command: our stations against the field strength limit of § 27.55(a)(4)."""

from __future__ import annotations

from collections import Counter
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import At, Json, NetworkFiles, TerrainPaths, Timezone

if TYPE_CHECKING:
    from rules.boundary.results import StationBoundary
    from rules.boundary.survey import Surveyor
    from rules.facts import Facts
    from rules.network.stations import Station

app = common.group()

_STATIONS_SHOWN = 40
_HEADER = ("Station", "Channel", "dBµV/m", "Free space", "Cut (dB)", "At", "Across", "Binds")


@app.command()
def boundary(
    files: NetworkFiles = None,
    terrain: TerrainPaths = None,
    names: Annotated[
        list[str] | None,
        typer.Option("--station", metavar="NAME", help="Only this station; repeat for more."),
    ] = None,
    at: At = None,
    timezone: Timezone = None,
    as_json: Json = False,
) -> None:
    """Test our stations against the 47 dBµV/m limit at the boundary, § 27.55(a)(4).

    This gives each station's worst point, whose area lies across it, and the cut that would clear
    it. The field is predicted afresh, less the `clutter_db` setting, on the boundary within
    `screen_within_km`. A prediction is rough, so the free-space figure stands beside it.
    """
    from models.settings.schema import load_settings
    from models.times import parse_time
    from rules.boundary.fields import Predictor
    from rules.boundary.survey import Surveyor

    settings = load_settings()
    zone = common.chosen_zone(timezone)
    now = parse_time(at, zone, "--at")
    facts = _network(files, zone)
    ground = common.chosen_terrain(terrain, without="no field can be predicted")
    predictor = Predictor(ground, settings.screen_within_km, settings.clutter_db)
    surveyor = Surveyor(facts, now, predictor)

    results = _check(surveyor, _chosen(surveyor, names))
    if as_json:
        listed = [result.to_dict() for result in results]
        common.print_json({"stations": listed, "clutter_db": settings.clutter_db})
    elif names:
        for result in results:
            typer.echo(f"{result.station}: {result.text}")
    else:
        _print_results(results, settings.clutter_db)
    common.warn_of_terrain(ground)


def _network(files: list[Path] | None, zone: tzinfo) -> Facts:
    if files:
        return common.read_facts(files, zone)
    from worker.watch.surroundings import load_everything

    return load_everything(common.open_runtime())


def _chosen(surveyor: Surveyor, names: list[str] | None) -> list[Station]:
    from models.errors import InputError, Problem

    ours = surveyor.our_stations()
    if not names:
        return ours
    others = sorted(set(names).difference(station.name for station in ours))
    if others:
        causes = (f"{name} is not one of our operating stations" for name in others)
        raise InputError(*(Problem(cause, "--station") for cause in causes))
    return [station for station in ours if station.name in names]


def _check(surveyor: Surveyor, stations: list[Station]) -> list[StationBoundary]:
    from rules.boundary.report import conclude

    results = []
    with common.progress_bar("Checking") as progress:
        for station in stations:
            results.append(conclude(surveyor.survey(station), surveyor.predictor.within_km))
            progress(len(results), len(stations))
    return sorted(results, key=lambda result: (result.rank, result.station))


def _print_results(results: list[StationBoundary], clutter_db: float) -> None:
    if not results:
        typer.echo("None of the operating stations is ours. Mark a licensee as `ours`.")
        return
    counts = Counter(result.status for result in results)
    binding = sum(1 for result in results if result.binding)
    typer.echo(
        f"Over 47 dBµV/m: {counts['over']:,} ({binding:,} toward a neighbor in service). "
        f"Within: {counts['within']:,}. Unknown: {counts['unknown']:,}. "
        f"Not applicable: {counts['not_applicable']:,}. Clutter: {clutter_db:g} dB."
    )
    figured = [result for result in results if result.field_dbuv_m is not None]
    if figured:
        common.print_table(_HEADER, map(_row, figured[:_STATIONS_SHOWN]))
    unknown = [f"{each.station}: {each.text}" for each in results if each.status == "unknown"]
    common.print_section("Unknown", unknown[:_STATIONS_SHOWN])
    not_shown = len(figured[_STATIONS_SHOWN:]) + len(unknown[_STATIONS_SHOWN:])
    if not_shown:
        typer.echo(f"{not_shown:,} more stations are in --json.")


def _row(result: StationBoundary) -> list[str]:
    from rules.boundary import sentences

    # A fact that is missing could only add to what is known.
    or_more = "+" if result.missing else ""
    return [
        result.station,
        result.channel or "",
        f"{result.field_dbuv_m:.1f}{or_more}",
        f"{result.free_space_dbuv_m:.1f}",
        f"{result.cut_db:.1f}{or_more}" if result.cut_db else "",
        f"{result.lat:.5f}, {result.lon:.5f}",
        sentences.neighbor_in_brief(result.across),
        sentences.binding_in_brief(result.binding),
    ]
