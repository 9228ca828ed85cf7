"""What the commands share: options, the open home folder, and output."""

from __future__ import annotations

import getpass
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from remedyclock.cli.listing import Group

if TYPE_CHECKING:
    from datetime import tzinfo

    from models.events.parse import LocatedEvent
    from remedyclock.importers.plans import Progress
    from rules.facts import Facts
    from rules.terrain.mosaic import Terrain
    from rules.terrain.sources import TerrainSource
    from worker.runtime.process import Runtime

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
EventFiles = Annotated[
    list[Path],
    typer.Argument(metavar="FILE", help="Files of events, as JSON Lines or a JSON array."),
]
NetworkFiles = Annotated[
    list[Path] | None,
    typer.Argument(metavar="FILE", help="Files of events. Default: the stored network."),
]
TerrainPaths = Annotated[
    list[Path] | None,
    typer.Option(
        "--terrain",
        metavar="PATH",
        help="A terrain file or folder; repeat for more. Default: the `terrain` setting.",
    ),
]
At = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="Work as of this time, such as 2026-11-20T09:00. Default: now."
    ),
]
Timezone = Annotated[
    str | None,
    typer.Option(
        metavar="ZONE",
        help="A time zone, such as America/Chicago. Default: the `timezone` setting.",
    ),
]


def group(description: str | None = None) -> typer.Typer:
    """A group of commands, with plain help and no decoration."""
    return typer.Typer(
        cls=Group,
        help=description,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def open_runtime() -> Runtime:
    """Open the home folder, and create or migrate its database."""
    from models.settings.schema import load_settings
    from worker.runtime.process import Runtime

    runtime = Runtime(load_settings())
    runtime.database.migrate()
    runtime.synchronize_settings()
    return runtime


def actor() -> str:
    """Who the audit trail says ran this command."""
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):
        return "unknown (command line)"


def read_events(files: Sequence[Path]) -> list[LocatedEvent]:
    from models.events.parse import read_event_files

    events = read_event_files(files)
    with_events = {located.file for located in events}
    for empty in sorted(set(map(str, files)) - with_events):
        warn(f"{empty} holds no events.")
    return events


def read_facts(files: Sequence[Path], zone: tzinfo) -> Facts:
    from models.events.to_facts import build_facts
    from models.events.validate import validate_events

    return build_facts(validate_events(read_events(files), zone), zone)


def chosen_zone(name: str | None) -> tzinfo:
    from models.settings.live import LiveSettings
    from models.settings.schema import find_zone, load_settings

    if name:
        return find_zone(name)
    return LiveSettings(load_settings()).current.zone


def chosen_terrain(
    paths: Sequence[Path] | None, without: str = "no height benchmark can be tested"
) -> Terrain:
    """Open the terrain that --terrain names, or else that of the settings."""
    from models.settings.schema import load_settings
    from remedyclock.evaluation import open_terrain

    sources = load_settings().terrain_sources
    if paths:
        sources = _with_configured_units(paths, sources)
    terrain = open_terrain(sources)
    if not terrain.files:
        warn(f"There is no terrain, so {without}. Give --terrain PATH.")
    return terrain


def _with_configured_units(
    paths: Sequence[Path], configured: Sequence[TerrainSource]
) -> list[TerrainSource]:
    """A file that the settings say is in feet stays so, however the command line names it."""
    from rules.terrain.sources import TerrainSource

    in_feet = [source.path.resolve() for source in configured if source.unit == "ft"]
    named = [path.resolve() for path in paths]
    sources = []
    for path in named:
        sources.append(TerrainSource(path, "ft" if _is_inside(path, in_feet) else "m"))
    # A folder that is read in meters may hold something that is in feet.
    for path in in_feet:
        if _is_inside(path, named):
            sources.append(TerrainSource(path, "ft"))
    return sources


def _is_inside(path: Path, folders: Iterable[Path]) -> bool:
    return any(path.is_relative_to(folder) for folder in folders)


def warn_of_terrain(terrain: Terrain) -> None:
    """Call this after the work, because some faults show only as the ground is read."""
    for problem in terrain.problems:
        warn(f"Terrain left out: {problem}")
    for warning in terrain.warnings:
        warn(warning)


def warn_if_unattended(runtime: Runtime) -> None:
    """Warn if the service is in no state to alert anybody."""
    from worker.monitoring import health

    if troubles := health.troubles(runtime):
        warn(" ".join(troubles) + " Run `remedyclock doctor`.")


def warn(text: str) -> None:
    typer.secho(f"warning: {text}", err=True, fg="yellow")


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A progress bar that is drawn only on a terminal, and is gone when the work is done."""
    from rich import console, progress

    screen = console.Console(stderr=True)
    with progress.Progress(console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)


def print_json(value: object) -> None:
    typer.echo(json.dumps(value, indent=2))


def print_table(header: Sequence[str] | None, rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, show_header=header is not None)
    cells = []
    for row in rows:
        # As Text, so that brackets in a name are not read as Rich's markup.
        cells.append([Text("" if cell is None else str(cell)) for cell in row])
    widest_row = max(map(len, cells), default=0)
    for title in header or [""] * widest_row:
        table.add_column(title, overflow="fold")
    for row in cells:
        table.add_row(*row)
    # In a pipe, a row stays on one line, so that it can be searched for.
    console = Console(width=None if sys.stdout.isatty() else 1_000)
    with console.capture() as captured:
        console.print(table)
    typer.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_section(title: str, lines: Iterable[str]) -> None:
    """Print a list under a title, or nothing if the list is empty."""
    listed = [f"  - {line}" for line in lines]
    if listed:
        typer.secho(f"\n{title}", bold=True)
        typer.echo("\n".join(listed))
