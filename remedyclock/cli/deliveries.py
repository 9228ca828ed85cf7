"""Commands on alerts that did not get through."""

from __future__ import annotations

from typing import Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json

app = common.group("List and resend alerts that did not get through.")


@app.command("list")
def list_failed(as_json: Json = False) -> None:
    """List the deliveries that failed or are being retried.

    A delivery is one alert on its way to one destination. The latest 1,000 are shown.
    """
    from worker.delivery import outages

    with common.open_runtime().database.read() as connection:
        found = outages.undelivered(connection, 1_000)
    if as_json:
        common.print_json({"deliveries": [each.to_dict() for each in found]})
    elif found:
        rows = [
            (each.id, each.destination, each.status, each.attempts, each.detail, each.headline)
            for each in found
        ]
        common.print_table(("Id", "To", "Status", "Attempts", "Last answer", "Alert"), rows)
    else:
        typer.echo("None.")


@app.command()
def resend(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="ID", help="Ids from `deliveries list`. Default: all of them."),
    ] = None,
) -> None:
    """Send failed deliveries again.

    Each keeps its id, so a webhook's receiver can tell if it has had it before.
    """
    from rules.wording import count
    from worker.delivery import outages

    queued = outages.resend(common.open_runtime(), ids or None, common.actor())
    typer.echo(f"Queued {count(queued, 'delivery')} again.")
