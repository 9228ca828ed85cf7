"""The `screen` command, which tests every pair of stations as they stand."""

from __future__ import annotations

from dataclasses import astuple
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import At, Json, NetworkFiles, TerrainPaths, Timezone

if TYPE_CHECKING:
    from remedyclock.planning.predicted import PredictedSummary
    from remedyclock.planning.screening import Tally
    from remedyclock.planning.screening_results import ScreeningSummary
    from rules.facts import Facts

app = common.group()

_STATIONS_SHOWN = 40
_PAIRS_SHOWN = 20
# In the order of the fields of StationSummary.
_STATION_HEADER = (
    "Our station",
    "At risk",
    "With 24 hours",
    "Clear at (m)",
    "Protected",
    "Undecided",
)
_PAIR_HEADER = (
    "Interferer",
    "Victim",
    "We are",
    "Window",
    "Predicted (dBm)",
    "10% of the time",
    "Free space",
    "Limit",
)


@app.command()
def screen(
    files: NetworkFiles = None,
    terrain: TerrainPaths = None,
    within_km: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=1_000,
            metavar="KM",
            help="The greatest separation of a pair. Default: the `screen_within_km` setting (80).",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Also write a row for each exposed pair to this file."),
    ] = None,
    predict: Annotated[
        bool,
        typer.Option(
            "--predict",
            help="Also predict the signal on each exposed pair, and put the riskiest first.",
        ),
    ] = False,
    at: At = None,
    timezone: Timezone = None,
    as_json: Json = False,
) -> None:
    """Find the pairs of stations on which a notice would start a clock.

    A pair is exposed when the interferer exceeds its height benchmark and the victim is within
    its own. We are at risk where the interferer is ours, and protected where the victim is.
    A pair is undecided when a fact is missing, such as terrain.
    """
    from models.settings.schema import load_settings
    from models.times import parse_time
    from remedyclock.planning.screening import Tally
    from rules.screening import Screening

    zone = common.chosen_zone(timezone)
    now = parse_time(at, zone, "--at")
    facts = _network(files, zone)
    ground = common.chosen_terrain(terrain)
    if within_km is None:
        within_km = load_settings().screen_within_km
    screening = Screening(facts, ground, now, zone, within_km)
    if predict:
        from remedyclock.planning.predicted import PredictedTally

        predicted = PredictedTally(screening, ground)
        _report(predicted, out, as_json, (*_STATION_HEADER, "Over the limit"))
        if not as_json:
            _print_predictions(predicted.summary())
    else:
        _report(Tally(screening), out, as_json, _STATION_HEADER)
    common.warn_of_terrain(ground)


def _network(files: list[Path] | None, zone: tzinfo) -> Facts:
    if files:
        return common.read_facts(files, zone)
    from worker.watch.network import load_network

    return load_network(common.open_runtime())


def _report(tally: Tally, out: Path | None, as_json: bool, header: tuple[str, ...]) -> None:
    if out:
        with out.open("w", encoding="utf-8", newline="") as stream:
            stream.writelines(tally.to_csv())
    if as_json:
        common.print_json(tally.summary().to_dict())
    else:
        _print_screening(tally.summary(), header)


def _print_screening(summary: ScreeningSummary, header: tuple[str, ...]) -> None:
    sides = f"we are at risk in {summary.at_risk:,}, and protected in {summary.protected:,}"
    typer.echo(
        f"Pairs: {summary.pairs:,}. "
        f"Exposed: {summary.exposed:,} ({sides}). "
        f"Undecided: {summary.undecided:,}."
    )
    if summary.stations:
        common.print_table(header, map(astuple, summary.stations[:_STATIONS_SHOWN]))
    not_shown = len(summary.stations) - _STATIONS_SHOWN
    if not_shown > 0:
        typer.echo(f"{not_shown:,} more stations are in --json.")
    if summary.unplaced:
        names = ", ".join(summary.unplaced[:_STATIONS_SHOWN])
        common.warn(f"Left out for want of coordinates: {names}.")


def _print_predictions(summary: PredictedSummary) -> None:
    typer.echo(
        f"\nPredicted over the limit: {summary.at_risk_over_limit:,} at risk, "
        f"and {summary.protected_over_limit:,} protected. "
        f"Level unknown: {summary.unpredicted:,}."
    )
    if not summary.riskiest:
        return
    rows = []
    for pair in summary.riskiest[:_PAIRS_SHOWN]:
        window = "waived" if pair.waived else pair.window
        row = [pair.interferer, pair.victim, pair.position.replace("_", " "), window]
        for level in (pair.level_dbm, pair.level_10_dbm, pair.free_space_dbm, pair.limit_dbm):
            row.append("unknown" if level is None else f"{level:.1f}")
        rows.append(row)
    common.print_table(_PAIR_HEADER, rows)
    if summary.exposed > len(rows):
        typer.echo("These are the riskiest. --out writes them all.")
    typer.echo("A prediction may be out by 12 dB or more, and never changes a verdict.")
