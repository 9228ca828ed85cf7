"""Which of our stations a notice may be about, strongest at the victim first."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import sqlalchemy as sa

from models import licensees, subjects
from models.events import amend, catalog
from models.events.load import StoredEvent, effective_events
from remedyclock.planning.effects import Trial, describe_standing
from remedyclock.prediction.results import GAIN_ASSUMED, Candidate, Levels, Ranking, VerdictIfNamed
from rules import codes
from rules.cases import CaseFacts
from rules.facts import Facts
from rules.network.positions import Position, bearing_and_range
from rules.network.stations import Station
from rules.prediction.levels import Prediction, predict, what_is_missing
from rules.terrain.sources import Bounds
from rules.verdicts import CaseVerdict
from rules.wording import count
from worker.runtime.process import Runtime
from worker.watch.neighborhood import load_views

MOST_LISTED = 10
# Of those that cannot be predicted, this many are listed even below a full list.
LEAST_UNPREDICTED_LISTED = 5
# Somebody is waiting for the page. Where more of our stations are in range, the range shrinks.
MOST_SEARCHED = 1_500
_LEAST_RANGE_KM = 1


class _Found(NamedTuple):
    station: Station
    distance_km: float
    prediction: Prediction | None

    @property
    def level_dbm(self) -> float | None:
        return self.prediction.level_dbm if self.prediction else None

    def order(self) -> tuple[int, float, str | None]:
        if self.level_dbm is not None:
            return 0, -self.level_dbm, self.station.name
        if self.prediction:
            return 1, -self.prediction.free_space_dbm, self.station.name
        return 2, self.distance_km, self.station.name


def rank_candidates(runtime: Runtime, case: CaseFacts) -> Ranking | None:
    """None if the victim has no coordinates to search around."""
    victim = case.at_receipt.victim.station
    if victim.position is None:
        return None
    with runtime.database.read() as connection:
        most_km = runtime.settings.screen_within_km
        names, within_km = _our_stations_near(connection, victim.position, most_km)
    (facts,) = load_views(runtime, names, [effective_events])
    distances_km = dict(_co_channel(facts, case, victim.position, within_km))

    pairs = [(station, victim) for station in distances_km]
    predictions = predict(pairs, facts.patterns | case.facts.patterns, runtime.terrain())
    found = []
    for (station, distance_km), prediction in zip(distances_km.items(), predictions, strict=True):
        found.append(_Found(station, distance_km, prediction))
    listed = _worth_listing(sorted(found, key=_Found.order))

    with runtime.database.read() as connection:
        notice = amend.find_stored(connection, runtime.event_loader, case.notice.event)
        candidates = []
        for each in listed:
            verdict = _verdict_if_named(runtime, connection, notice, each.station)
            candidates.append(_candidate(runtime, case, each, verdict))
    text = _describe(case, len(found), candidates, within_km)
    if within_km < most_km:
        text += " We have too many stations here to search farther."
    return Ranking(within_km=within_km, found=len(found), candidates=candidates, text=text)


def _our_stations_near(
    connection: sa.Connection, victim: Position, within_km: float
) -> tuple[set[str], float]:
    """Those that may have been ours and in range, and the range."""
    ours = [each.licensee for each in licensees.defined(connection) if each.ours]
    our_stations = catalog.stations_of(connection, "licensee", ours)
    spot = Bounds(victim.lon, victim.lat, victim.lon, victim.lat)
    while True:
        near = catalog.stations_near(connection, spot, within_km) & our_stations
        if len(near) <= MOST_SEARCHED or within_km <= _LEAST_RANGE_KM:
            return subjects.names("station", near), within_km
        fitting_km = math.floor(within_km * math.sqrt(MOST_SEARCHED / len(near)))
        within_km = max(fitting_km, _LEAST_RANGE_KM)


def _co_channel(
    facts: Facts, case: CaseFacts, center: Position, within_km: float
) -> Iterator[tuple[Station, float]]:
    """Our stations in range that were, or may have been, on the victim's channels at receipt."""
    victim = case.at_receipt.victim.station
    for history in facts.stations.values():
        station = history.at(case.notice.at)
        if station.retired or station.name == victim.name or not facts.is_ours(station.licensee):
            continue
        if station.position and station.protected_spectrum & victim.protected_spectrum:
            _, meters = bearing_and_range(station.position, center)
            if meters <= within_km * 1000:
                yield station, meters / 1000


def _worth_listing(in_order: list[_Found]) -> list[_Found]:
    """The strongest, and some of unknown strength, since any of those may be stronger still."""
    predicted = [each for each in in_order if each.level_dbm is not None][:MOST_LISTED]
    unpredicted = [each for each in in_order if each.level_dbm is None]
    room = max(MOST_LISTED - len(predicted), LEAST_UNPREDICTED_LISTED)
    return predicted + unpredicted[:room]


def _verdict_if_named(
    runtime: Runtime, connection: sa.Connection, notice: StoredEvent, station: Station
) -> CaseVerdict:
    """By trying the very correction that would name it."""
    correction = amend.correction(notice, {"interferer": station.name})
    trial = Trial(runtime, connection, [correction])
    ((_, _, verdict),) = trial.compare([notice.event.subject])
    if not isinstance(verdict, CaseVerdict):
        raise TypeError(f"{notice.event.subject} has no verdict once it is corrected")
    return verdict.aged(runtime.now())


def _candidate(runtime: Runtime, case: CaseFacts, found: _Found, verdict: CaseVerdict) -> Candidate:
    levels = None
    accounts_for_level = None
    remark = what_is_missing(found.station, case.at_receipt.victim.station)
    if found.prediction:
        levels = Levels.of(found.prediction)
        # The noticed level is scaled by the spectrum that this station shares.
        accounts_for_level = levels.accounts_for(verdict.level_dbm)
        if accounts_for_level is False:
            remark = "Too weak, even in free space."
        elif levels.loss_db is None:
            remark = "Terrain is missing on its path."
    return Candidate(
        station=found.station.name or "",
        named=found.station.name == case.notice.interferer,
        distance_km=round(found.distance_km, 3),
        predicted=levels,
        accounts_for_level=accounts_for_level,
        remark=remark,
        verdict=_in_brief(runtime, verdict),
    )


def _in_brief(runtime: Runtime, verdict: CaseVerdict) -> VerdictIfNamed:
    text = describe_standing(verdict, runtime.zone)
    if verdict.reasons:
        text = f"no duty: {codes.describe_reasons(verdict.reasons)}"
    return VerdictIfNamed(
        status=verdict.status,
        reasons=verdict.reasons,
        provisional=verdict.provisional,
        window=verdict.window,
        due_at=verdict.due_at,
        text=text,
    )


def _describe(case: CaseFacts, found: int, listed: list[Candidate], within_km: float) -> str:
    where = f"within {within_km:g} km of the victim"
    if not found:
        return f"We had no co-channel station {where}."
    sentences = [f"We had {count(found, 'co-channel station')} {where}."]
    if len(listed) < found:
        sentences.append(f"These are the {len(listed)} likeliest.")
    if case.level_dbm is not None:
        sentences.append(f"The noticed level is {case.level_dbm:.1f} dBm.")
    if all(each.accounts_for_level is False for each in listed):
        sentences.append("None of these could give it, even in free space.")
    if any(each.predicted and each.predicted.gain_assumed for each in listed):
        sentences.append(GAIN_ASSUMED)
    return " ".join(sentences)
