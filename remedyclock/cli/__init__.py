"""The command line. Commands import what they use when they run, so `--help` answers at once."""

from __future__ import annotations

import io
import sys
from typing import Annotated

import typer

from remedyclock.cli import (
    access,
    audit,
    clocks,
    deliveries,
    imports,
    mail,
    planning,
    service,
    terrain,
)
from remedyclock.cli.common import group
from remedyclock.tuning import tune_process

app = group("Deadlines and notifications for 2.5 GHz interference notices, 47 CFR § 27.1221.")
for commands in (service.app, clocks.app, planning.app):
    app.add_typer(commands)
app.add_typer(imports.app, name="import")
app.add_typer(terrain.app, name="terrain")
app.add_typer(mail.app, name="mail")
app.add_typer(audit.app, name="audit")
app.add_typer(deliveries.app, name="deliveries")
app.add_typer(access.tokens, name="token")
app.add_typer(access.users, name="user")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(version("remedyclock"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """State lives in one folder: REMEDYCLOCK_HOME, or by default this platform's data folder."""


def main() -> None:
    tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that cannot show "§" should still show the deadline.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="remedyclock")
    except Exception as error:
        sys.exit(_report(error))


def _report(error: Exception) -> int:
    from sqlalchemy.exc import DBAPIError

    from models.database import describe_failure
    from models.errors import InputError

    if isinstance(error, InputError):
        lines, code = [str(problem) for problem in error.problems], 2
    elif isinstance(error, OSError):
        lines, code = (
            [
                ": ".join(
                    filter(
                        None, [error.filename and str(error.filename), error.strerror or str(error)]
                    )
                )
            ],
            2,
        )
    elif isinstance(error, UnicodeEncodeError):
        lines, code = [f"{error.object[:60]!a} is not valid text in this terminal's encoding"], 2
    elif isinstance(error, DBAPIError):
        lines, code = [f"the database does not answer: {describe_failure(error)}"], 1
    else:
        raise error
    for line in lines:
        typer.echo(f"error: {line}", err=True)
    return code
