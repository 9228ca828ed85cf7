"""Commands that look ahead of any notice."""

from __future__ import annotations

from dataclasses import astuple
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import At, EventFiles, Json, TerrainPaths, Timezone

if TYPE_CHECKING:
    from remedyclock.planning.screening import ScreeningSummary
    from rules.facts import Facts

app = common.group()

_STATIONS_SHOWN = 40


@app.command()
def haat(
    lat: Annotated[float, typer.Option(min=-90, max=90, help="Degrees north.")],
    lon: Annotated[
        float, typer.Option(min=-180, max=180, help="Degrees east, so negative in the US.")
    ],
    amsl: Annotated[
        float, typer.Option(min=-500, max=10_000, help="The antenna, in meters above sea level.")
    ],
    terrain: TerrainPaths = None,
    as_json: Json = False,
) -> None:
    """Height above average terrain on eight radials, § 24.53."""
    from rules.geometry import Position
    from rules.wording import rounded

    ground = common.chosen_terrain(terrain)
    averages = ground.cardinal_averages(Position(lat, lon))
    known = [average for average in averages.values() if average is not None]
    mean = sum(known) / len(known) if len(known) == len(averages) else None

    def figures(average: float | None) -> dict[str, float | None]:
        return {
            "haat_m": None if average is None else rounded(amsl - average),
            "average_terrain_m": rounded(average),
        }

    if as_json:
        radials = [
            {"azimuth_deg": bearing, **figures(average)} for bearing, average in averages.items()
        ]
        common.print_json({**figures(mean), "radials": radials})
    else:
        rows = [
            *((f"{bearing}°", average) for bearing, average in averages.items()),
            ("All eight", mean),
        ]
        cells = (
            (label, *("unknown" if m is None else f"{m:.1f}" for m in figures(average).values()))
            for label, average in rows
        )
        common.print_table(("Radial", "HAAT (m)", "Average terrain (m)"), cells)
    common.warn_of_terrain(ground)
    if mean is None:
        common.warn(
            "The HAAT is unknown: a radial touches a void or leaves the terrain. Add terrain for 16"
            " km around."
        )
        raise typer.Exit(1)


@app.command()
def screen(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="Event files. Default: the database."),
    ] = None,
    terrain: TerrainPaths = None,
    within_km: Annotated[
        float | None, typer.Option(min=0, max=1_000, help="Default: the settings', or 80.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write each exposed pair.")
    ] = None,
    at: At = None,
    timezone: Timezone = None,
    as_json: Json = False,
) -> None:
    """Test every pair of stations, and say where a notice would start a clock."""
    from models.settings.schema import load_settings
    from remedyclock.evaluation import parse_time
    from remedyclock.planning.screening import Tally
    from rules.screening import Screening

    zone = common.chosen_zone(timezone)
    now, facts = parse_time(at, zone, "--at"), _network(files, zone)
    ground = common.chosen_terrain(terrain)
    reach = load_settings().screen_within_km if within_km is None else within_km
    tally = Tally(Screening(facts, ground, now, zone, reach))
    if out:
        with out.open("w", encoding="utf-8", newline="") as stream:
            stream.writelines(tally.to_csv())
    if as_json:
        common.print_json(tally.summary().to_dict())
    else:
        _print_screening(tally.summary())
    common.warn_of_terrain(ground)


def _network(files: list[Path] | None, zone: tzinfo) -> Facts:
    from models.events.to_facts import build_facts
    from models.events.validate import validate_events

    if files:
        return build_facts(validate_events(common.read_events(files), zone), zone)
    from worker.watch.network import load_network

    return load_network(common.open_runtime())


def _print_screening(summary: ScreeningSummary) -> None:
    typer.echo(
        f"Pairs: {summary.pairs:,}. Exposed: {summary.exposed:,} (we are at risk in "
        f"{summary.at_risk:,}, and protected in {summary.protected:,}). Undecided: "
        f"{summary.undecided:,}."
    )
    if summary.stations:
        header = (
            "Our station",
            "At risk",
            "With 24 hours",
            "Clear at (m)",
            "Protected",
            "Undecided",
        )
        common.print_table(header, map(astuple, summary.stations[:_STATIONS_SHOWN]))
    if len(summary.stations) > _STATIONS_SHOWN:
        typer.echo(f"{len(summary.stations) - _STATIONS_SHOWN:,} more stations are in --json.")
    if summary.unplaced:
        common.warn(
            f"Left out for want of coordinates: {', '.join(summary.unplaced[:_STATIONS_SHOWN])}."
        )


@app.command()
def whatif(files: EventFiles, as_json: Json = False) -> None:
    """Say what proposed events would change. Stores nothing."""
    from remedyclock.planning.whatif import NO_EFFECT, forecast

    result = forecast(common.open_runtime(), common.read_events(files))
    if as_json:
        common.print_json(result.to_dict())
        return
    typer.echo("Nothing was stored. If these events were:" if result.sections() else NO_EFFECT)
    for title, lines in result.sections().items():
        common.print_section(title, lines)


@app.command()
def findings(as_json: Json = False) -> None:
    """Check our stored stations against the transmission standards, § 27.1220."""
    from remedyclock.cli.verdicts import print_findings
    from rules.standards import find_all
    from worker.watch.network import load_network

    runtime = common.open_runtime()
    found = find_all(load_network(runtime), runtime.now())
    if as_json:
        common.print_json({"findings": [finding.to_dict() for finding in found]})
    elif found:
        print_findings(found)
    else:
        typer.echo("No findings.")
