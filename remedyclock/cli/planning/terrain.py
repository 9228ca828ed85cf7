"""Commands on the terrain that the stations need."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json

if TYPE_CHECKING:
    from remedyclock.tiles.coverage import Coverage, Tile
    from rules.terrain.mosaic import Terrain

app = common.group("See which terrain the stations need, and fetch it from the USGS.")

Predictions = Annotated[
    bool,
    typer.Option(
        "--predictions", help="Reach as far as predicted signals do, which is `screen_within_km`."
    ),
]


@app.command()
def status(predictions: Predictions = False, as_json: Json = False) -> None:
    """List the tiles within 16 km of any station, and whether each is covered."""
    from remedyclock.tiles.coverage import survey

    runtime = common.open_runtime()
    terrain = runtime.terrain()
    coverage = survey(runtime, terrain, predictions=predictions)
    if as_json:
        common.print_json(_report(coverage, terrain))
        return
    if coverage.needs:
        rows = ((need.tile.name, *need[1:]) for need in coverage.needs)
        common.print_table(["Tile", "Status", "Stations", "With a gap"], rows)
    command = "terrain fetch --predictions" if predictions else "terrain fetch"
    advice = f" Run `remedyclock {command}`." if coverage.gaps else ""
    typer.echo(coverage.sentence + advice)
    _warn(coverage, terrain)


@app.command()
def fetch(
    url: Annotated[
        str | None,
        typer.Option("--url", metavar="URL", help="A mirror of the USGS's folder of tiles."),
    ] = None,
    predictions: Predictions = False,
) -> None:
    """Download the tiles that are not covered, about 50 MB each."""
    from remedyclock.tiles import download
    from remedyclock.tiles.coverage import survey

    runtime = common.open_runtime()
    terrain = runtime.terrain()
    for tile in download.worth_fetching(survey(runtime, terrain, predictions=predictions), terrain):
        _fetch(
            tile,
            download.download_folder(runtime.settings),
            url or download.source_url(runtime.settings),
        )
    terrain = runtime.terrain()
    coverage = survey(runtime, terrain, predictions=predictions)
    typer.echo(coverage.sentence)
    _warn(coverage, terrain)
    raise typer.Exit(1 if coverage.gaps else 0)


def _fetch(tile: Tile, folder: Path, url: str) -> None:
    from remedyclock.tiles.download import DownloadError, download

    try:
        with common.progress_bar(tile.name) as progress:
            path = download(tile, folder, url, progress)
    except DownloadError as error:
        common.warn(f"{tile.name}: {error}.")
    else:
        typer.echo(f"{tile.name}: saved as {path}.")


def _warn(coverage: Coverage, terrain: Terrain) -> None:
    common.warn_of_terrain(terrain)
    for warning in coverage.warnings:
        common.warn(warning)


def _report(coverage: Coverage, terrain: Terrain) -> dict[str, object]:
    return {
        "stations": coverage.stations,
        "tiles": [need._asdict() | {"tile": need.tile.name} for need in coverage.needs],
        "files": [
            {"path": str(file.path), "arcsec": round(file.arcsec, 2), "unit": file.unit}
            for file in terrain.files
        ],
        "problems": terrain.problems,
        "warnings": terrain.warnings + coverage.warnings,
    }
