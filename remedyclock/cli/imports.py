"""Commands that turn people's files into events."""

from __future__ import annotations

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json

if TYPE_CHECKING:
    from remedyclock.importers import Kind, Plan
    from remedyclock.planning.effects import Effect

app = common.group("Turn spreadsheets, maps, antenna patterns and mail into events.")

_CHANGES_SHOWN = 40


def _option(flag: str, metavar: str, description: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=description, show_default=False)


File = Annotated[Path, typer.Argument(metavar="FILE")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Print the events as JSON Lines, and store nothing.")
]
Yes = Annotated[
    bool,
    typer.Option("--yes", help="On a terminal, do not ask before a clock stops or gets longer."),
]
Licensee = Annotated[
    str, _option("--licensee", "NAME", "Whose it is, where the file does not say.")
]
Ours = Annotated[list[str] | None, _option("--ours", "LICENSEE", "Mark as ours; repeat for more.")]
Neighbors = Annotated[
    list[str] | None, _option("--neighbor", "LICENSEE", "Mark as not ours; repeat for more.")
]
Columns = Annotated[
    list[str] | None,
    _option("--map", "HEADING=FIELD", 'Say what a column holds, such as "RC=height_ft".'),
]
Sheet = Annotated[str, _option("--sheet", "NAME", "Which sheet of a workbook.")]
Encoding = Annotated[str, _option("--encoding", "NAME", "Such as cp1251. Default: detected.")]


class Template(StrEnum):
    STATIONS = "stations"
    LICENSEES = "licensees"
    NOTICES = "notices"


@app.command()
def stations(
    file: File,
    at: Annotated[str, _option("--at", "TIME", "When undated changes were made, or `now`.")] = "",
    correct: Annotated[
        bool, typer.Option("--correct", help="The record was wrong; nothing was changed on site.")
    ] = False,
    accept_areas: Annotated[
        bool,
        typer.Option("--accept-areas", help="Store the areas offered for stations that have none."),
    ] = False,
    licensee: Licensee = "",
    ours: Ours = None,
    neighbors: Neighbors = None,
    columns: Columns = None,
    sheet: Sheet = "",
    encoding: Encoding = "",
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Stations from CSV, TSV or Excel, one row for each sector."""
    _run("stations", **locals())


@app.command()
def notices(
    file: File,
    correct: Annotated[
        bool,
        typer.Option("--correct", help="Each row corrects the notice of its name, however unlike."),
    ] = False,
    licensee: Licensee = "",
    columns: Columns = None,
    sheet: Sheet = "",
    encoding: Encoding = "",
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Notices from CSV, TSV or Excel."""
    _run("notices", **locals())


@app.command()
def areas(
    file: File,
    where: Annotated[
        list[str] | None, _option("--where", "ATTRIBUTE=VALUE,...", "Only these features.")
    ] = None,
    name: Annotated[str, _option("--name", "NAME", "Merge them all into this one area.")] = "",
    name_by: Annotated[
        str, _option("--name-by", "ATTRIBUTE", "Name areas by this, merging those that share it.")
    ] = "",
    less: Annotated[
        list[str] | None, _option("--less", "AREA", "Take out this incumbent; repeat for more.")
    ] = None,
    channels: Annotated[str, _option("--channels", "LIST", "Those authorized: A1-A3.")] = "",
    call_sign: Annotated[
        str, _option("--call-sign", "SIGN", "The license's, where the file does not say.")
    ] = "",
    at: Annotated[str, _option("--at", "TIME", "When the boundary changed.")] = "",
    licensee: Licensee = "",
    ours: Ours = None,
    neighbors: Neighbors = None,
    layer: Annotated[str, _option("--layer", "NAME", "Which layer of several.")] = "",
    crs: Annotated[str, _option("--crs", "EPSG:CODE", "The file's coordinate system.")] = "",
    columns: Columns = None,
    sheet: Sheet = "",
    encoding: Encoding = "",
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Areas from GeoJSON, a zipped shapefile, KML, KMZ, GeoPackage, or a table of centers."""
    _run("areas", **locals())


@app.command()
def licensees(
    file: File,
    columns: Columns = None,
    sheet: Sheet = "",
    encoding: Encoding = "",
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Licensees from CSV, TSV or Excel, with their FRNs and contact details."""
    _run("licensees", **locals())


@app.command()
def patterns(
    file: File,
    name: Annotated[str, _option("--name", "NAME", "Instead of the name in the file.")] = "",
    columns: Columns = None,
    sheet: Sheet = "",
    encoding: Encoding = "",
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Antenna patterns from an MSI (Planet) or NSMA file, or an Atoll table."""
    _run("patterns", **locals())


@app.command()
def mail(
    file: File,
    at: Annotated[
        str, _option("--at", "TIME", "When it arrived. Default: when our own servers stamped it.")
    ] = "",
    licensee: Licensee = "",
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """A notice from a saved message (.eml or Outlook .msg)."""
    _run("mail", **locals())


@app.command()
def template(kind: Template) -> None:
    """Print the headings of a CSV file to fill in."""
    from remedyclock import importers

    typer.echo(importers.template(kind.value), nl=False)


def _run(kind: Kind, file: Path, *, dry_run: bool, yes: bool, as_json: bool, **flags: Any) -> None:
    """Plan an import, and store it. `flags` are named as the fields of `Options` are."""
    from models.files import read_file
    from remedyclock.importers import Options, apply_import, plan_import
    from remedyclock.planning.effects import find_effects

    given: dict[str, Any] = {"local_times": not as_json}
    for name, value in flags.items():
        if value:
            given[name] = tuple(value) if isinstance(value, list) else value
    data = read_file(file)
    runtime = common.open_runtime()
    with common.progress_bar("Reading") as progress:
        plan = plan_import(runtime, kind, str(file), data, Options(**given), progress)
    for warning in plan.warnings:
        common.warn(warning)
    with common.progress_bar("Trying") as progress:
        effects = find_effects(runtime, plan.events, progress)
    _print_effects(effects)
    if dry_run:
        for located in plan.events:
            typer.echo(located.event.to_json().encode())
        _print_plan(plan, "Nothing was stored.", to_stderr=True)
        return
    if not yes and _should_ask(plan, effects):
        typer.confirm("Nothing is stored yet. Store it?", abort=True, err=True)
    with common.progress_bar("Storing"):
        receipt = apply_import(runtime, plan, common.actor())
    if as_json:
        report = {"summary": plan.summary, "changes": plan.changes, "warnings": plan.warnings}
        report["effects"] = [effect.text for effect in effects]
        common.print_json({**receipt._asdict(), **report})
    else:
        _print_plan(
            plan, "Stored." if plan.changes else "There was nothing to store.", to_stderr=False
        )
    if plan.events and kind in ("notices", "mail"):
        common.warn_if_unattended(runtime)


def _print_effects(effects: list[Effect]) -> None:
    """Each clock that may stop or get longer, and the first few of the others."""
    relieved = sum(effect.may_give_relief for effect in effects)
    shown = effects[: relieved + _CHANGES_SHOWN]
    lines = [f"  - {effect.text}" for effect in shown]
    if len(effects) > len(shown):
        lines.append("  - And more that start or get shorter.")
    if lines:
        typer.echo("\n".join(["What this does to the clocks:", *lines]), err=True)


def _should_ask(plan: Plan, effects: list[Effect]) -> bool:
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    # A new notice must not wait for an answer from somebody who has walked away.
    for located in plan.events:
        if located.event.starts_clock and not located.event.supersedes:
            return False
    return any(effect.may_give_relief for effect in effects)


def _print_plan(plan: Plan, outcome: str, *, to_stderr: bool) -> None:
    lines = plan.changes[:_CHANGES_SHOWN]
    if len(plan.changes) > _CHANGES_SHOWN:
        lines.append(f"And {len(plan.changes) - _CHANGES_SHOWN:,} more.")
    lines.append(f"{plan.summary} {outcome}")
    typer.echo("\n".join(lines), err=to_stderr)
