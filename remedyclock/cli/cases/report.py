"""The `report` command: the notices of a period, added up."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json

app = common.group()


@app.command()
def report(
    since: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="The first day. Default: 29 days before the last."),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="The last day, such as 2026-11-30. Default: today."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Also write each notice to this file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Add up a period's notices: how many were fixed in time, and how quickly."""
    from remedyclock.reporting import tables
    from remedyclock.reporting.periods import parse_period
    from remedyclock.reporting.totals import make_report
    from rules.windows import local_date

    runtime = common.open_runtime()
    period = parse_period(since, until, local_date(runtime.now(), runtime.zone))
    if out:
        out.write_bytes("".join(tables.notices_csv(runtime, period)).encode())
    made = make_report(runtime, period)
    if as_json:
        common.print_json(made.to_dict())
        return
    typer.echo(f"The notices of {period} ({made.timezone}), as they stand now.\n")
    lines = tables.outcome_lines(made) + tables.time_lines(made)
    common.print_table(["", "Received", "Sent"], [line.cells() for line in lines])
    if made.left_out:
        typer.echo(f"\nLeft out, as voided, dismissed or between others: {made.left_out:,}.")
