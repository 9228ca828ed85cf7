"""Commands on the audit trail."""

from __future__ import annotations

import sys
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json

if TYPE_CHECKING:
    from models.audit.checkpoints import Checkpoint
    from worker.tracking.replay import Difference, Replay

app = common.group("Read, export and check the audit trail.")


def _filter(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description)


Case = Annotated[str | None, _filter("NAME", "Only this notice, request or complaint.")]
Station = Annotated[str | None, _filter("NAME", "Only this station and its cases.")]
Person = Annotated[str | None, _filter("NAME", "Only what this user, token or contact did.")]
Kind = Annotated[
    str | None, _filter("TYPE", "Only entries of this kind, such as decision or alert.raised.")
]
Since = Annotated[
    str | None, _filter("TIME", "Only from this date or time on, such as 2026-11-20T09:00.")
]
Until = Annotated[str | None, _filter("TIME", "Only up to this time, or to the end of this date.")]


@app.command("list")
def list_entries(
    case: Case = None,
    station: Station = None,
    person: Person = None,
    kind: Kind = None,
    since: Since = None,
    until: Until = None,
    limit: Annotated[
        int,
        typer.Option(
            min=1, max=1_000_000, metavar="N", help="Show at most this many entries, the latest."
        ),
    ] = 1_000,
    as_json: Json = False,
) -> None:
    """List entries of the audit trail as sentences, oldest first."""
    from models.audit import entries
    from models.audit.sentences import describe
    from remedyclock.evidence import exports
    from rules.wording import to_the_second

    runtime = common.open_runtime()
    which = exports.parse_filter(
        runtime.zone, since, until, case=case, station=station, person=person, kind=kind
    )
    with runtime.database.read() as connection:
        # One more than is shown, to learn whether any are left out.
        found = entries.page(connection, which, limit + 1, newest_first=True)
    shown = reversed(found[:limit])
    if as_json:
        common.print_json({"entries": [exports.to_dict(entry, runtime.zone) for entry in shown]})
    else:
        for entry in shown:
            at = to_the_second(entry.at, runtime.zone)
            typer.echo(f"{entry.seq:>6}  {at}  {describe(entry, runtime.zone)}")
    if len(found) > limit:
        common.warn("Earlier entries are left out; raise --limit, or use `audit export`.")


@app.command()
def export(
    case: Case = None,
    station: Station = None,
    person: Person = None,
    kind: Kind = None,
    since: Since = None,
    until: Until = None,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Write CSV with a sentence for each entry.")
    ] = False,
) -> None:
    """Write the audit trail to standard output as JSON Lines.

    `audit verify` can check an export only if it is whole, so made without filters or --csv.
    """
    from remedyclock.evidence import exports

    runtime = common.open_runtime()
    which = exports.parse_filter(
        runtime.zone, since, until, case=case, station=station, person=person, kind=kind
    )
    write = exports.spreadsheet if as_csv else exports.json_lines
    chunks = write(runtime, which)
    # As bytes, because the terminal's encoding or line ends would change what was hashed.
    sys.stdout.buffer.writelines(chunk.encode() for chunk in chunks)


@app.command()
def checkpoint() -> None:
    """Print a signed statement of where the trail ends.

    Keep it away from this machine. With it, `audit verify --checkpoint` can later show that
    nothing up to this point was rewritten or cut off.
    """
    from models.audit.checkpoints import make_checkpoint

    runtime = common.open_runtime()
    typer.echo(make_checkpoint(runtime.database, runtime.signer).model_dump_json())


@app.command()
def verify(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE", help="An audit export or an evidence bundle. Default: the database."
        ),
    ] = None,
    checkpoint: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A saved checkpoint that the trail must match; repeat for more."
        ),
    ] = None,
    public_key: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY", help="Trust only this key, given as base64 or a file; repeat for more."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Check that the audit trail has not been altered.

    If it has, this names the first bad entry and exits with 1. A file needs no database.
    """
    from models.audit.checkpoints import Checkpoint, parse_public_key
    from models.audit.verification import BrokenError
    from models.files import read_file

    checkpoints = [Checkpoint.parse(read_file(path), str(path)) for path in checkpoint or ()]
    trusted = [parse_public_key(each) for each in public_key or ()]
    try:
        result, text = _verify(file, checkpoints, trusted)
    except BrokenError as error:
        result = {"verified": False, "first_bad_entry": error.seq, "cause": str(error)}
        text = f"NOT VERIFIED: {error}."
    if as_json:
        common.print_json(result)
    else:
        typer.echo(text)
    if not result["verified"]:
        raise typer.Exit(1)
    if file and result["public_key"] and not trusted:
        key = result["public_key"]
        common.warn(
            f"Anyone can make a key. Confirm that {key} is the licensee's, or give --public-key."
        )


def _verify(
    file: Path | None, checkpoints: list[Checkpoint], trusted: list[str]
) -> tuple[dict[str, Any], str]:
    """Verify a bundle, an export or the database, and give the result as JSON and in words."""
    from models.audit.verification import verify_database, verify_export
    from rules.wording import count

    if file and (file.suffix.lower() == ".zip" or zipfile.is_zipfile(file)):
        from remedyclock.evidence.bundle import verify_bundle

        # A checkpoint that the user holds names a key that they trust.
        keys = trusted or [each.public_key for each in checkpoints]
        bundle = verify_bundle(file, keys)
        contents = f"{count(bundle.files, 'file')} and {count(bundle.entries, 'entry')}"
        text = f"Verified the bundle of {bundle.notice}: {contents}, as signed."
        return {"verified": True, **bundle._asdict()}, text
    if file:
        chain = verify_export(file, checkpoints, trusted)
    else:
        runtime = common.open_runtime()
        chain = verify_database(runtime.database, runtime.signer, checkpoints, trusted)
    return {"verified": True, **chain._asdict()}, chain.sentence


@app.command()
def replay(as_json: Json = False) -> None:
    """Make every recorded decision again, and compare the results.

    Each is made from the events, time zone and terrain files that it names. Any difference is
    listed with its cause, and the exit code is then 1.
    """
    from worker.tracking.replay import Replay

    run = Replay(common.open_runtime())
    differences = list(run.differences())
    if as_json:
        counts = {
            "replayed": run.replayed,
            "stand_ins": run.stand_ins,
            "other_timezones": sorted(run.other_zones),
        }
        common.print_json({**counts, "differences": [each._asdict() for each in differences]})
    else:
        _print_replay(run, differences)
    if differences:
        raise typer.Exit(1)


def _print_replay(run: Replay, differences: list[Difference]) -> None:
    from rules.wording import count

    for each in differences:
        fields = ", ".join(each.fields) or "all"
        typer.echo(
            f"Entry {each.seq}, {each.subject}, differs in {fields} ({each.cause}): {each.detail}."
        )
    replayed = count(run.replayed, "decision")
    typer.echo(f"Replayed {replayed}: {count(len(differences), 'difference')}.")
    if run.other_zones:
        zones = ", ".join(sorted(run.other_zones))
        typer.echo(
            f"The timezone setting has changed; decisions made in {zones} were replayed in it."
        )
    if run.stand_ins:
        skipped = count(run.stand_ins, "voided or undecided verdict")
        typer.echo(f"Not from the rules, so not replayed: {skipped}.")
