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

app = common.group("Read, export and check the audit trail.")

Case = Annotated[str | None, typer.Option(help="Only this notice, request or complaint.")]
Station = Annotated[str | None, typer.Option(help="Only this station and its cases.")]
Person = Annotated[str | None, typer.Option(help="Only what this user, token or contact did.")]
Kind = Annotated[str | None, typer.Option(help="Only this kind, such as decision or alert.raised.")]
Since = Annotated[str | None, typer.Option(metavar="TIME", help="Only from this time.")]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="Only up to this time.")]


@app.command("list")
def list_entries(
    case: Case = None,
    station: Station = None,
    person: Person = None,
    kind: Kind = None,
    since: Since = None,
    until: Until = None,
    limit: Annotated[int, typer.Option(min=1, max=1_000_000, help="The latest this many.")] = 1_000,
    as_json: Json = False,
) -> None:
    """Read entries as sentences."""
    from models.audit import entries
    from models.audit.sentences import describe
    from remedyclock.evidence import exports
    from rules.wording import to_the_second

    runtime = common.open_runtime()
    which = exports.parse_filter(
        runtime.zone, since, until, case=case, station=station, person=person, kind=kind
    )
    with runtime.database.read() as connection:
        found = entries.page(connection, which, limit + 1, newest_first=True)
    shown = found[:limit][::-1]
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
    as_csv: Annotated[bool, typer.Option("--csv", help="Sentences, for a spreadsheet.")] = False,
) -> None:
    """Write the trail to standard output as JSON Lines. Only a whole trail verifies."""
    from remedyclock.evidence import exports

    runtime = common.open_runtime()
    which = exports.parse_filter(
        runtime.zone, since, until, case=case, station=station, person=person, kind=kind
    )
    chunks = (exports.spreadsheet if as_csv else exports.json_lines)(runtime, which)
    sys.stdout.buffer.writelines(chunk.encode() for chunk in chunks)


@app.command()
def checkpoint() -> None:
    """Sign where the trail ends now, and print that. Keep it somewhere else."""
    from models.audit.checkpoints import make_checkpoint

    runtime = common.open_runtime()
    typer.echo(make_checkpoint(runtime.database, runtime.signer).model_dump_json())


@app.command()
def verify(
    file: Annotated[
        Path | None, typer.Argument(help="An export or a bundle. Default: the database.")
    ] = None,
    checkpoint: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Hold the trail against this; repeatable."),
    ] = None,
    public_key: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="Trust only this key, as base64 or a file; repeatable."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Check that nothing was changed, and name the first entry that was."""
    from models.audit.checkpoints import Checkpoint, parse_public_key
    from models.audit.verification import BrokenError
    from models.files import read_file

    checkpoints = [Checkpoint.parse(read_file(path), str(path)) for path in checkpoint or ()]
    trusted = [parse_public_key(each) for each in public_key or ()]
    try:
        result, text = _verify(file, checkpoints, trusted)
    except BrokenError as error:
        result, text = (
            {"verified": False, "first_bad_entry": error.seq, "cause": str(error)},
            f"NOT VERIFIED: {error}.",
        )
    if as_json:
        common.print_json(result)
    else:
        typer.echo(text)
    if not result["verified"]:
        raise typer.Exit(1)
    if file and result["public_key"] and not trusted:
        common.warn(
            f"Anyone can make a key. Confirm that {result['public_key']} is the licensee's, or give"
            " --public-key."
        )


def _verify(
    file: Path | None, checkpoints: list[Checkpoint], trusted: list[str]
) -> tuple[dict[str, Any], str]:
    from models.audit.verification import verify_database, verify_export
    from rules.wording import count

    if file and (file.suffix.lower() == ".zip" or zipfile.is_zipfile(file)):
        from remedyclock.evidence.bundle import verify_bundle

        bundle = verify_bundle(file, trusted or [each.public_key for each in checkpoints])
        text = (
            f"Verified the bundle of {bundle.notice}: {count(bundle.files, 'file')} and "
            f"{count(bundle.entries, 'entry')}, as signed."
        )
        return {"verified": True, **bundle._asdict()}, text
    if file:
        chain = verify_export(file, checkpoints, trusted)
    else:
        runtime = common.open_runtime()
        chain = verify_database(runtime.database, runtime.signer, checkpoints, trusted)
    return {"verified": True, **chain._asdict()}, chain.sentence


@app.command()
def replay(as_json: Json = False) -> None:
    """Decide every recorded decision again, and explain any difference."""
    from rules.wording import count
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
        for each in differences:
            typer.echo(
                f"Entry {each.seq}, {each.subject}, differs in {', '.join(each.fields) or 'all'} "
                f"({each.cause}): {each.detail}."
            )
        typer.echo(
            f"Replayed {count(run.replayed, 'decision')}: {count(len(differences), 'difference')}."
        )
        if run.other_zones:
            zones = ", ".join(sorted(run.other_zones))
            typer.echo(
                f"The timezone setting has changed; decisions made in {zones} were replayed in it."
            )
        if run.stand_ins:
            typer.echo(
                "Not from the rules, so not replayed: "
                f"{count(run.stand_ins, 'voided or undecided verdict')}."
            )
    raise typer.Exit(bool(differences))
