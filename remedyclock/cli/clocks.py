"""Commands on events and clocks."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import At, EventFiles, Json, TerrainPaths, Timezone

app = common.group()

AsKnown = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="As the system saw it then, before later corrections."),
]


class Kind(StrEnum):
    CASE = "case"
    REQUEST = "request"
    COMPLAINT = "complaint"


@app.command()
def evaluate(
    files: EventFiles,
    terrain: TerrainPaths = None,
    at: At = None,
    timezone: Timezone = None,
    as_json: Json = False,
) -> None:
    """Decide from event files alone, with no service."""
    from remedyclock.evaluation import evaluate_events, parse_time

    zone, offered = common.chosen_zone(timezone), common.read_events(files)
    now, ground = parse_time(at, zone, "--at"), common.chosen_terrain(terrain)
    evaluation = evaluate_events(offered, ground, now, zone)
    common.warn_of_terrain(ground)
    if as_json:
        common.print_json(evaluation.to_dict())
        return
    from remedyclock.cli import verdicts

    decided = [verdict for group in evaluation.verdicts.values() for verdict in group]
    if len(decided) == 1:
        verdicts.print_verdict(decided[0], None, now, zone)
    else:
        verdicts.print_list(((verdict, None) for verdict in decided), now, zone)
        common.print_section("What to do", (f"{v.name}: {v.advice}" for v in decided if v.running))
    verdicts.print_findings(evaluation.findings)


@app.command()
def submit(files: EventFiles, as_json: Json = False) -> None:
    """Store events and queue them. Works while the service is down."""
    from models.events import catalog
    from rules.wording import count

    offered = common.read_events(files)
    runtime = common.open_runtime()
    receipt = runtime.submit(offered, common.actor())
    if as_json:
        common.print_json(receipt._asdict())
    else:
        typer.echo(
            f"Accepted {count(receipt.accepted, 'event')}; "
            f"{count(receipt.duplicates, 'duplicate')}."
        )
    with runtime.database.read() as connection:
        unknown = catalog.unregistered(connection, (located.event for located in offered))
    if unknown:
        common.warn(
            f"Changes to these count only once they are registered: {', '.join(unknown[:20])}."
        )
    common.warn_if_unattended(runtime)


@app.command()
def cases(
    status: Annotated[str | None, typer.Option(help="One status, or running, or ended.")] = None,
    as_json: Json = False,
) -> None:
    """List cases."""
    _list("case", status, as_json)


@app.command()
def requests(as_json: Json = False) -> None:
    """List information requests."""
    _list("request", None, as_json)


@app.command()
def complaints(as_json: Json = False) -> None:
    """List documented complaints."""
    _list("complaint", None, as_json)


@app.command()
def deadlines(as_json: Json = False) -> None:
    """List every running clock, of every kind, soonest first."""
    _list(None, "running", as_json)


@app.command()
def case(
    notice: str,
    as_known: AsKnown = None,
    bundle: Annotated[
        Path | None, typer.Option(metavar="FILE.zip", help="Write the signed evidence bundle.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show a case, or write its evidence bundle."""
    if bundle is None:
        _show("case", notice, as_known, as_json)
        return
    if as_known:
        raise typer.BadParameter("a bundle holds the whole history, so it takes no --as-known")
    from remedyclock.evidence.bundle import make_bundle

    bundle.write_bytes(make_bundle(common.open_runtime(), notice, common.actor()))
    typer.echo(f"Wrote {bundle}. Anyone can check it with `remedyclock audit verify`.", err=as_json)


@app.command()
def request(
    name: str,
    as_known: AsKnown = None,
    answer: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the answer, as .xlsx or .csv.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show an information request, or write its answer."""
    if answer is None:
        _show("request", name, as_known, as_json)
        return
    if answer.suffix.lower() not in (".xlsx", ".csv"):
        raise typer.BadParameter("--answer must end in .xlsx or .csv")
    from remedyclock.planning.answers import export_answer

    is_csv = answer.suffix.lower() == ".csv"
    answer.write_bytes(
        export_answer(common.open_runtime(), name, "csv" if is_csv else "xlsx", common.actor())
    )
    typer.echo(f"Wrote {answer}. Once you have sent it, record request.answered to stop the clock.")


@app.command()
def complaint(name: str, as_known: AsKnown = None, as_json: Json = False) -> None:
    """Show a documented complaint."""
    _show("complaint", name, as_known, as_json)


@app.command()
def ack(
    notice: str,
    note: Annotated[str | None, typer.Option(help="Kept in the audit trail.")] = None,
    kind: Annotated[Kind, typer.Option(help="For a clock that is not a notice.")] = Kind.CASE,
    as_json: Json = False,
) -> None:
    """Acknowledge a deadline. The countdown goes on."""
    from models import subjects
    from worker.alerts.escalation import acknowledge
    from worker.alerts.headlines import summarize

    runtime = common.open_runtime()
    clock = acknowledge(runtime, subjects.key(kind, notice), common.actor(), note)
    if as_json:
        common.print_json(clock.to_dict())
    else:
        typer.echo(f"Acknowledged {notice}: {summarize(clock.verdict, runtime.zone)}.")


def _list(kind: str | None, status: str | None, as_json: bool) -> None:
    from models import clocks
    from remedyclock.cli import verdicts

    selection = clocks.Selection(kind, status)
    runtime = common.open_runtime()
    with runtime.database.read() as connection:
        found = list(clocks.each(connection, selection, now := runtime.now()))
        waiting = clocks.count_stale(connection)
    if not as_json:
        found.sort(
            key=lambda clock: (
                not clock.verdict.running,
                clock.verdict.running and clock.verdict.due_at,
            )
        )
        verdicts.print_list(
            ((clock.verdict, clock.acknowledgement) for clock in found), now, runtime.zone
        )
    elif kind:
        common.print_json({f"{kind}s": [clock.to_dict() for clock in found]})
    else:
        common.print_json({"deadlines": [clock.to_deadline().to_dict() for clock in found]})
    if waiting:
        common.warn(
            f"Clocks that wait for a worker, and are missing or out of date here: {waiting:,}."
        )
    common.warn_if_unattended(runtime)


def _show(kind: str, name: str, as_known: str | None, as_json: bool) -> None:
    from models import clocks, subjects
    from models.audit import entries
    from remedyclock.cli import verdicts
    from remedyclock.evaluation import parse_time

    runtime, subject = common.open_runtime(), subjects.key(kind, name)
    moment = parse_time(as_known, runtime.zone, "--as-known")
    with runtime.database.read() as connection:
        clock = (entries.as_known if as_known else clocks.get)(connection, subject, moment)
    if as_json:
        common.print_json(clock.to_dict())
    else:
        verdicts.print_verdict(clock.verdict, clock.acknowledgement, moment, runtime.zone)
    if clock.stale:
        common.warn("Newer facts are waiting for a worker, so this may be out of date.")
