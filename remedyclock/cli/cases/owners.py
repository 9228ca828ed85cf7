"""Commands that say who looks after a clock."""

from __future__ import annotations

from typing import Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.cases.clocks import KindName
from remedyclock.cli.common import Json

app = common.group()

Kind = Annotated[KindName, typer.Option(help="For a clock that is not a notice.")]


@app.command()
def assign(
    notice: str,
    owner: Annotated[str, typer.Argument(help="The name of a contact or a console user.")],
    kind: Kind = "case",
    as_json: Json = False,
) -> None:
    """Give a clock an owner, who gets all of its alerts."""
    _set_owner(kind, notice, owner, as_json)


@app.command()
def unassign(notice: str, kind: Kind = "case", as_json: Json = False) -> None:
    """Leave a clock without an owner. Its alerts still go to the usual contacts."""
    _set_owner(kind, notice, None, as_json)


def _set_owner(kind: str, name: str, owner: str | None, as_json: bool) -> None:
    from models import subjects
    from remedyclock.casework import owners

    runtime = common.open_runtime()
    clock = owners.assign(runtime, subjects.key(kind, name), owner, common.actor())
    if as_json:
        common.print_json(clock.to_dict())
    else:
        typer.echo(f"{clock.verdict.title} is owned by {clock.owner or 'nobody'}.")
    if warning := owners.warning(runtime.settings, clock.owner):
        common.warn(warning)
