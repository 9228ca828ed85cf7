"""Commands on the mail that opened or joined a case."""

from __future__ import annotations

import shlex
from typing import Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json

app = common.group("Read a case's mail, confirm what it says, or dismiss it.")


@app.command()
def show(notice: str, as_json: Json = False) -> None:
    """Print a case's messages, and the stations and level that each suggests."""
    from models.errors import NotFoundError
    from models.times import iso
    from remedyclock.mail_review import messages_of
    from rules.wording import when

    runtime = common.open_runtime()
    if not (found := messages_of(runtime, notice)):
        raise NotFoundError(f"there is no mail for a case named {notice!r}")
    if as_json:
        listed = [
            each._asdict()
            | {"received_at": iso(each.received_at), "suggestions": each.suggestions._asdict()}
            for each in found
        ]
        common.print_json({"messages": listed})
        return
    for each in found:
        received = when(each.received_at, runtime.zone)
        about = {"From": each.sender, "Subject": each.subject, "SHA-256": each.sha256}
        common.print_table(None, [("Received", received), *about.items()])
        typer.echo("".join(f"\n  | {line}" for line in each.body.splitlines()) + "\n")
        if flags := each.suggestions.flags():
            command = f"remedyclock mail confirm {shlex.quote(notice)} {flags}"
            typer.echo(f"If this is what it says:\n  {command}\n")


@app.command()
def confirm(
    notice: str,
    interferer: Annotated[str | None, typer.Option(metavar="STATION")] = None,
    victim: Annotated[str | None, typer.Option(metavar="STATION")] = None,
    level_dbm: Annotated[float | None, typer.Option(metavar="DBM")] = None,
    bandwidth_mhz: Annotated[float | None, typer.Option(metavar="MHZ")] = None,
) -> None:
    """Add the facts that you have checked to the notice. Its time of receipt stays."""
    from remedyclock import mail_review
    from worker.intake.mailbox.suggestions import Suggestions

    facts = Suggestions(interferer, victim, level_dbm, bandwidth_mhz)
    mail_review.confirm(runtime := common.open_runtime(), notice, facts, common.actor())
    typer.echo(f"Confirmed. `remedyclock case {shlex.quote(notice)}` shows the verdict.")
    common.warn_if_unattended(runtime)


@app.command()
def dismiss(
    notice: str, note: Annotated[str, typer.Option(help="Why. Kept in the audit trail.")]
) -> None:
    """End the case of a message that is no notice."""
    from remedyclock import mail_review

    mail_review.dismiss(runtime := common.open_runtime(), notice, note, common.actor())
    typer.echo(f"Dismissed {notice}. The message stays on record.")
    common.warn_if_unattended(runtime)


@app.command()
def original(sha256: str) -> None:
    """Write a message to standard output, exactly as it arrived."""
    from remedyclock import mail_review

    typer.echo(mail_review.original(common.open_runtime(), sha256), nl=False)
