"""Clocks as text for a terminal."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator
from datetime import datetime, tzinfo

import typer

from models.clocks import Acknowledgement
from remedyclock import presentation
from remedyclock.cli.common import print_section, print_table
from rules.verdicts import CaseVerdict, Doubt, Finding, Verdict
from rules.wording import when

# What `remedyclock correct` most likely needs, for each kind of doubt.
_CORRECTIONS = {
    "coordinates": "lat=DEGREES lon=DEGREES",
    "level": "level_dbm=DBM",
    "limit": "limit_dbm=DBM",
    "withdrawal": "at=TIME (or --void)",
    "supersedes": "",
}


def print_list(
    clocks: Iterable[tuple[Verdict, Acknowledgement | None]], now: datetime, zone: tzinfo
) -> None:
    rows = []
    for verdict, acknowledgement in clocks:
        name = verdict.name
        if verdict.kind != "case":
            name += f" ({verdict.kind})"
        due = verdict.due_at and when(verdict.due_at, zone)
        left = presentation.time_left(verdict, now)
        remarks = ", ".join(_remarks(verdict, acknowledgement))
        rows.append(
            (name, verdict.status_text, verdict.owed_by, verdict.window, due, left, remarks)
        )
    if rows:
        print_table(("Name", "Status", "Owed by", "Window", "Due", "Time", "Remarks"), rows)
    else:
        typer.echo("None.")


def _remarks(verdict: Verdict, acknowledgement: Acknowledgement | None) -> Iterator[str]:
    if verdict.provisional:
        yield "provisional"
    if isinstance(verdict, CaseVerdict):
        yield from verdict.reasons
    for flag in verdict.flags:
        yield flag.code
    if acknowledgement:
        yield f"acknowledged by {acknowledgement.by}"


def print_verdict(
    verdict: Verdict, acknowledgement: Acknowledgement | None, now: datetime, zone: tzinfo
) -> None:
    heading = verdict.title
    if left := presentation.time_left(verdict, now):
        heading += f": {left}"
    typer.secho(heading, bold=True)
    typer.echo(f"{verdict.advice}\n")
    print_table(None, presentation.summary(verdict, acknowledgement, zone).items())
    print_section("Look at this", (flag.text for flag in verdict.flags))
    steps = [step for step in verdict.explanation if step.text != verdict.advice]
    print_section("Why", (f"{step.text} ({step.cite})" for step in steps))
    if isinstance(verdict, CaseVerdict):
        typer.echo()
        print_table(("At receipt", "Interferer", "Victim"), presentation.station_table(verdict))
        if groups := presentation.channel_table(verdict):
            typer.echo()
            print_table(presentation.CHANNEL_HEADINGS, groups)


def print_ways_to_settle(doubts: Iterable[Doubt]) -> None:
    """For each doubt, the command that confirms it and the one that corrects it."""
    lines = []
    for doubt in doubts:
        event = shlex.quote(doubt.event)
        to_correct = shlex.quote(doubt.superseded or doubt.event)
        changes = _CORRECTIONS.get(doubt.code, "FIELD=VALUE")
        lines.append(f"If {doubt.event} is true: remedyclock confirm {event}")
        lines.append(f"If it is a slip: remedyclock correct {to_correct} {changes}".rstrip())
    print_section("To settle what is doubted", lines)


def print_findings(findings: Iterable[Finding]) -> None:
    print_section("Findings, § 27.1220", (f"{each.station}: {each.text}" for each in findings))
