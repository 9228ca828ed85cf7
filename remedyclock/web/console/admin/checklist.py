"""What is left to set up. Each step is judged by what is on record, however it got there."""

from __future__ import annotations

from typing import NamedTuple

import sqlalchemy as sa
from fastapi import APIRouter, Response

from models import licensees, state
from models.errors import InputError, Problem
from models.events import catalog
from models.tables import deliveries
from remedyclock.service.probes import TESTED
from remedyclock.web.console.request import Admin, done
from rules.terrain.sources import find_files
from worker.runtime.process import Runtime

router = APIRouter()

_SKIPPED = "setup:skipped"
# Set-up must open quickly. For a larger network, the terrain's own page lists the gaps.
_MOST_STATIONS_SURVEYED = 2_000


class Step(NamedTuple):
    """One that is `optional` may be marked as not needed."""

    name: str
    title: str
    path: str
    text: str
    optional: bool = False
    is_done: bool = False
    is_skipped: bool = False


_STEPS = [
    Step("timezone", "Choose the time zone", "/settings#timezone", "Times are read in it.", True),
    Step("company", "Name our company", "/settings#company", "Its deadlines come first."),
    Step("public_url", "Give the public address", "/settings#address", "Alerts link to it.", True),
    Step("smtp", "Connect a mail server", "/settings/mail", "Alerts are mailed through it.", True),
    Step("contacts", "Say who is alerted", "/settings/contacts", "Until then, nobody is."),
    Step("tested", "Send a test alert", "/settings/contacts", "See that one arrives."),
    Step(
        "imap",
        "Connect the notice mailbox",
        "/settings/mail#imap",
        "A notice by email then starts its own clock.",
        True,
    ),
    Step("areas", "Import the service areas", "/import?kind=areas", "Boundaries, or centers."),
    Step("stations", "Import the stations", "/import", "Ours and the neighbors’, from a sheet."),
    Step("terrain", "Get the terrain", "/settings/terrain", "Verdicts on height need it.", True),
]


def unfinished(runtime: Runtime, *, survey_terrain: bool = True) -> list[Step]:
    """Every step, for admin/checklist.html. There are none once all are done or not needed.

    A survey for gaps in the terrain loads GDAL. Without one, any terrain file does that step.
    """
    with runtime.database.read() as connection:
        is_done = _what_is_done(runtime, connection)
        skipped = state.get(connection, _SKIPPED).value or []
    if survey_terrain and is_done["terrain"]:
        is_done["terrain"] = _is_covered(runtime)
    steps = []
    for step in _STEPS:
        steps.append(step._replace(is_done=is_done[step.name], is_skipped=step.name in skipped))
    if all(step.is_done or step.is_skipped for step in steps):
        return []
    return steps


def _what_is_done(runtime: Runtime, connection: sa.Connection) -> dict[str, bool]:
    live = runtime.live_settings
    return {
        "timezone": live.is_set("timezone"),
        "company": licensees.any_is_ours(connection),
        "public_url": live.is_set("public_url"),
        "smtp": live.is_set("smtp"),
        "contacts": bool(live.current.contacts),
        "tested": _has_reached_somebody(connection),
        "imap": live.is_set("imap"),
        "stations": bool(catalog.names(connection, "station", limit=1)),
        "areas": bool(catalog.names(connection, "area", limit=1)),
        "terrain": _has_terrain_file(runtime),
    }


def _has_reached_somebody(connection: sa.Connection) -> bool:
    """A real alert that was accepted is as good as a test."""
    if state.get(connection, TESTED).at:
        return True
    accepted = sa.select(deliveries.c.id).where(deliveries.c.status == "accepted")
    return connection.execute(accepted.limit(1)).first() is not None


def _has_terrain_file(runtime: Runtime) -> bool:
    for source in runtime.settings.terrain_sources:
        # A source that is not there is listed too.
        if any(file.path.is_file() for file in find_files(source)):
            return True
    return False


def _is_covered(runtime: Runtime) -> bool:
    from remedyclock.tiles.coverage import survey

    terrain = runtime.terrain()
    if not terrain.files:
        return False
    with runtime.database.read() as connection:
        stations = catalog.names(connection, "station", limit=_MOST_STATIONS_SURVEYED + 1)
    return len(stations) > _MOST_STATIONS_SURVEYED or not survey(runtime, terrain).gaps


@router.post("/settings/skip")
def skip_step(console: Admin) -> Response:
    name = console.typed("step")
    if not any(step.name == name and step.optional for step in _STEPS):
        raise InputError(Problem("cannot be left out", "step"))
    with console.runtime.database.write() as transaction:
        skipped = state.get(transaction.connection, _SKIPPED).value or []
        state.put(transaction, _SKIPPED, sorted({*skipped, name}))
    return done("/settings", "saved")
