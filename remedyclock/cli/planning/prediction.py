"""Commands on the predicted signal."""

from __future__ import annotations

import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json, TerrainPaths
from remedyclock.cli.imports import Columns, Encoding, Sheet

if TYPE_CHECKING:
    from remedyclock.importers.options import Options
    from remedyclock.importers.paths import PathTable
    from remedyclock.prediction.results import Ranking
    from rules.network.geometry import Floats
    from rules.prediction.paths import PathLoss

app = common.group()

PathFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="CSV, TSV or Excel, with a row for each path.")
]
_LOSS_HEADINGS = ("Line", "km", "MHz", "Time %", "Loss dB", "Free space dB")


@app.command()
def predict(notice: str, as_json: Json = False) -> None:
    """Show a case's predicted signal, and which of our stations it may come from.

    Our co-channel stations are ranked if the interferer is not named, or cannot account for the
    noticed level even in free space. A prediction changes no verdict.
    """
    from remedyclock.prediction.cases import predict_notice
    from remedyclock.prediction.results import CAUTION

    result = predict_notice(common.open_runtime(), notice)
    if as_json:
        common.print_json(result.to_dict())
        return
    typer.echo(f"{result.text}\n")
    if result.predicted and result.profile:
        common.print_table(None, result.figures().items())
        typer.echo(f"\n{result.predicted.budget()}\n{result.profile.text}\n")
    if result.ranking:
        _print_ranking(result.ranking, result.event)
    typer.echo(CAUTION)


def _print_ranking(ranking: Ranking, event: str) -> None:
    from remedyclock.prediction.results import CANDIDATE_HEADINGS

    typer.echo(f"{ranking.text}\n")
    if ranking.candidates:
        rows = [(*each.cells(), each.verdict.text, each.remark) for each in ranking.candidates]
        common.print_table((*CANDIDATE_HEADINGS, "If it is named", "Remarks"), rows)
        typer.echo(f"\nTo name one: remedyclock correct {shlex.quote(event)} interferer=STATION\n")


@app.command()
def pathloss(
    file: PathFile,
    terrain: TerrainPaths = None,
    columns: Columns = None,
    sheet: Sheet = "",
    encoding: Encoding = "",
    as_json: Json = False,
) -> None:
    """Work out the Longley-Rice loss of each path in a table, to compare with a planning tool.

    The columns are tx_lat, tx_lon, tx_height_m, rx_lat, rx_lon, rx_height_m, mhz and, unless it
    is 50, time_percent. Heights are above the ground. Unknown terrain gives an unknown loss.
    """
    from remedyclock.importers.options import Options
    from rules.prediction.paths import loss_at_own_percent

    table = _read(file, Options(columns=tuple(columns or ()), sheet=sheet, encoding=encoding))
    ground = common.chosen_terrain(terrain, without="only the loss in free space is known")
    losses = loss_at_own_percent(ground, table.paths, table.time_percents)
    if as_json:
        pairs = zip(_figures(losses.loss_db[0]), _figures(losses.free_space_db), strict=True)
        paths = [{"loss_db": loss, "free_space_db": free_space} for loss, free_space in pairs]
        common.print_json({"paths": paths})
    else:
        _print_losses(table, losses)
    common.warn_of_terrain(ground)
    _warn_of_unknown(table, losses)


def _read(file: Path, options: Options) -> PathTable:
    from models.files import read_file
    from models.settings.schema import load_settings
    from remedyclock.importers.paths import read_paths
    from remedyclock.importers.plans import Draft
    from worker.runtime.process import Runtime

    # The home is not opened, and need not exist.
    draft = Draft(Runtime(load_settings()), str(file), read_file(file), options, None)
    table = read_paths(draft)
    for warning in draft.warnings:
        common.warn(warning)
    return table


def _figures(values: Floats) -> list[float | None]:
    """To three places, with None for NaN."""
    return [None if math.isnan(value) else value for value in values.round(3).tolist()]


def _print_losses(table: PathTable, losses: PathLoss) -> None:
    """Laid out by hand, since `print_table` would take far longer than the model does."""
    columns = [
        map(str, table.lines),
        (f"{meters / 1000:.3f}" for meters in losses.distance_m),
        (f"{mhz:g}" for mhz in table.paths.mhz),
        (f"{percent:g}" for percent in table.time_percents),
        map(_decibels, _figures(losses.loss_db[0])),
        map(_decibels, _figures(losses.free_space_db)),
    ]
    rows = [_LOSS_HEADINGS, *zip(*columns, strict=True)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    typer.echo("\n".join("  ".join(map(str.rjust, row, widths)) for row in rows))


def _decibels(value: float | None) -> str:
    return "unknown" if value is None else f"{value:.2f}"


def _warn_of_unknown(table: PathTable, losses: PathLoss) -> None:
    """Name the lines that have no loss, by the likeliest cause."""
    import numpy as np

    from remedyclock.importers.places import find_mistake
    from remedyclock.importers.plans import some

    paths = table.paths
    lines_by_cause: dict[str, list[str]] = {}
    for row in np.flatnonzero(np.isnan(losses.loss_db[0])):
        mistake = find_mistake(paths.tx_lat[row], paths.tx_lon[row])
        mistake = mistake or find_mistake(paths.rx_lat[row], paths.rx_lon[row])
        cause = "terrain is missing, or is beyond the model"
        if losses.distance_m[row] == 0:
            cause = "the two ends are at one place"
        elif mistake:
            cause = f"there is no terrain at the coordinates (perhaps {mistake})"
        lines_by_cause.setdefault(cause, []).append(str(table.lines[row]))
    for cause, lines in lines_by_cause.items():
        common.warn(f"Lines with no loss, because {cause}: {some(lines)}.")
