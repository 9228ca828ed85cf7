"""Commands on the files that are kept with a clock or an agreement."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json

app = common.group("Keep files with a clock or an agreement, and get them back.")

Name = Annotated[
    str,
    typer.Argument(help="A notice's name, or with --kind another clock's or an agreement's id."),
]
Kind = Annotated[
    Literal["case", "request", "complaint", "agreement"],
    typer.Option(help="For what is not a notice."),
]
Id = Annotated[str, typer.Argument(metavar="ID", help="As `attachments list` gives it.")]


@app.command()
def add(
    name: Name,
    file: Path,
    description: Annotated[
        str | None, typer.Option(help="What it is. A list of exhibits may print this.")
    ] = None,
    kind: Kind = "case",
    as_json: Json = False,
) -> None:
    """Attach a file of up to 25 MB."""
    from models import attachments, limits, subjects
    from models.files import read_file

    upload = attachments.Upload(file.name, read_file(file, limits.ATTACHMENT_BYTES), description)
    database = common.open_runtime().database
    attachment = attachments.attach(database, subjects.key(kind, name), upload, common.actor())
    if as_json:
        common.print_json(attachment.model_dump(mode="json"))
    else:
        typer.echo(f"Attached {attachment.name} to {kind} {name}. Its id is {attachment.id}.")


@app.command("list")
def list_all(name: Name, kind: Kind = "case", as_json: Json = False) -> None:
    """List what is attached, and the files that came in a case's mail."""
    from models import attachments, subjects
    from remedyclock.casework import mail_review
    from rules.wording import file_size, when

    runtime = common.open_runtime()
    subject = subjects.key(kind, name)
    with runtime.database.read() as connection:
        attached = attachments.of_subject(connection, subject)
    in_mail = mail_review.files_of(runtime, subject)
    if as_json:
        common.print_json(
            {
                "attachments": [each.model_dump(mode="json") for each in attached],
                "in_mail": [each.model_dump(mode="json") for each in in_mail],
            }
        )
        return

    rows = []
    for each in attached:
        added = f"{when(each.added_at, runtime.zone)}, by {each.added_by}"
        rows.append([str(each.id), each.name, file_size(each.size), added, each.description])
    for file in in_mail:
        added = f"{when(file.received_at, runtime.zone)}, in mail from {file.sender}"
        rows.append([f"{file.message}/{file.number}", file.name, file_size(file.size), added, ""])
    if rows:
        common.print_table(["Id", "File", "Size", "Added", "Description"], rows)
    else:
        typer.echo(f"Nothing is attached to {kind} {name}.")


@app.command()
def get(
    attachment_id: Id,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A file, or a folder to save it in.")
    ] = Path(),
) -> None:
    """Save a file, by default under its own name in this folder."""
    from models import attachments
    from models.files import require_new
    from remedyclock.casework import mail_review

    runtime = common.open_runtime()
    message, _, number = attachment_id.rpartition("/")
    if message:
        name, data = mail_review.read_file(runtime, message, _number(number))
    else:
        with runtime.database.read() as connection:
            attachment = attachments.get(connection, _number(number))
            name, data = attachment.name, attachments.read(connection, attachment)
    if out.is_dir():
        out /= name
        # Its sender chose this name, and must not get to choose which of our files is replaced.
        require_new(out)
    out.write_bytes(data)
    typer.echo(f"Wrote {out}.")


@app.command()
def remove(attachment_id: Id) -> None:
    """Take a file off its list. The audit trail and the database keep it."""
    from models import attachments

    database = common.open_runtime().database
    removed = attachments.remove(database, _number(attachment_id), common.actor())
    typer.echo(f"Removed {removed.name}.")


@app.command("agreements")
def list_agreements(as_json: Json = False) -> None:
    """List the agreements, with the id by which to attach a file to each."""
    from remedyclock.casework import agreements

    runtime = common.open_runtime()
    listed = agreements.among(runtime, agreements.find(runtime))
    if as_json:
        documents = []
        for each in listed:
            files = [attachment.model_dump(mode="json") for attachment in each.attachments]
            documents.append(each._asdict() | {"attachments": files})
        common.print_json({"agreements": documents})
        return
    rows = []
    for each in listed:
        description = each.description if each.counts else f"Voided: {each.description}"
        rows.append([each.id, len(each.attachments), description])
    common.print_table(["Id", "Files", "Agreement"], rows)


def _number(text: str) -> int:
    from models.errors import InputError, excerpt

    if not text.isdecimal() or len(text) > 18:
        raise InputError(f"{excerpt(text)} is not the number of an attachment")
    return int(text)
