"""The remedies of one case, and what else each would do. Worked out on request, never stored."""

from __future__ import annotations

import secrets
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from models import licensees, subjects
from models.errors import NotFoundError
from models.events import catalog
from models.events.load import effective_events
from models.events.parse import LocatedEvent, parse_event
from models.events.station_changes import changes_between, restate
from models.tables import clocks
from models.times import iso
from remedyclock.planning.remedy_results import (
    Antenna,
    OfferedRemedy,
    Remedies,
    SectorShare,
    UnavailableRemedy,
)
from remedyclock.planning.whatif import Forecast, forecast
from rules.clocks import decide
from rules.facts import Facts
from rules.network.antennas import decibels
from rules.network.stations import Sector, Station
from rules.remedies import find_choices
from rules.remedies.goal import Goal, find_goal
from rules.remedies.neighbors import Neighbor, find_increases, find_neighbors
from rules.remedies.offers import Offer, UnavailableError
from rules.remedies.quieting import awaits_measurement
from rules.remedies.signal import Signal
from rules.terrain.radials import RadialSource
from rules.terrain.sources import Bounds
from rules.verdicts import CaseVerdict
from rules.wording import rounded
from worker.runtime.process import Runtime
from worker.tracking.elevations import KeptElevations
from worker.watch.neighborhood import load_views


class _Case(NamedTuple):
    verdict: CaseVerdict | None
    facts: Facts
    terrain: RadialSource


def find_remedies(runtime: Runtime, notice: str, *, whatif: bool = True) -> Remedies:
    """The remedies, from every stored event, whether or not a worker has seen it yet."""
    now = runtime.now()
    verdict, facts, terrain = _decide(runtime, notice, now)
    if verdict is None:
        return Remedies(notice=notice, notes=["The notice no longer counts, so nothing is due."])
    if why_none := _why_none(runtime, verdict):
        return Remedies(notice=notice, notes=[why_none])
    try:
        goal = find_goal(notice, facts, terrain, now, runtime.zone)
    except UnavailableError as error:
        return Remedies(notice=notice, notes=[str(error)])

    offers, unavailable = find_choices(goal)
    neighbors = _neighbors(runtime, goal.station, now) if offers else []
    # Only a change after receipt ends a case, and a sender's clock may run ahead of ours.
    at = max(now, verdict.received_at) + timedelta(seconds=1)
    remedies = []
    for offer in offers:
        change = _change(goal.station, offer)
        remedies.append(
            OfferedRemedy(
                kind=offer.kind,
                text=offer.text,
                change=change,
                needs_measurement=offer.needs_measurement,
                guess=offer.guess,
                increases=find_increases(goal.station, offer.station, neighbors, at),
                whatif=_try_out(runtime, change, at) if whatif else None,
            )
        )
    return Remedies(
        notice=notice,
        remedies=remedies,
        unavailable=[UnavailableRemedy(kind=kind, text=text) for kind, text in unavailable.items()],
        sectors=_shares(goal),
        awaiting_measurement=awaits_measurement(goal),
        notes=_caveats(verdict, goal),
    )


def _decide(runtime: Runtime, notice: str, now: datetime) -> _Case:
    subject = subjects.key("case", notice)
    with runtime.database.read() as connection:
        row = connection.execute(clocks.select().where(clocks.c.subject == subject)).first()
        if row is None:
            raise NotFoundError(f"there is no case named {notice!r}")
        (events,) = runtime.event_loader.load_for_clocks(connection, [subject])
    facts = events.facts(runtime.zone)
    # As the tracker does, so that the two agree even if a terrain file has gone.
    terrain = KeptElevations(runtime.terrain(), row, events, runtime.zone)
    verdict = decide("case", notice, facts, terrain, now, runtime.zone)
    return _Case(verdict if isinstance(verdict, CaseVerdict) else None, facts, terrain)


def _why_none(runtime: Runtime, verdict: CaseVerdict) -> str | None:
    if not verdict.running:
        return f"There is nothing to fix: {verdict.outcome(runtime.zone)}."
    with runtime.database.read() as connection:
        if not verdict.may_be_ours and licensees.any_is_ours(connection):
            return f"This is {verdict.whose()}, not ours."
    if "interferer" in verdict.missing:
        return "Remedies can be worked out once the interfering station is named and on file."
    return None


def _caveats(verdict: CaseVerdict, goal: Goal) -> list[str]:
    notes = []
    if verdict.doubts:
        notes.append("Each remedy holds whether or not the doubtful facts are true.")
    if verdict.missing:
        notes.append("The case is provisional. A missing fact may show that less will do.")
    if verdict.ours is False and verdict.we_hold_license:
        notes.append(f"{verdict.owed_by} operates the station, on a license that we hold.")
    if goal.station.position is None:
        notes.append("The station has no coordinates, so its other neighbors were not checked.")
    return notes


def _change(before: Station, offer: Offer) -> dict[str, Any]:
    return {"station": before.name, **changes_between(restate(before), restate(offer.station))}


def _neighbors(runtime: Runtime, station: Station, now: datetime) -> list[Neighbor]:
    if station.position is None:
        return []
    lat, lon = station.position
    within_km = runtime.settings.screen_within_km
    with runtime.database.read() as connection:
        near = catalog.stations_near(connection, Bounds(lon, lat, lon, lat), within_km)
    (facts,) = load_views(runtime, subjects.names("station", near), [effective_events])
    return find_neighbors(station, facts, runtime.terrain(), now, within_km)


def _try_out(runtime: Runtime, change: dict[str, Any], at: datetime) -> Forecast:
    event_id = f"remedy-{secrets.token_hex(8)}"
    proposed = {**change, "id": event_id, "type": "station.modified", "at": iso(at)}
    return forecast(runtime, [LocatedEvent(parse_event(proposed))])


def _shares(goal: Goal) -> list[SectorShare]:
    signal = Signal.along(goal.path, goal.station)
    if signal is None:
        return []
    shares = []
    for source, fraction in zip(signal.sources, signal.shares(), strict=True):
        power_mw = source.milliwatts_in(goal.path.spectrum)
        shares.append(
            SectorShare(
                sector=source.sector.name,
                share=round(fraction, 6),
                eirp_dbm=source.eirp_dbm,
                loss_db=round(source.eirp_dbm - source.toward_dbm, 3),
                toward_dbm=rounded(decibels(power_mw)) if power_mw else None,
                antenna=_antenna(source.sector, goal),
            )
        )
    return sorted(shares, key=lambda each: -each.share)


def _antenna(sector: Sector, goal: Goal) -> Antenna:
    if sector.pattern in goal.path.patterns:
        return "pattern"
    if sector.azimuth_deg is None:
        return "omnidirectional"
    return "reference"
