"""The facts of a case that are probably slips of the hand. `CaseFacts` can set each aside."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, tzinfo

from rules.areas import distance_outside_km, has_doubtful_coordinates, moments_of_change
from rules.cases.notices import Measurement, Notice, Withdrawal, parties_to
from rules.facts import DoubtfulFact, Facts
from rules.network.stations import Station
from rules.network.timeline import Timeline
from rules.windows import local_date
from rules.wording import listing

LOWEST_CREDIBLE_LEVEL_DBM = -135  # 28 dB under thermal noise in 5.5 MHz.
HIGHEST_CREDIBLE_LIMIT_DBM = -60


def find_doubts(
    notice: Notice, facts: Facts, now: datetime, zone: tzinfo
) -> Iterator[DoubtfulFact]:
    # A sender's clock may run a little ahead of ours, and the case takes in all up to its receipt.
    now = max(now, notice.at)
    for station in (notice.interferer, notice.victim):
        yield from _coordinates(facts.history(station), facts, notice.at, now)
    yield from _levels(notice, facts, now)
    yield from _limits(notice, facts, now)
    yield from _withdrawals(notice, facts, zone)


def _coordinates(
    history: Timeline[Station], facts: Facts, received_at: datetime, now: datetime
) -> Iterator[DoubtfulFact]:
    changes = [each for each in moments_of_change(history, facts) if received_at < each <= now]
    for moment in [received_at, *sorted(changes)]:
        station = history.at(moment)
        if not has_doubtful_coordinates(station, facts, moment):
            continue
        distance_km = distance_outside_km(station, facts, moment)
        text = (
            f"Event {station.located_by} puts {station.name} at {station.lat}, {station.lon}, "
            f"which is {distance_km:.1f} km outside {listing(station.all_areas)}. "
            "Either its coordinates or its service area may be a slip."
        )
        yield DoubtfulFact("coordinates", station.located_by, text)


def _levels(notice: Notice, facts: Facts, now: datetime) -> Iterator[DoubtfulFact]:
    measurements = [each for each in facts.every(Measurement, notice.name) if each.at <= now]
    levels: list[Notice | Measurement] = [notice, *measurements]
    for fact in levels:
        if fact.level_dbm is not None and fact.level_dbm < LOWEST_CREDIBLE_LEVEL_DBM:
            text = (
                f"Event {fact.event} gives a level of {fact.level_dbm:g} dBm, "
                "which is too far under the noise to be measured."
            )
            yield DoubtfulFact("level", fact.event, text)


def _limits(notice: Notice, facts: Facts, now: datetime) -> Iterator[DoubtfulFact]:
    for agreement in parties_to(notice, facts).agreements(facts, notice.at):
        limit_dbm = agreement.limit_dbm
        if agreement.at <= now and limit_dbm is not None and limit_dbm > HIGHEST_CREDIBLE_LIMIT_DBM:
            text = (
                f"Event {agreement.event} gives an agreed limit of {limit_dbm:g} dBm, "
                "which would excuse almost any interference."
            )
            yield DoubtfulFact("limit", agreement.event, text)


def _withdrawals(notice: Notice, facts: Facts, zone: tzinfo) -> Iterator[DoubtfulFact]:
    for withdrawal in facts.every(Withdrawal, notice.name):
        # By days, since a withdrawal that has only a date is timed at the start of that day.
        withdrawn_on = local_date(withdrawal.at, zone)
        received_on = local_date(notice.at, zone)
        if withdrawn_on < received_on:
            text = (
                f"Event {withdrawal.event} withdraws the notice on {withdrawn_on}, "
                f"before it was received on {received_on}."
            )
            yield DoubtfulFact("withdrawal", withdrawal.event, text)
