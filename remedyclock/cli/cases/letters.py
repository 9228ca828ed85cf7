"""Commands that draft letters."""

from __future__ import annotations

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json

if TYPE_CHECKING:
    from remedyclock.letters.formats import Format
    from remedyclock.letters.letter import Letter
    from worker.runtime.process import Runtime

app = common.group("Draft a letter, to edit and send from your own mail.")

Out = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A .txt, .eml or .pdf file. Default: print the text."),
]
Edited = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your edited text, to use in place of the draft's."),
]
Received = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="Draft nothing, but record that they got it then. This starts their clock.",
    ),
]

_FORMATS: dict[str, Format] = {".txt": "txt", ".eml": "eml", ".pdf": "pdf"}


@app.command()
def notice(
    interferer: Annotated[str, typer.Argument(help="The neighbor's station.")],
    victim: Annotated[str, typer.Argument(help="Our station.")],
    level_dbm: Annotated[
        float | None, typer.Option(metavar="DBM", help="As measured at our receiver.")
    ] = None,
    bandwidth_mhz: Annotated[
        float | None, typer.Option(metavar="MHZ", help="5.5 unless given.")
    ] = None,
    measured_on: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE")
    ] = None,
    out: Out = None,
    edited: Edited = None,
    received: Received = None,
    as_json: Json = False,
) -> None:
    """Draft a notice under § 27.1221(c), to a neighbor who is exposed toward us."""
    from remedyclock.letters.notice import Measured, draft_notice

    runtime = common.open_runtime()
    measured = Measured(level_dbm, bandwidth_mhz, measured_on.date() if measured_on else None)
    letter = draft_notice(runtime, interferer, victim, measured)
    _deliver_or_record(runtime, letter, out, edited, received, as_json)


@app.command()
def request(
    area: Annotated[str, typer.Argument(help="The neighbor's service area.")],
    operator: Annotated[
        str | None, typer.Option(metavar="LICENSEE", help="Which one, if the area has several.")
    ] = None,
    out: Out = None,
    edited: Edited = None,
    received: Received = None,
    as_json: Json = False,
) -> None:
    """Draft a request for station information under § 27.1221(f)."""
    from remedyclock.letters.request import draft_request

    runtime = common.open_runtime()
    letter = draft_request(runtime, area, operator)
    _deliver_or_record(runtime, letter, out, edited, received, as_json)


@app.command()
def reply(notice: str, out: Out = None, edited: Edited = None, as_json: Json = False) -> None:
    """Draft a reply, which asks for missing facts, says why there is no duty, or confirms a fix."""
    from remedyclock.letters.reply import draft_reply

    runtime = common.open_runtime()
    _deliver(runtime, draft_reply(runtime, notice), out, edited, as_json)


def _deliver_or_record(
    runtime: Runtime,
    letter: Letter,
    out: Path | None,
    edited: Path | None,
    received: str | None,
    as_json: bool,
) -> None:
    if received is None:
        _deliver(runtime, letter, out, edited, as_json)
    elif out or edited:
        raise typer.BadParameter("--received drafts nothing, so it takes no --out or --edited")
    else:
        _record_receipt(runtime, letter, received, as_json)


def _deliver(
    runtime: Runtime, letter: Letter, out: Path | None, edited: Path | None, as_json: bool
) -> None:
    from models.errors import InputError, Problem
    from remedyclock.letters.formats import export

    if edited:
        letter = letter.edited(text=_read_text(edited))
    if out:
        if out.suffix.lower() not in _FORMATS:
            raise InputError(Problem("its name must end in .txt, .eml or .pdf", file=str(out)))
        out.write_bytes(export(runtime, letter, _FORMATS[out.suffix.lower()], common.actor()).data)
    if as_json:
        common.print_json(letter.model_dump(mode="json"))
        return
    typer.echo(f"Wrote {out}. Nothing has been sent." if out else letter.text.rstrip())
    for warning in letter.warnings:
        common.warn(warning)


def _read_text(path: Path) -> str:
    """However an editor saved it. PowerShell writes UTF-16, and Word Windows-1252."""
    from models import limits
    from models.errors import InputError, Problem
    from models.files import read_file
    from remedyclock.importers.text import seems_western

    data = read_file(path, limits.FORM_BYTES)
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        if seems_western(data):
            return data.decode("cp1252", errors="replace")
        raise InputError(Problem("save it as plain text, in UTF-8", file=str(path))) from None


def _record_receipt(runtime: Runtime, letter: Letter, received: str, as_json: bool) -> None:
    from models.events.parse import LocatedEvent, parse_event
    from models.times import parse_time
    from remedyclock.letters.letter import clock_name
    from rules.windows import local_date

    fields = dict(letter.on_receipt or {})
    # Named for the day of receipt, and with that as its id, it is recorded once however often
    # the command is run.
    day = local_date(parse_time(received, runtime.zone, "--received"), runtime.zone)
    name = fields[letter.kind] = clock_name(day, fields[letter.kind].rpartition("-")[0])
    event = parse_event({**fields, "id": name, "at": received})
    runtime.submit([LocatedEvent(event)], common.actor())
    if as_json:
        common.print_json(event.content())
    else:
        typer.echo(f"Recorded. The neighbor's clock is named {name}.")
    common.warn_if_unattended(runtime)
