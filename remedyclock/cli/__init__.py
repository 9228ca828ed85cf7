"""The command line. Commands import what they use when they run, so `--help` answers at once."""

from __future__ import annotations

import io
import sys
from typing import Annotated

import typer

from remedyclock.cli import access, audit, deliveries, imports, service
from remedyclock.cli.cases import (
    attachments,
    clocks,
    letters,
    mail,
    owners,
    remedies,
    report,
    unmatched,
)
from remedyclock.cli.common import group
from remedyclock.cli.planning import boundary, modifications, prediction, screening, terrain
from remedyclock.tuning import tune_process

app = group(
    "Deadlines and notifications for 2.5 GHz interference notices, 47 CFR § 27.1221.\n\n"
    "Settings and data live in one folder: REMEDYCLOCK_HOME, or this platform's data folder. "
    "Exit codes: 0 done, 1 a check failed, 2 bad input or usage."
)
for commands in (
    service.app,
    clocks.app,
    owners.app,
    screening.app,
    modifications.app,
    prediction.app,
    boundary.app,
    unmatched.app,
    remedies.app,
    report.app,
):
    app.add_typer(commands)
app.add_typer(imports.app, name="import")
app.add_typer(terrain.app, name="terrain")
app.add_typer(mail.app, name="mail")
app.add_typer(attachments.app, name="attachments")
app.add_typer(letters.app, name="letter")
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
            "--version", callback=_print_version, is_eager=True, help="Print the version and exit."
        ),
    ] = False,
) -> None:
    """Holds the options that come before any command."""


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
    """Print an expected failure without a traceback, and return the exit code."""
    from sqlalchemy.exc import DBAPIError

    from models.database import describe_failure
    from models.errors import InputError

    if isinstance(error, DBAPIError):
        _print_error(f"the database does not answer: {describe_failure(error)}")
        return 1
    if isinstance(error, InputError):
        for problem in error.problems:
            _print_error(str(problem))
    elif isinstance(error, OSError):
        cause = error.strerror or str(error)
        _print_error(f"{error.filename}: {cause}" if error.filename else cause)
    elif isinstance(error, UnicodeEncodeError):
        _print_error(f"{error.object[:60]!a} is not valid text in this terminal's encoding")
    else:
        raise error
    return 2


def _print_error(text: str) -> None:
    typer.echo(f"error: {text}", err=True)
