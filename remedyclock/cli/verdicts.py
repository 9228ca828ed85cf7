"""Clocks as text for a terminal."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime, tzinfo

import typer

from models.clocks import Acknowledgement
from remedyclock import presentation
from remedyclock.cli.common import print_section, print_table
from rules.verdicts import CaseVerdict, Finding, Verdict
from rules.wording import when


def print_list(
    clocks: Iterable[tuple[Verdict, Acknowledgement | None]], now: datetime, zone: tzinfo
) -> None:
    rows = [
        (
            verdict.name if verdict.kind == "case" else f"{verdict.name} ({verdict.kind})",
            verdict.status_text,
            verdict.owed_by,
            verdict.window,
            verdict.due_at and when(verdict.due_at, zone),
            presentation.time_left(verdict, now),
            ", ".join(_remarks(verdict, acknowledgement)),
        )
        for verdict, acknowledgement in clocks
    ]
    if rows:
        print_table(("Name", "Status", "Owed by", "Window", "Due", "Time", "Remarks"), rows)
    else:
        typer.echo("None.")


def _remarks(verdict: Verdict, acknowledgement: Acknowledgement | None) -> list[str]:
    return [
        *(["provisional"] if verdict.provisional else []),
        *(verdict.reasons if isinstance(verdict, CaseVerdict) else []),
        *(flag.code for flag in verdict.flags),
        *([f"acknowledged by {acknowledgement.by}"] if acknowledgement else []),
    ]


def print_verdict(
    verdict: Verdict, acknowledgement: Acknowledgement | None, now: datetime, zone: tzinfo
) -> None:
    left = presentation.time_left(verdict, now)
    typer.secho(
        f"{verdict.title}" + (f": {left}" if left else ""),
        bold=True,
    )
    typer.echo(f"{verdict.advice}\n")
    print_table(None, presentation.summary(verdict, acknowledgement, zone).items())
    print_section("Look at this", (flag.text for flag in verdict.flags))
    print_section(
        "Why",
        (
            f"{each.text} ({each.cite})"
            for each in verdict.explanation
            if each.text != verdict.advice
        ),
    )
    if isinstance(verdict, CaseVerdict):
        typer.echo()
        print_table(("At receipt", "Interferer", "Victim"), presentation.station_table(verdict))


def print_findings(findings: Iterable[Finding]) -> None:
    print_section("Findings, § 27.1220", (f"{each.station}: {each.text}" for each in findings))
