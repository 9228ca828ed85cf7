"""Commands on events and clocks."""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.cases import corrections, unmatched
from remedyclock.cli.common import At, EventFiles, Json, TerrainPaths, Timezone
from rules.clocks import KINDS, Kind

app = common.group()
app.add_typer(corrections.app)

AsKnown = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="As the system saw it then, before later corrections."),
]


Status = Annotated[str | None, typer.Option(help="One status, or running, or ended.")]

# Typer makes the choices of `--kind` from an enumeration.
if TYPE_CHECKING:
    KindName = str
else:
    KindName = StrEnum("KindName", list(KINDS))


@app.command()
def evaluate(
    files: EventFiles,
    terrain: TerrainPaths = None,
    at: At = None,
    timezone: Timezone = None,
    as_json: Json = False,
) -> None:
    """Decide from event files alone, with no service."""
    from models.times import parse_time
    from models.unmatched.warnings import find_warnings
    from remedyclock.evaluation import evaluate_events

    zone = common.chosen_zone(timezone)
    offered = common.read_events(files)
    now = parse_time(at, zone, "--at")
    ground = common.chosen_terrain(terrain)
    evaluation = evaluate_events(offered, ground, now, zone)
    common.warn_of_terrain(ground)
    for warning in find_warnings(None, offered):
        common.warn(str(warning))
    if as_json:
        common.print_json(evaluation.to_dict())
        return
    from remedyclock.cli.cases import verdicts

    decided = list(chain.from_iterable(evaluation.verdicts.values()))
    if len(decided) == 1:
        verdicts.print_verdict(decided[0], None, now, zone)
    else:
        verdicts.print_list(((verdict, None) for verdict in decided), now, zone)
        to_do = [f"{verdict.name}: {verdict.advice}" for verdict in decided if verdict.running]
        common.print_section("What to do", to_do)
    verdicts.print_findings(evaluation.findings)


@app.command()
def submit(files: EventFiles, as_json: Json = False) -> None:
    """Store events and queue them. Works while the service is down."""
    from rules.wording import count

    offered = common.read_events(files)
    runtime = common.open_runtime()
    receipt = runtime.submit(offered, common.actor())
    if as_json:
        common.print_json(receipt._asdict())
    else:
        accepted = count(receipt.accepted, "event")
        typer.echo(f"Accepted {accepted}; {count(receipt.duplicates, 'duplicate')}.")
    unmatched.warn_about(runtime, offered)
    common.warn_if_unattended(runtime)


@app.command()
def deadlines(as_json: Json = False) -> None:
    """List every running clock, of every kind, soonest first."""
    _list(None, "running", as_json)


def show_case(
    notice: str,
    as_known: AsKnown = None,
    filing: Annotated[
        Path | None,
        typer.Option(metavar="FILE.pdf", help="Write the copy for the FCC or the other party."),
    ] = None,
    bundle: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.zip", help="Write the signed evidence bundle, which holds internal notes."
        ),
    ] = None,
    attachment: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="An attachment to list in the filing or put in the bundle, or `all`. "
            "Repeat for more.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show a case, or write its filing or its evidence bundle."""
    if filing is None and bundle is None:
        if attachment:
            raise typer.BadParameter("--attachment goes with --filing or --bundle")
        _show("case", notice, as_known, as_json)
        return
    if as_known:
        raise typer.BadParameter("a filing or a bundle is of today, so it takes no --as-known")
    if filing and bundle and filing.resolve() == bundle.resolve():
        # The bundle, with its internal notes, would take the place of the copy that goes out.
        raise typer.BadParameter("--filing and --bundle need a file each")
    if filing and bundle and attachment:
        # What is meant for counsel's bundle must not become an exhibit by accident.
        raise typer.BadParameter("with --attachment, write the filing and the bundle one at a time")
    runtime = common.open_runtime()
    if filing:
        from remedyclock.evidence.filing.export import make_filing

        made = make_filing(runtime, notice, common.actor(), attachment or ())
        filing.write_bytes(made.pdf)
        typer.echo(f"Wrote {filing}. Its declaration is unsigned.", err=as_json)
        for caution in made.cautions:
            common.warn(caution)
    if bundle:
        from remedyclock.evidence.bundle import make_bundle
        from remedyclock.evidence.report import WARNING

        bundle.write_bytes(make_bundle(runtime, notice, common.actor(), attachment or ()))
        wrote = f"Wrote {bundle}. Anyone can check it with `remedyclock audit verify`."
        typer.echo(wrote, err=as_json)
        common.warn(f"{WARNING} `--filing FILE.pdf` writes that.")


def show_request(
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
    suffix = answer.suffix.lower()
    if suffix not in (".xlsx", ".csv"):
        raise typer.BadParameter("--answer must end in .xlsx or .csv")
    from remedyclock.planning.answers import export_answer

    runtime = common.open_runtime()
    content = export_answer(runtime, name, "csv" if suffix == ".csv" else "xlsx", common.actor())
    answer.write_bytes(content)
    typer.echo(f"Wrote {answer}. Once you have sent it, record request.answered to stop the clock.")


@app.command()
def ack(
    notice: str,
    note: Annotated[str | None, typer.Option(help="Kept in the audit trail.")] = None,
    kind: Annotated[KindName, typer.Option(help="For a clock that is not a notice.")] = "case",
    as_json: Json = False,
) -> None:
    """Acknowledge, so that higher tiers are not alerted. The deadline still runs."""
    from models import subjects
    from worker.alerts.acknowledging import acknowledge
    from worker.alerts.headlines import summarize

    runtime = common.open_runtime()
    clock = acknowledge(runtime, subjects.key(kind, notice), common.actor(), note)
    if as_json:
        common.print_json(clock.to_dict())
    else:
        typer.echo(f"Acknowledged {notice}: {summarize(clock.verdict, runtime.zone)}.")


def _list(kind: str | None, status: str | None, as_json: bool) -> None:
    from models import clocks, listing
    from remedyclock.cli.cases import verdicts

    selection = listing.Selection(kind, status)
    runtime = common.open_runtime()
    now = runtime.now()
    with runtime.database.read() as connection:
        found = list(listing.each(connection, selection, now))
        waiting = clocks.count_stale(connection)
    if not as_json:
        running = [clock for clock in found if clock.verdict.running]
        running.sort(key=lambda clock: clock.verdict.due_at or now)
        ended = [clock for clock in found if not clock.verdict.running]
        rows = [(clock.verdict, clock.acknowledgement) for clock in running + ended]
        verdicts.print_list(rows, now, runtime.zone)
    elif kind:
        common.print_json({KINDS[kind].plural: [clock.to_dict() for clock in found]})
    else:
        common.print_json({"deadlines": [clock.to_deadline().to_dict() for clock in found]})
    if waiting:
        stale = "Clocks that wait for a worker, and are missing or out of date here"
        common.warn(f"{stale}: {waiting:,}.")
    common.warn_if_unattended(runtime)


def _show(kind: str, name: str, as_known: str | None, as_json: bool) -> None:
    from models import clocks, subjects
    from models.audit import entries
    from models.times import parse_time
    from remedyclock.cli.cases import verdicts

    runtime = common.open_runtime()
    subject = subjects.key(kind, name)
    moment = parse_time(as_known, runtime.zone, "--as-known")
    with runtime.database.read() as connection:
        if as_known:
            clock = entries.as_known(connection, subject, moment)
        else:
            clock = clocks.get(connection, subject, moment)
    if as_json:
        common.print_json(clock.to_dict())
    else:
        verdicts.print_verdict(clock.verdict, clock.acknowledgement, moment, runtime.zone)
        if clock.owner:
            typer.echo(f"\nOwner: {clock.owner}")
        if not as_known:
            verdicts.print_ways_to_settle(clock.verdict.doubts)
    if clock.stale:
        common.warn("Newer facts are waiting for a worker, so this may be out of date.")


# The kinds whose command does more than show one clock.
_OWN_SHOW_COMMANDS: dict[str, Callable[..., None]] = {"case": show_case, "request": show_request}


def _add_commands(kind: Kind) -> None:
    """Add the two commands that every kind has, such as `complaints` and `complaint NAME`."""

    @app.command(kind.plural, help=f"List {kind.label}s.")
    def list_all(status: Status = None, as_json: Json = False) -> None:
        _list(kind.name, status, as_json)

    def show(name: str, as_known: AsKnown = None, as_json: Json = False) -> None:
        _show(kind.name, name, as_known, as_json)

    show.__doc__ = f"Show one {kind.label}."
    app.command(kind.name)(_OWN_SHOW_COMMANDS.get(kind.name, show))


for _kind in KINDS.values():
    _add_commands(_kind)
