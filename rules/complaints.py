"""Documented complaints of adjacent-channel interference, § 27.53(m)(2)(i) to (iv)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Literal

from pydantic import Field

from rules.agreements import LIMIT_DBM
from rules.areas import we_hold_an_area
from rules.facts import ClockFact, Facts
from rules.network.positions import bearing_and_range
from rules.rule import Rule
from rules.terrain.radials import RadialSource
from rules.verdicts import Reasoning, Result, Verdict
from rules.windows import Window, days_after, hours_after
from rules.wording import ceil_to, describe_stations, rounded, when

ATTENUATION_DB = 67  # Plus 10 log P, at 3 MHz from the channel edge.
NEAR_KM = 1.5
URGENT_HOURS = 24
RECIPROCAL_DAYS = 60

_ATTENUATE = "attenuate its emissions by at least {:g} + 10 log P dB, 3 MHz from the channel edge"

ComplaintStatus = Literal["open", "overdue", "attenuated", "resolved", "withdrawn"]


@dataclass(frozen=True, slots=True)
class Complaint(ClockFact):
    """The victim's licensee complained of the interferer's emissions."""

    interferer: str
    victim: str
    victim_is_new: bool


@dataclass(frozen=True, slots=True)
class Attenuation(ClockFact):
    """One of the two stations attenuated its emissions."""

    station: str


@dataclass(frozen=True, slots=True)
class Resolution(ClockFact):
    """The parties settled the complaint between themselves."""


class Obligation(Result):
    """What one station owes under a complaint."""

    station: str = Field(description="The station that must attenuate.")
    licensee: str | None = Field(description="Its licensee, when the complaint was received.")
    window: Window = Field(description="How long it has.")
    due_at: datetime | None = Field(description="Its deadline. Null until its clock starts.")
    attenuated_at: datetime | None = Field(description="When it attenuated, if it has.")
    late: bool = Field(description="Whether it attenuated after its deadline.")
    attenuation_db: float | None = Field(description="Required, in addition to 10 log P.")
    requirement: str = Field(description="What it must do, in words.")


class ComplaintVerdict(Verdict):
    """A documented complaint of adjacent-channel interference, § 27.53(m)(2)."""

    kind = "complaint"
    name_field = "complaint"
    noun = "complaint"

    complaint: str = Field(description="The complaint's name.")
    status: ComplaintStatus = Field(
        description="Where the complaint stands. `withdrawn` means that its event was voided."
    )
    distance_km: float | None = Field(None, description="Between the two stations, at receipt.")
    obligations: list[Obligation] = Field(
        default_factory=list, description="What the interferer owes, then what the victim owes."
    )

    @property
    def parties(self) -> str:
        return describe_stations(*(each.station for each in self.obligations))

    @property
    def may_be_ours(self) -> bool:
        # The clock follows one station, but the other may be due too, and be ours.
        for each in self.obligations:
            if each.licensee is None and each.due_at and not each.attenuated_at:
                return True
        return super().may_be_ours


def decide_complaint(
    complaint: Complaint, facts: Facts, _terrain: RadialSource, now: datetime, zone: tzinfo
) -> ComplaintVerdict:
    distance_km = _distance_km(complaint, facts)
    obligations = _obligations(complaint, distance_km, facts, now, zone)
    resolved_at = _took_effect(facts.first(Resolution, complaint.name), complaint, now)
    waiting = [each for each in obligations if _is_waiting(each, resolved_at)]
    current = _next_due(waiting, facts) or obligations[-1]
    late = any(each.late for each in obligations)

    status: ComplaintStatus
    if not waiting:
        status = "attenuated"
        closed_at = max(each.attenuated_at for each in obligations if each.attenuated_at)
        advice = "Both stations have attenuated."
    elif resolved_at:
        status = "resolved"
        closed_at = resolved_at
        advice = f"The parties resolved the complaint on {when(resolved_at, zone)}."
        if current.due_at and resolved_at > current.due_at:
            late = True
    else:
        status = "open"
        closed_at = None
        advice = f"{current.station} must {current.requirement}."

    interferer = facts.history(complaint.interferer)
    cite = _paragraph(complaint, distance_km)
    return ComplaintVerdict(
        complaint=complaint.name,
        status=status,
        provisional=distance_km is None,
        owed_by=current.licensee,
        ours=facts.is_ours(current.licensee),
        we_hold_license=we_hold_an_area(interferer, facts, complaint.at, now),
        window=current.window,
        window_hours=URGENT_HOURS if current.window == "24h" else 24 * RECIPROCAL_DAYS,
        received_at=complaint.at,
        due_at=current.due_at,
        closed_at=closed_at,
        late=late,
        advice=advice,
        distance_km=rounded(distance_km),
        obligations=obligations,
        explanation=[Reasoning(cite=cite, text=_describe(each, zone)) for each in obligations],
    )


def _is_waiting(obligation: Obligation, resolved_at: datetime | None) -> bool:
    """Whether its clock has started, and it had not attenuated before any resolution."""
    if obligation.due_at is None:
        return False
    if obligation.attenuated_at is None:
        return True
    return resolved_at is not None and obligation.attenuated_at >= resolved_at


def _next_due(waiting: list[Obligation], facts: Facts) -> Obligation | None:
    """The obligation that the clock follows."""
    # When two are due together, following the neighbor's would hide our own deadline.
    for obligation in waiting:
        if facts.is_ours(obligation.licensee):
            return obligation
    return waiting[0] if waiting else None


def _distance_km(complaint: Complaint, facts: Facts) -> float | None:
    interferer = facts.history(complaint.interferer).at(complaint.at).position
    victim = facts.history(complaint.victim).at(complaint.at).position
    if interferer is None or victim is None:
        return None
    _, meters = bearing_and_range(interferer, victim)
    return meters / 1000


def _paragraph(complaint: Complaint, distance_km: float | None) -> str:
    far, near = ("(iii)", "(iv)") if complaint.victim_is_new else ("(i)", "(ii)")
    if distance_km is None:
        return f"§ 27.53(m)(2){far}–{near}"
    if distance_km < NEAR_KM:
        return f"§ 27.53(m)(2){near}"
    return f"§ 27.53(m)(2){far}"


def _took_effect(fact: ClockFact | None, complaint: Complaint, now: datetime) -> datetime | None:
    """When a step counts from, which is never before receipt. None if it has not happened yet."""
    if fact is None or fact.at > now:
        return None
    return max(fact.at, complaint.at)


def _obligations(
    complaint: Complaint, distance_km: float | None, facts: Facts, now: datetime, zone: tzinfo
) -> list[Obligation]:
    attenuations = facts.every(Attenuation, complaint.name)

    def obligation(station: str, window: Window, due_at: datetime | None, new: bool) -> Obligation:
        attenuation = next((each for each in attenuations if each.station == station), None)
        attenuated_at = _took_effect(attenuation, complaint, now)
        # Only the new or modified station owes more for being near.
        attenuation_db, requirement = _requirement(distance_km if new else NEAR_KM)
        return Obligation(
            station=station,
            licensee=facts.history(station).at(complaint.at).licensee,
            window=window,
            due_at=due_at,
            attenuated_at=attenuated_at,
            late=bool(attenuated_at and due_at and attenuated_at > due_at),
            attenuation_db=attenuation_db,
            requirement=requirement,
        )

    if complaint.victim_is_new:
        due_at = days_after(complaint.at, RECIPROCAL_DAYS, zone)
        return [
            obligation(complaint.interferer, "60d", due_at, new=False),
            obligation(complaint.victim, "60d", due_at, new=True),
        ]
    due_at = hours_after(complaint.at, URGENT_HOURS)
    interferer = obligation(complaint.interferer, "24h", due_at, new=True)
    # The complainant's 60 days start only when the new station has made its fix.
    victim_due_at = None
    if interferer.attenuated_at:
        victim_due_at = days_after(interferer.attenuated_at, RECIPROCAL_DAYS, zone)
    return [interferer, obligation(complaint.victim, "60d", victim_due_at, new=False)]


def _requirement(distance_km: float | None) -> tuple[float | None, str]:
    """The attenuation that is required at this distance, as a figure and in words."""
    if distance_km is None:
        more = f"and by more if the stations are under {NEAR_KM} km apart"
        return None, f"{_ATTENUATE.format(ATTENUATION_DB)}, {more} (supply their coordinates)"
    if distance_km == 0:
        return None, f"limit its signal at the co-located receiver to {LIMIT_DBM:g} dBm in 5.5 MHz"
    attenuation_db = ATTENUATION_DB - 20 * math.log10(min(distance_km, NEAR_KM) / NEAR_KM)
    return ceil_to(attenuation_db, 3), _ATTENUATE.format(ceil_to(attenuation_db, 1))


def _describe(obligation: Obligation, zone: tzinfo) -> str:
    if obligation.due_at:
        deadline = f"by {when(obligation.due_at, zone)}"
    else:
        deadline = f"within {RECIPROCAL_DAYS} days of the other's fix"
    text = f"{obligation.station} must {obligation.requirement}, {deadline}."
    if obligation.window == "24h":
        text += " It must tell the complainant at once when it has."
    if obligation.attenuated_at:
        text += f" Done on {when(obligation.attenuated_at, zone)}."
    return text


RULE = Rule(Complaint, decide_complaint, ComplaintVerdict)
