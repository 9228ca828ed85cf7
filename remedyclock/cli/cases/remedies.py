"""The `remedies` command: what would end a running case of ours."""

from __future__ import annotations

from typing import TYPE_CHECKING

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
