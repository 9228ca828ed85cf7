"""Commands that set up, run and look after the service."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json

app = common.group()


class ServiceRole(StrEnum):
    API = "api"
    WORKER = "worker"
    SCHEDULER = "scheduler"


class Lost(StrEnum):
    DATABASE = "database"
    BACKUP = "backup"
    KEY = "key"
    SECRETS = "secrets"
    SETTINGS = "settings"
    TERRAIN = "terrain"


@app.command()
def demo(
    keep: Annotated[bool, typer.Option("--keep", help="Then leave the console running.")] = False,
) -> None:
    """Run the real service on a worked example, in a temporary home."""
    from remedyclock.demo.story import run_demo

    raise typer.Exit(run_demo(keep=keep))


@app.command()
def example(folder: Annotated[Path, typer.Argument(help="Where to write them.")]) -> None:
    """Write the demo's event files and generated terrain, to start from."""
    from remedyclock.demo.example import write_example

    for path in write_example(folder):
        typer.echo(path)


@app.command()
def init() -> None:
    """Write a commented remedyclock.toml in the home folder."""
    from importlib.resources import files
    from string import Template

    from models.errors import ConflictError, Problem
    from models.settings.schema import FILE_NAME, default_home

    path = default_home() / FILE_NAME
    if path.exists():
        raise ConflictError(Problem("exists already, and was left as it is", file=str(path)))
    template = files("remedyclock.service").joinpath(FILE_NAME).read_text(encoding="utf-8")
    # The file wins, so it must not undo a zone that was chosen in the console.
    text = Template(template).substitute(timezone=common.chosen_zone(None))
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    (path.parent / "terrain").mkdir(exist_ok=True)
    path.touch(mode=0o600)
    path.write_text(text, encoding="utf-8")
    typer.echo(f"Wrote {path}.")
    typer.echo("Check it, then run `remedyclock serve`. Contacts can also be added in the console.")


@app.command()
def serve(
    role: Annotated[ServiceRole | None, typer.Argument(help="Default: all three.")] = None,
) -> None:
    """Run the service. Creates or migrates the database."""
    from remedyclock.service import startup, supervisor

    runtime = startup.open_runtime()
    roles = [role] if role else list(ServiceRole)
    if "api" in roles:
        supervisor.check_address(runtime.settings)
    startup.announce(runtime, roles)
    if "api" in roles and (link := startup.setup_link(runtime)):
        typer.echo(f"To set remedyclock up, open this link within 30 minutes:\n\n    {link}\n")
    supervisor.serve(runtime, roles)


@app.command()
def doctor(
    send_test: Annotated[
        bool, typer.Option("--send-test", help="Send each contact a test alert.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Check the settings, database, broker, terrain and contacts."""
    from remedyclock.service.doctor import examine_home

    checks = list(examine_home(common.actor() if send_test else None))
    healthy = all(check.result != "fault" for check in checks)
    if as_json:
        common.print_json({"ok": healthy, "checks": [check._asdict() for check in checks]})
    else:
        rows = []
        for check in checks:
            text = f"{check.detail}\nTo mend: {check.mend}" if check.mend else check.detail
            rows.append((check.result.upper(), check.name, text))
        common.print_table(None, rows)
    raise typer.Exit(not healthy)


@app.command()
def health(
    role: Annotated[ServiceRole | None, typer.Argument(help="Default: all three.")] = None,
) -> None:
    """Exit 0 while a role is doing its work, for a container's health check."""
    from remedyclock.service import startup
    from remedyclock.service.supervisor import ROLES, role_problems

    problems = role_problems(startup.open_runtime(), [role] if role else ROLES)
    typer.echo(" ".join(problems) or "Healthy.")
    raise typer.Exit(bool(problems))


@app.command()
def backup(file: Annotated[Path, typer.Argument(help="The zip file to write.")]) -> None:
    """Save a SQLite home, with its keys and settings but not its terrain, as a zip file."""
    from remedyclock.service.backups import back_up

    back_up(common.open_runtime(), file)
    typer.echo(f"Wrote {file}. It holds your keys and settings, so keep it private.")


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A zip file that `backup` wrote.")],
    force: Annotated[
        bool, typer.Option("--force", help="Replace the record that is there.")
    ] = False,
) -> None:
    """Verify a backup, and make it this home's record."""
    from models.settings.schema import load_settings
    from remedyclock.service import backups
    from worker.runtime.process import Runtime

    saved, loss = backups.restore(Runtime(load_settings()), file, common.actor(), replace=force)
    typer.echo(f"Restored {file}.")
    if saved:
        typer.echo(f"The record that it replaced is in {saved}.")
    common.print_section(loss.summary, [*loss.lines, loss.how_to_accept])


@app.command()
def accept(what: Annotated[Lost, typer.Argument(help="What was lost or replaced.")]) -> None:
    """Accept a loss, so that it stops counting as a trouble. The audit trail says who did."""
    from remedyclock.service import startup
    from remedyclock.service.accepting import accept_loss

    loss = accept_loss(startup.open_runtime(), what.value, common.actor())
    typer.echo(f"Accepted: {loss.summary}")
    common.print_section("What you were told", loss.lines)
