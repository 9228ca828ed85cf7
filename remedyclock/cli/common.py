"""What the commands share: options, the open home folder, and output."""

from __future__ import annotations

import getpass
import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from datetime import tzinfo

    from models.events.parse import LocatedEvent
    from rules.terrain import Terrain
    from worker.runtime.process import Runtime

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
EventFiles = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Events: JSON Lines, or an array.")
]
TerrainPaths = Annotated[
    list[Path] | None,
    typer.Option(
        "--terrain",
        metavar="PATH",
        help="A terrain file or folder; repeat for more. Default: the settings'.",
    ),
]
At = Annotated[
    str | None, typer.Option(metavar="TIME", help="As of this ISO 8601 time. Default: now.")
]
Timezone = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="Such as America/Chicago. Default: the settings'."),
]


def group(description: str | None = None) -> typer.Typer:
    return typer.Typer(
        help=description,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def open_runtime() -> Runtime:
    from models.settings.schema import load_settings
    from worker.runtime.process import Runtime

    runtime = Runtime(load_settings())
    runtime.database.migrate()
    return runtime


def actor() -> str:
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):
        return "unknown (command line)"


def read_events(files: Sequence[Path]) -> list[LocatedEvent]:
    from models.events.parse import read_event_files

    events = read_event_files(files)
    for empty in sorted(set(map(str, files)) - {located.file for located in events}):
        warn(f"{empty} holds no events.")
    return events


def chosen_zone(name: str | None) -> tzinfo:
    from models.settings.schema import find_zone, load_settings

    return find_zone(name) if name else load_settings().zone


def chosen_terrain(paths: Sequence[Path] | None) -> Terrain:
    """A path that the settings say is in feet stays so when it is named here."""
    from models.settings.schema import load_settings
    from remedyclock.evaluation import open_terrain
    from rules.terrain import TerrainSource

    configured = load_settings().terrain_sources
    in_feet = [source.path.resolve() for source in configured if source.unit == "ft"]
    named = [path.resolve() for path in paths or ()]
    sources = [
        TerrainSource(p, "ft" if any(map(p.is_relative_to, in_feet)) else "m") for p in named
    ]
    sources += [TerrainSource(p, "ft") for p in in_feet if any(map(p.is_relative_to, named))]
    terrain = open_terrain(sources or configured)
    if not terrain.files:
        warn("There is no terrain, so no height benchmark can be tested. Give --terrain PATH.")
    return terrain


def warn_of_terrain(terrain: Terrain) -> None:
    for problem in terrain.problems:
        warn(f"Terrain left out: {problem}")


def warn_if_unattended(runtime: Runtime) -> None:
    from worker.monitoring import health

    if troubles := health.troubles(runtime):
        warn(" ".join(troubles) + " Run `remedyclock doctor`.")


def warn(text: str) -> None:
    typer.secho(f"warning: {text}", err=True, fg="yellow")


def print_json(value: object) -> None:
    typer.echo(json.dumps(value, indent=2))


def print_table(header: Sequence[str] | None, rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, show_header=header is not None)
    cells = [[Text("" if cell is None else str(cell)) for cell in row] for row in rows]
    for title in header or [""] * max(map(len, cells), default=0):
        table.add_column(title, overflow="fold")
    for row in cells:
        table.add_row(*row)
    console = Console(width=None if sys.stdout.isatty() else 1_000)
    with console.capture() as captured:
        console.print(table)
    typer.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_section(title: str, lines: Iterable[str]) -> None:
    if listed := [f"  - {line}" for line in lines]:
        typer.secho(f"\n{title}", bold=True)
        typer.echo("\n".join(listed))
