"""Commands for planning before any notice comes: haat, whatif and findings."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json, TerrainPaths
from remedyclock.cli.imports import Columns, Encoding, Licensee, Neighbors, Ours, Sheet

app = common.group()

_CHANGES_SHOWN = 40


@app.command()
def haat(
    lat: Annotated[
        float,
        typer.Option(
            min=-90,
            max=90,
            metavar="DEGREES",
            help="The site's latitude, in decimal degrees north.",
        ),
    ],
    lon: Annotated[
        float,
        typer.Option(
            min=-180,
            max=180,
            metavar="DEGREES",
            help="Its longitude, in decimal degrees: negative in the US.",
        ),
    ],
    amsl: Annotated[
        float,
        typer.Option(
            min=-500,
            max=10_000,
            metavar="METERS",
            help="The antenna's height above sea level, in meters.",
        ),
    ],
    terrain: TerrainPaths = None,
    as_json: Json = False,
) -> None:
    """Work out a site's height above average terrain, § 24.53.

    It is the antenna's height less the average elevation from 3 to 16 km along eight radials.
    The exit code is 1 if the terrain does not cover them all.
    """
    from rules.network.positions import Position

    ground = common.chosen_terrain(terrain)
    averages = ground.cardinal_averages(Position(lat, lon))
    known = [average for average in averages.values() if average is not None]
    # A mean of fewer than eight radials would not be the figure that the rule asks for.
    mean = None
    if len(known) == len(averages):
        mean = sum(known) / len(known)

    overall = _haat_figures(amsl, mean)
    radials = {bearing: _haat_figures(amsl, average) for bearing, average in averages.items()}
    if as_json:
        listed = [{"azimuth_deg": bearing, **figures} for bearing, figures in radials.items()]
        common.print_json({**overall, "radials": listed})
    else:
        rows = [_haat_row(f"{bearing}°", figures) for bearing, figures in radials.items()]
        rows.append(_haat_row("All eight", overall))
        common.print_table(("Radial", "HAAT (m)", "Average terrain (m)"), rows)
    common.warn_of_terrain(ground)
    if mean is None:
        common.warn(
            "The HAAT is unknown: a radial touches a void or leaves the terrain. "
            "Add terrain for 16 km around."
        )
        raise typer.Exit(1)


def _haat_figures(amsl: float, average: float | None) -> dict[str, float | None]:
    from rules.wording import rounded

    if average is None:
        return {"haat_m": None, "average_terrain_m": None}
    return {"haat_m": rounded(amsl - average), "average_terrain_m": rounded(average)}


def _haat_row(label: str, figures: dict[str, float | None]) -> list[str]:
    row = [label]
    for meters in figures.values():
        row.append("unknown" if meters is None else f"{meters:.1f}")
    return row


@app.command()
def whatif(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="Spreadsheets of stations, or files of events."),
    ],
    licensee: Licensee = "",
    ours: Ours = None,
    neighbors: Neighbors = None,
    columns: Columns = None,
    sheet: Sheet = "",
    encoding: Encoding = "",
    as_json: Json = False,
) -> None:
    """Say what a proposed change would do, without storing it.

    This lists the windows that would shorten, the benchmarks that would be crossed, and the cases
    and findings that would change. It gives our stations' field at the boundary, before and after.
    Changes may be dated in the future.

    A spreadsheet is read as `import stations` reads it, with the same options. A change that it
    does not date is taken to be made now.
    """
    from models import limits
    from remedyclock.importers import Options
    from remedyclock.planning.proposals import read_proposal_files
    from remedyclock.planning.whatif import NO_EFFECT, forecast

    options = Options(
        licensee=licensee,
        ours=tuple(ours or ()),
        neighbors=tuple(neighbors or ()),
        columns=tuple(columns or ()),
        sheet=sheet,
        encoding=encoding,
        local_times=not as_json,
    )
    runtime = common.open_runtime()
    proposal = read_proposal_files(runtime, files, options)
    for warning in proposal.warnings:
        common.warn(warning)
    result = forecast(runtime, proposal.events, limits.BOUNDARY_TRIALS_IN_COMMAND)
    if as_json:
        common.print_json({**result.to_dict(), "changes": proposal.changes})
        return
    _print_changes(proposal.changes)
    sections = result.sections()
    typer.echo("Nothing was stored. If these events were:" if sections else NO_EFFECT)
    for title, lines in sections.items():
        common.print_section(title, lines)
    common.print_section("The boundary limit, as predicted", result.boundary_lines())


def _print_changes(changes: list[str]) -> None:
    """Show what was read from a spreadsheet, so that a misreading cannot pass for no effect."""
    if not changes:
        return
    lines = changes[:_CHANGES_SHOWN]
    if len(changes) > len(lines):
        lines.append(f"And {len(changes) - len(lines):,} more, which are in --json.")
    common.print_section("What the spreadsheet proposes", lines)
    typer.echo()


@app.command()
def findings(as_json: Json = False) -> None:
    """List where our stations depart from the transmission standards.

    These are the limits of § 27.1220 on spectrum, modulation, power and emissions. The list takes
    in every stored event, whether or not the service is running.
    """
    from remedyclock.cli.cases.verdicts import print_findings
    from worker.watch.findings import current_findings

    found = current_findings(common.open_runtime())
    if as_json:
        common.print_json({"findings": [finding.to_dict() for finding in found]})
    elif found:
        print_findings(found)
    else:
        typer.echo("No findings.")
