"""Commands on remedies and reports."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json

if TYPE_CHECKING:
    from remedyclock.planning.remedy_results import OfferedRemedy

app = common.group()

_LINES_SHOWN = 10


@app.command()
def remedies(notice: str, as_json: Json = False) -> None:
    """Show the least change of each kind that would end a running case of ours.

    The kinds are a power cut, more downtilt, leaving the shared channels and lowering the antenna.
    Each is run through what-if. Nothing is stored.
    """
    from remedyclock.planning.remedies import find_remedies
    from remedyclock.planning.remedy_results import SHARE_HEADINGS

    found = find_remedies(common.open_runtime(), notice)
    if as_json:
        common.print_json(found.to_dict())
        return
    if found.remedies:
        typer.echo(f"Any one of these would end notice {found.notice}. The simplest is first.")
    for note in found.notes:
        typer.echo(note)
    for remedy in found.remedies:
        _print_remedy(remedy, found.notice)
    reasons = [f"{titles}: {text}" for text, titles in found.why_not().items()]
    common.print_section("Not offered", reasons)
    if found.sectors:
        typer.echo()
        common.print_table(SHARE_HEADINGS, [sector.cells() for sector in found.sectors])


def _print_remedy(remedy: OfferedRemedy, notice: str) -> None:
    from remedyclock.planning.remedy_results import AFTER_AN_INCREASE, in_brief

    typer.secho(f"\n{remedy.title}", bold=True)
    typer.echo(f"  {remedy.text}")
    _print_list(AFTER_AN_INCREASE, [increase.text for increase in remedy.increases])
    if side_effects := remedy.side_effects(notice):
        typer.echo(f"  What-if: {in_brief(side_effects)}.")
        for title, lines in side_effects.sections().items():
            _print_list(f"{title}:", lines)


def _print_list(title: str, lines: list[str]) -> None:
    if lines:
        typer.echo(f"  {title}")
    for line in lines[:_LINES_SHOWN]:
        typer.echo(f"    - {line}")
    if len(lines) > _LINES_SHOWN:
        typer.echo(f"    - And {len(lines) - _LINES_SHOWN:,} more, which are in --json.")


@app.command()
def report(
    since: Annotated[
        str | None,
        typer.Option(
            metavar="DAY",
            help="The first day. Default: 29 days before the last.",
        ),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="The last day, such as 2026-11-30. Default: today."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Also write each notice to this new file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Add up a period's notices: how many were fixed in time, and how quickly."""
    from models.files import require_new, write_file
    from remedyclock.reporting import tables
    from remedyclock.reporting.periods import parse_period
    from remedyclock.reporting.totals import make_report
    from rules.windows import local_date

    runtime = common.open_runtime()
    period = parse_period(since, until, local_date(runtime.now(), runtime.zone))
    if out:
        require_new(out)
        write_file(out, "".join(tables.notices_csv(runtime, period)).encode())
    made = make_report(runtime, period)
    if as_json:
        common.print_json(made.to_dict())
        return
    typer.echo(f"The notices of {period} ({made.timezone}), as they stand now.\n")
    lines = tables.outcome_lines(made) + tables.time_lines(made)
    common.print_table(["", "Received", "Sent"], [line.cells() for line in lines])
    if made.left_out:
        typer.echo(f"\nLeft out, as voided, dismissed or between others: {made.left_out:,}.")
