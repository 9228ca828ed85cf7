"""Commands and warnings about events that name something which is not on record."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated

import typer

from remedyclock.cli import common
from remedyclock.cli.common import Json

if TYPE_CHECKING:
    from models.events.parse import LocatedEvent
    from models.unmatched.listing import Unmatched
    from worker.runtime.process import Runtime

app = common.group()

_MOST_LISTED = 1_000
_MOST_EVENTS = 100
_WHAT_TO_DO = (
    "If an event has a slip: remedyclock correct EVENT FIELD=VALUE (or --void)",
    "If a position is true: remedyclock confirm EVENT",
    "If a name is right: submit or import what it names",
    "If it does not matter: remedyclock unmatched --dismiss KEY --note WHY",
)


@app.command()
def unmatched(
    dismiss: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="Stop listing this, such as station:TX; repeat for more."),
    ] = None,
    note: Annotated[str, typer.Option(help="Why it is dismissed. Kept in the audit trail.")] = "",
    as_json: Json = False,
) -> None:
    """List the events that name something not on record, and stations outside their areas."""
    from models.unmatched import listing
    from worker.monitoring.unmatched import catch_up

    runtime = common.open_runtime()
    catch_up(runtime)
    if dismiss:
        _dismiss(runtime, dismiss, note, as_json)
        return
    with runtime.database.read() as connection:
        total = listing.count(connection)
        found = listing.listed(connection, _MOST_LISTED)
    if as_json:
        entries = [_as_json(runtime, each) for each in found]
        common.print_json({"count": total, "unmatched": entries})
    elif found:
        common.print_table(("Key", "What is wrong"), [(each.target, each.text) for each in found])
        if total > len(found):
            typer.echo(f"And {total - len(found):,} more.")
        common.print_section("What to do", _WHAT_TO_DO)
    else:
        typer.echo("None.")


def warn_about(runtime: Runtime, offered: Collection[LocatedEvent]) -> None:
    """Warn of each name in these events that is not on record."""
    from models.unmatched.warnings import find_warnings

    with runtime.database.read() as connection:
        for warning in find_warnings(connection, offered):
            common.warn(str(warning))


def warn_about_notice(runtime: Runtime, notice: str) -> None:
    """Warn of each name in a case's events that is not on record."""
    from models import subjects
    from models.events.load import effective_events
    from models.events.parse import LocatedEvent

    subject = subjects.key("case", notice)
    with runtime.database.read() as connection:
        stored = runtime.event_loader.load(connection, [subject])[subject]
    warn_about(runtime, [LocatedEvent(event) for event in effective_events(stored)])


def _dismiss(runtime: Runtime, targets: list[str], note: str, as_json: bool) -> None:
    from models.unmatched import listing
    from rules.wording import count

    dismissed = 0
    with runtime.database.write() as transaction:
        for target in dict.fromkeys(targets):
            dismissed += listing.dismiss(transaction, target, note, common.actor())
    if as_json:
        common.print_json({"dismissed": dismissed})
    else:
        typer.echo(f"Dismissed, for {count(dismissed, 'event')}. A later one is listed afresh.")


def _as_json(runtime: Runtime, entry: Unmatched) -> dict[str, object]:
    from models.unmatched import listing

    with runtime.database.read() as connection:
        events = listing.events_naming(connection, entry.target, _MOST_EVENTS)
    return {
        "key": entry.target,
        "likely_match": entry.match,
        "count": entry.events,
        "events": [event.id for event in events],
        "text": entry.text,
    }
