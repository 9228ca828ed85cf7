"""Commands on the mail that opened or joined a case."""

from __future__ import annotations

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.cases import unmatched
from remedyclock.cli.common import Json

if TYPE_CHECKING:
    from datetime import tzinfo

    from remedyclock.casework.mail_review import Mail

app = common.group("Read a case's mail, confirm what it says, or dismiss it.")


@app.command()
def show(notice: str, as_json: Json = False) -> None:
    """Print a case's messages, and the stations, level and earlier receipt that each suggests."""
    from models.errors import NotFoundError
    from remedyclock.casework.mail_review import messages_of

    runtime = common.open_runtime()
    messages = messages_of(runtime, notice)
    if not messages:
        raise NotFoundError(f"there is no mail for a case named {notice!r}")
    if as_json:
        common.print_json({"messages": [_as_json(mail) for mail in messages]})
        return
    for mail in messages:
        _print_mail(mail, notice, runtime.zone)


def _as_json(mail: Mail) -> dict[str, object]:
    from models.times import iso

    fields = mail._asdict()
    fields["received_at"] = iso(mail.received_at)
    fields["suggestions"] = mail.suggestions._asdict()
    if mail.forwarded:
        received_at, basis = mail.forwarded
        fields["forwarded"] = {"received_at": iso(received_at), "basis": basis}
    return fields


def _print_mail(mail: Mail, notice: str, zone: tzinfo) -> None:
    from models.times import iso
    from rules.wording import when

    heading = {
        "Received": when(mail.received_at, zone),
        "From": mail.sender,
        "Subject": mail.subject,
        "SHA-256": mail.sha256,
    }
    common.print_table(None, heading.items())
    typer.echo()
    # The bar keeps a stranger's text from passing for our own.
    for line in mail.body.splitlines():
        typer.echo(f"  | {line}")
    typer.echo()

    command = f"remedyclock mail confirm {shlex.quote(notice)}"
    if mail.forwarded:
        received_at, basis = mail.forwarded
        typer.echo(f"It forwards a message of {when(received_at, zone)}, {basis}.")
        typer.echo(f"If that is the notice:\n  {command} --received={iso(received_at)}\n")
    if flags := mail.suggestions.flags():
        typer.echo(f"If this is what it says:\n  {command} {flags}\n")


@app.command()
def confirm(
    notice: str,
    interferer: Annotated[str | None, typer.Option(metavar="STATION")] = None,
    victim: Annotated[str | None, typer.Option(metavar="STATION")] = None,
    level_dbm: Annotated[float | None, typer.Option(metavar="DBM")] = None,
    bandwidth_mhz: Annotated[float | None, typer.Option(metavar="MHZ")] = None,
    received: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="An earlier receipt, as of a notice that was forwarded."),
    ] = None,
) -> None:
    """Add the facts that you have checked to the notice."""
    from remedyclock.casework import mail_review
    from worker.intake.mailbox.suggestions import Suggestions

    facts = Suggestions(interferer, victim, level_dbm, bandwidth_mhz)
    runtime = common.open_runtime()
    mail_review.confirm(runtime, notice, facts, common.actor(), received)
    typer.echo(f"Confirmed. `remedyclock case {shlex.quote(notice)}` shows the verdict.")
    unmatched.warn_about_notice(runtime, notice)
    common.warn_if_unattended(runtime)


@app.command()
def dismiss(
    notice: str, note: Annotated[str, typer.Option(help="Why. Kept in the audit trail.")]
) -> None:
    """End the case of a message that is no notice."""
    from remedyclock.casework import mail_review

    runtime = common.open_runtime()
    mail_review.dismiss(runtime, notice, note, common.actor())
    typer.echo(f"Dismissed {notice}. The message stays on record.")
    common.warn_if_unattended(runtime)


@app.command()
def original(sha256: str) -> None:
    """Write a message to standard output, exactly as it arrived."""
    from remedyclock.casework import mail_review

    typer.echo(mail_review.original(common.open_runtime(), sha256), nl=False)
